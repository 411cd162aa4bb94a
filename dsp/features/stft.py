"""A short-time Fourier transform that can be undone, and the true frequencies in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ..arrays import TINY, Array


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
        return np.hanning(self.size + 1)[:-1].astype(np.float32)

    def bins_below(self, hertz: float) -> int:
        return min(self.size // 2 + 1, int(hertz / self.bin_hertz))

    def forward(self, samples: Array) -> Array:
        """Transform (…, n) into complex64 (…, n // hop + 1, bins). A sine of amplitude 1 peaks at 1."""
        padding = [(0, 0)] * (samples.ndim - 1) + [(self.size // 2, self.size // 2)]
        frames = np.lib.stride_tricks.sliding_window_view(
            np.pad(samples.astype(np.float32), padding), self.size, axis=-1
        )
        return np.asarray(fft.rfft(frames[..., :: self.hop, :] * (self.window * (4 / self.size)), overwrite_x=True))

    def inverse(self, spectra: Array, length: int) -> Array:
        """Undo `forward`, for (…, length) samples. Bins that are left off the top count as zero."""
        frames, overlap = fft.irfft(spectra, self.size), self.size // self.hop
        frames *= self.window
        count = frames.shape[-2]
        pieces = frames.reshape(*frames.shape[:-1], overlap, self.hop)
        sound = np.zeros((*frames.shape[:-2], count + overlap, self.hop), np.float32)
        weight = np.full((count + overlap, self.hop), TINY, np.float32)
        for shift in range(overlap):
            sound[..., shift : shift + count, :] += pieces[..., shift, :]
            weight[shift : shift + count] += self.window.reshape(overlap, self.hop)[shift] ** 2 * (4 / self.size)
        return np.asarray((sound / weight).reshape(*sound.shape[:-2], -1)[..., self.size // 2 :][..., :length])

    def true_frequencies(self, spectra: Array, memory: int = 1) -> Array:
        """Return the frequency in hertz (frames, bins) that each bin of (channels, frames, bins) really holds.

        It comes from the advance of phase between frames. With Aczél's phase memory, the advances of
        `memory` steps to either side are averaged, weighted by their magnitudes.
        """
        bins = np.arange(spectra.shape[-1], dtype=np.float32)
        advances = np.pad((spectra[:, 1:] * spectra[:, :-1].conj()).sum(axis=0), ((memory, memory), (0, 0)))
        count = spectra.shape[1]
        remembered = sum(
            advances[shift : shift + count] * min(shift + 1, 2 * memory - shift) for shift in range(2 * memory)
        )
        deviation = np.angle(remembered * np.exp(-2j * np.pi * bins * self.hop / self.size).astype(np.complex64))
        return np.asarray(bins * self.bin_hertz + deviation / np.float32(2 * np.pi * self.hop_seconds))


def hertz_of(pitch: Array) -> Array:
    return np.asarray(440 * 2 ** ((pitch - 69) / 12))


def pitch_of(hertz: Array) -> Array:
    return np.asarray(69 + 12 * np.log2(np.maximum(hertz, 1e-3) / 440))
