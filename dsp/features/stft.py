"""An invertible short-time Fourier transform, and the instantaneous frequencies in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ..arrays import TINY, Array

_BATCH_FRAMES = 64  # transformed at once; all frames together would take several times the memory of the sound


@dataclass(frozen=True)
class Stft:
    """Hann frames of `size` samples, `hop` apart; frame t is centred on sample t * hop."""

    rate: int
    size: int
    hop: int

    @classmethod
    def from_seconds(cls, rate: int, seconds: float, overlap: int) -> "Stft":
        """Make frames of about `seconds`, of which `overlap` cover each sample."""
        hop = fft.next_fast_len(max(1, round(rate * seconds / overlap)), real=True)
        return cls(rate, hop * overlap, hop)

    @property
    def bin_hertz(self) -> float:
        return self.rate / self.size

    @property
    def hop_seconds(self) -> float:
        return self.hop / self.rate

    @cached_property
    def window(self) -> Array:
        """A periodic Hann window (size,)."""
        return np.hanning(self.size + 1)[:-1].astype(np.float32)

    @property
    def _scale(self) -> float:
        """The factor that makes a sine of amplitude 1 peak at 1."""
        return 4 / self.size

    def bins_below(self, hertz: float) -> int:
        """Count the bins below a frequency."""
        return min(self.size // 2 + 1, int(hertz / self.bin_hertz))

    def forward(self, samples: Array) -> Array:
        """Transform (…, n) into complex64 (…, n // hop + 1, bins). A sine of amplitude 1 peaks at 1."""
        padding = [(0, 0)] * (samples.ndim - 1) + [(self.size // 2, self.size // 2)]
        padded = np.pad(samples.astype(np.float32), padding)
        frames = np.lib.stride_tricks.sliding_window_view(padded, self.size, axis=-1)[..., :: self.hop, :]
        spectra = np.empty((*frames.shape[:-1], self.size // 2 + 1), np.complex64)
        window = self.window * self._scale
        for first in range(0, frames.shape[-2], _BATCH_FRAMES):
            batch = slice(first, first + _BATCH_FRAMES)
            spectra[..., batch, :] = fft.rfft(frames[..., batch, :] * window, overwrite_x=True)
        return spectra

    def inverse(self, spectra: Array, length: int) -> Array:
        """Undo `forward` by overlap-add, for (…, length) samples. Bins that are left off the top count as zero."""
        *leading, count, _ = spectra.shape
        overlap = self.size // self.hop
        sound = np.zeros((*leading, count + overlap, self.hop), np.float32)
        for first in range(0, count, _BATCH_FRAMES):
            frames = fft.irfft(spectra[..., first : first + _BATCH_FRAMES, :], self.size)
            frames *= self.window
            # Cut each frame into hops, so that one addition places the same hop of every frame.
            frame_hops = frames.reshape(*frames.shape[:-1], overlap, self.hop)
            for shift in range(overlap):
                sound[..., first + shift : first + shift + frames.shape[-2], :] += frame_hops[..., shift, :]
        window_hops = self.window.reshape(overlap, self.hop)
        weight = np.full((count + overlap, self.hop), TINY, np.float32)
        for shift in range(overlap):
            weight[shift : shift + count] += window_hops[shift] ** 2 * self._scale
        sound /= weight
        padded = sound.reshape(*leading, -1)
        unpadded = padded[..., self.size // 2 :]
        return np.asarray(unpadded[..., :length])

    def true_frequencies(self, spectra: Array, memory: int = 1) -> Array:
        """Return the instantaneous frequency in hertz (frames, bins) of each bin of (channels, frames, bins).

        It comes from the advance of phase between frames. With Aczél's phase memory, the advances of
        `memory` steps to either side are averaged, weighted by their magnitudes.
        """
        bins = np.arange(spectra.shape[-1], dtype=np.float32)
        count = spectra.shape[1]
        advances = (spectra[:, 1:] * spectra[:, :-1].conj()).sum(axis=0)
        advances = np.pad(advances, ((memory, memory), (0, 0)))
        triangle = [min(shift + 1, 2 * memory - shift) for shift in range(2 * memory)]
        smoothed = sum(advances[shift : shift + count] * weight for shift, weight in enumerate(triangle))
        # Take out the advance of a sine at the centre of each bin; the rest is in radians a hop.
        deviation = np.angle(smoothed * np.exp(-2j * np.pi * bins * self.hop / self.size).astype(np.complex64))
        deviation_hertz = deviation / np.float32(2 * np.pi * self.hop_seconds)
        return np.asarray(bins * self.bin_hertz + deviation_hertz)


def hertz_of(pitch: Array) -> Array:
    """Convert MIDI pitches, which may be fractional, to hertz."""
    return np.asarray(440 * 2 ** ((pitch - 69) / 12))


def pitch_of(hertz: Array) -> Array:
    """Convert hertz to fractional MIDI pitches. Zero gives a very low pitch, not an infinite one."""
    return np.asarray(69 + 12 * np.log2(np.maximum(hertz, 1e-3) / 440))
