"""Change a separated part or note: its place between the speakers, and its pitch."""

import numpy as np
import soxr
from scipy import ndimage

from ..arrays import Array
from ..audio.decode import downmix
from ..features.stft import Stft

FRAME_SECONDS, OVERLAP = 0.07, 8


def panned(samples: Array, position: float) -> Array:
    """Place (channels, n) from -1 (left) to 1 (right): (2, n). In the centre, each side has the mono sound."""
    angle = (position + 1) * np.pi / 4
    return np.outer(np.sqrt(2) * np.array([np.cos(angle), np.sin(angle)]), downmix(samples)).astype(np.float32)


def repitched(samples: Array, rate: int, semitones: float) -> Array:
    """Shift the pitch of (channels, n) and keep its length: stretch it by true frequencies, then resample."""
    factor, grid, length = 2 ** (semitones / 12), Stft.from_seconds(rate, FRAME_SECONDS, OVERLAP), samples.shape[1]
    spectra = grid.forward(samples)
    hertz, magnitudes = grid.true_frequencies(spectra), np.abs(spectra).sum(axis=0)
    sources = np.minimum(
        np.rint(np.arange(int(length * factor) // grid.hop + 1) / factor).astype(int), spectra.shape[1] - 1
    )
    stretched, turn = spectra[:, sources], np.zeros(spectra.shape[-1])
    for frame in range(1, len(sources)):
        source = sources[frame]
        # Where a frame is repeated or skipped, each partial is turned by the phase that it would have advanced.
        turn = turn + 2 * np.pi * hertz[source] * grid.hop_seconds * (1 - source + sources[frame - 1])
        peaks = magnitudes[source] == ndimage.maximum_filter1d(magnitudes[source], 5)
        turn = turn[ndimage.distance_transform_edt(~peaks, return_distances=False, return_indices=True)[0]]
        stretched[:, frame] *= np.exp(1j * turn)
    shifted = soxr.resample(grid.inverse(stretched, int(length * factor)).T, rate * factor, rate).T[:, :length]
    return np.pad(shifted, ((0, 0), (0, length - shifted.shape[1])))
