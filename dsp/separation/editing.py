"""Change a separated part or note: its place between the speakers, and its pitch."""

import numpy as np
import soxr
from scipy import ndimage

from ..arrays import Array
from ..audio.decode import downmix
from ..features.stft import Stft

FRAME_SECONDS = 0.07
OVERLAP = 8


def panned(samples: Array, position: float) -> Array:
    """Place (channels, n) from -1 (left) to 1 (right): (2, n). In the centre, each side has the mono sound."""
    angle = (position + 1) * np.pi / 4
    gains = np.sqrt(2) * np.array([np.cos(angle), np.sin(angle)])
    return np.outer(gains, downmix(samples)).astype(np.float32)


def _nearest_peaks(magnitudes: Array) -> Array:
    """Return for each bin of one spectrum the nearest bin that is a local maximum."""
    is_peak = magnitudes == ndimage.maximum_filter1d(magnitudes, 5)
    return np.asarray(ndimage.distance_transform_edt(~is_peak, return_distances=False, return_indices=True)[0])


def _time_stretched(samples: Array, rate: int, factor: float) -> Array:
    """Make (channels, n) `factor` times as long, with a phase vocoder that locks each bin to its nearest peak."""
    stft = Stft.from_seconds(rate, FRAME_SECONDS, OVERLAP)
    spectra = stft.forward(samples)
    hertz = stft.true_frequencies(spectra)
    magnitudes = np.abs(spectra).sum(axis=0)

    length = int(samples.shape[1] * factor)
    frame_count = length // stft.hop + 1
    source_frames = np.rint(np.arange(frame_count) / factor).astype(int)
    source_frames = np.minimum(source_frames, spectra.shape[1] - 1)
    stretched = spectra[:, source_frames]
    phase_shifts = np.zeros(spectra.shape[-1])
    for frame in range(1, frame_count):
        source = source_frames[frame]
        # Where a frame is repeated or skipped, each partial is shifted by the phase that it would have advanced.
        added_hops = 1 - source + source_frames[frame - 1]
        phase_shifts = phase_shifts + 2 * np.pi * hertz[source] * stft.hop_seconds * added_hops
        phase_shifts = phase_shifts[_nearest_peaks(magnitudes[source])]
        stretched[:, frame] *= np.exp(1j * phase_shifts)
    return stft.inverse(stretched, length)


def repitched(samples: Array, rate: int, semitones: float) -> Array:
    """Shift the pitch of (channels, n) and keep its length: stretch it in time, then resample."""
    length = samples.shape[1]
    factor = 2 ** (semitones / 12)
    stretched = _time_stretched(samples, rate, factor)
    shifted = soxr.resample(stretched.T, rate * factor, rate).T[:, :length]
    return np.pad(shifted, ((0, 0), (0, length - shifted.shape[1])))
