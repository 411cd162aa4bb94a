"""The features of Heittola and Klapuri's second detector: MFCCs and their deltas (section 2.3)."""

from functools import cache

import numpy as np

from ..arrays import Array
from ..features.spectra import MEL_BANDS, MEL_FLOOR, level_free

CEPSTRA = 16


CEPSTRUM_BANDS = 32


@cache
def _cepstrum_matrices() -> tuple[Array, Array]:
    pooling = np.repeat(np.eye(CEPSTRUM_BANDS, dtype=np.float32), MEL_BANDS // CEPSTRUM_BANDS, axis=0)
    cosines = np.cos(np.pi / CEPSTRUM_BANDS * np.outer(np.arange(CEPSTRUM_BANDS) + 0.5, np.arange(CEPSTRA)))
    return pooling, cosines.astype(np.float32)


def cepstra(mel: Array) -> Array:
    """Return MFCCs and their deltas (frames, 2 * CEPSTRA) for mel power (frames, MEL_BANDS), free of loudness."""
    pooling, cosines = _cepstrum_matrices()
    static = np.log(level_free(mel @ pooling) + np.float32(4 * MEL_FLOOR)) @ cosines
    return np.hstack([static, np.gradient(static, axis=0)])
