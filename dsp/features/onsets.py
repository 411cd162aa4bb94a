"""The level and the onsets of a few wide bands, from which tempo and energy are heard."""

from functools import cache

import numpy as np

from ..arrays import Array
from .spectra import MEL_BANDS

BANDS = 16
ONSET_FEATURES = 2 * BANDS
_QUIETEST = -0.5  # of `log_mel`, 52 dB under the local level; what lies below is mostly a codec's doing


@cache
def _band_sums() -> Array:
    """Return (MEL_BANDS, BANDS). Low bands are narrower, to part the kick drum from the snare."""
    edges = np.round(MEL_BANDS * np.linspace(0, 1, BANDS + 1) ** 1.35).astype(int)
    return np.repeat(np.diag(1 / np.diff(edges)), np.diff(edges), axis=0).astype(np.float32)


def onset_features(log_mel: Array) -> Array:
    """Return each band's level, and the rise of its mel bands since the last frame: (frames, ONSET_FEATURES)."""
    levels = np.maximum(log_mel, np.float32(_QUIETEST))
    rises = np.zeros_like(levels)
    np.subtract(levels[1:], levels[:-1], out=rises[1:])
    np.maximum(rises, 0, out=rises)
    return np.hstack([levels @ _band_sums() - 0.7, rises @ _band_sums() * 8 - 0.5])
