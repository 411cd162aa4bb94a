"""The drums and the background of the harmonic model: a non-negative matrix factorisation with smooth spectra."""

import numpy as np
from scipy import ndimage

from ..arrays import Array
from .harmonic_layout import EPSILON

LEAST_BACKGROUND = 0.01  # of the mean magnitude, at the start
_NO_PART = -1


class UnpitchedModel:
    """One component for each drum of each part, which sounds after its hits, and a last one for the background.

    `target` (frames, bins) holds magnitudes with a mean of 1, and `hits` the score's percussion notes.
    """

    def __init__(self, target: Array, hits: Array, hop_seconds: float, ring_seconds: float) -> None:
        drums = sorted(set(zip(hits["part"].tolist(), hits["pitch"].tolist())))
        self._parts = np.array([part for part, _ in drums] + [_NO_PART])

        times = np.arange(len(target)) * hop_seconds
        self._gains = np.zeros((len(target), len(self._parts)), np.float32)
        for part, pitch, start, _, _ in hits.tolist():
            ages = times - start
            time_constants = np.where(ages < 0, 2 * hop_seconds, ring_seconds / 2)
            ring = np.exp(-np.abs(ages) / time_constants)
            self._gains[:, drums.index((part, pitch))] += np.where(ring > 0.02, ring, 0)
        self._gains[:, -1] = 0.3

        # From a start near zero, as silence would give, the first update overshoots and takes the notes' sound.
        levels = target.sum(axis=1)
        typical = np.median(target[levels >= 0.1 * levels.mean()], axis=0)
        spectrum = ndimage.uniform_filter1d(typical, 31) + LEAST_BACKGROUND
        self._spectra = np.tile(spectrum, (len(self._parts), 1)).astype(np.float32)

    def update(self, ratio: Array) -> None:
        """Make one multiplicative update, given the `ratio` (frames, bins) of the target to the whole model."""
        gains = self._gains
        spectra = self._spectra
        self._gains = gains * (ratio @ spectra.T) / (spectra.sum(axis=1) + EPSILON)
        spectra = spectra * (gains.T @ ratio) / (gains.sum(axis=0)[:, None] + EPSILON)
        # Smooth spectra cannot take partials from the notes.
        self._spectra = np.maximum(ndimage.uniform_filter1d(spectra, 9, axis=1), EPSILON)

    def total(self) -> Array:
        """Return the magnitudes (frames, bins) of all components."""
        return np.asarray(self._gains @ self._spectra)

    def drums(self, parts: Array) -> Array:
        """Return the magnitudes (frames, bins) of the drums of the parts with these numbers."""
        chosen = np.isin(self._parts, parts)
        return np.asarray(self._gains[:, chosen] @ self._spectra[chosen])

    def background(self) -> Array:
        """Return the magnitudes (frames, bins) that belong to no part."""
        return np.outer(self._gains[:, -1], self._spectra[-1])
