"""The features of Heittola and Klapuri's second detector: MFCCs and their deltas (section 2.3)."""

from functools import cache

import numpy as np

from ..arrays import Array
from ..features.spectra import BINS, FRAME, MEL_BANDS, MEL_FLOOR, level_free, mel_filters

CEPSTRA = 16  # as in the paper
CEPSTRUM_BANDS = 32
PRE_EMPHASIS = 0.97  # the paper gives no coefficient; this is the usual one
_POOLED_BANDS = MEL_BANDS // CEPSTRUM_BANDS  # neighbouring mel bands that are summed into one


@cache
def _cepstrum_matrices() -> tuple[Array, Array]:
    """Return the pooling of bands (MEL_BANDS, CEPSTRUM_BANDS) and the DCT-II (CEPSTRUM_BANDS, CEPSTRA)."""
    pooling = np.repeat(np.eye(CEPSTRUM_BANDS, dtype=np.float32), _POOLED_BANDS, axis=0)
    band_centres = np.arange(CEPSTRUM_BANDS) + 0.5
    dct = np.cos(np.pi / CEPSTRUM_BANDS * np.outer(band_centres, np.arange(CEPSTRA)))
    return pooling, dct.astype(np.float32)


@cache
def _emphasis_gains() -> Array:
    """Return (CEPSTRUM_BANDS,): the mean power gain of the filter x[n] - PRE_EMPHASIS * x[n - 1] in each band."""
    pooling, _ = _cepstrum_matrices()
    filters = mel_filters(MEL_BANDS) @ pooling
    response = np.fft.rfft([1, -PRE_EMPHASIS], FRAME)[:BINS]
    gains = np.abs(response) ** 2 @ filters / filters.sum(axis=0)
    return np.asarray(gains, np.float32)


def cepstra(mel: Array) -> Array:
    """Return MFCCs and their deltas (frames, 2 * CEPSTRA) for mel power (frames, MEL_BANDS), free of loudness."""
    pooling, dct = _cepstrum_matrices()
    # The spectrum is shared with other analysers, so the pre-emphasis is applied to its bands, not to the samples.
    bands = level_free(mel @ pooling) * _emphasis_gains()
    mfccs = np.log(bands + np.float32(_POOLED_BANDS * MEL_FLOOR)) @ dct
    deltas = np.gradient(mfccs, axis=0)
    return np.hstack([mfccs, deltas])
