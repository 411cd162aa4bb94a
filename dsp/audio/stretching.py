"""Change the speed and the pitch of sound independently, a block at a time.

The sound is split into a harmonic and a percussive layer, and each is stretched with frames of its own length: long
ones keep chords clean, and short ones keep hits sharp. That is the idea of Driedger, Müller and Ewert. Both layers go
through a phase vocoder with Laroche and Dolson's identity phase locking. Pitch is changed by resampling afterwards.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
import soxr
from scipy import fft, ndimage

from ..arrays import Array
from ..features.stft import Stft
from .sample_file import Recording

# These were chosen with the measures of bench/accuracy/stretching.py.
PERCUSSIVE_FRAME_SECONDS = 0.0058
FRAME_RATIO = 16  # of a harmonic frame to a percussive one
MEDIAN_FRAMES = 9
MEDIAN_BINS = 17
PERCUSSIVE_MARGIN = 3  # a bin is percussive where it is this many times as broad as it is steady
MASK_POWER = 4

OVERLAP = 4
BLOCK_HOPS = 128  # of harmonic frames: about three seconds
_WINDOW_GAIN = 3 / 8 * OVERLAP  # the sum of the squares of overlapping Hann windows
_MARGIN_HOPS = 2 * OVERLAP + MEDIAN_FRAMES // 2  # around a block, so that its layers are those of the whole sound


def _row_medians(values: Array, size: int) -> Array:
    """Return the running median along each row. SciPy is much faster in one dimension, so the rows are joined."""
    padded = np.pad(values, ((0, 0), (size // 2, size // 2)), mode="symmetric")
    medians = ndimage.median_filter(padded.ravel(), size).reshape(padded.shape)
    return np.asarray(medians[:, size // 2 : -(size // 2)], np.float64)


def _layers(samples: Array, stft: Stft) -> tuple[Array, Array]:
    """Split (channels, n) into its harmonic and its percussive layer, which add up to it."""
    spectra = stft.forward(samples)
    magnitudes = np.abs(spectra).sum(axis=0)
    steady = (PERCUSSIVE_MARGIN * _row_medians(magnitudes.T, MEDIAN_FRAMES).T) ** MASK_POWER
    broad = _row_medians(magnitudes, MEDIAN_BINS) ** MASK_POWER
    mask = np.divide(broad, steady + broad, out=np.zeros_like(broad), where=broad > 0)
    percussive = stft.inverse(spectra * mask.astype(np.float32), samples.shape[1])
    return samples - percussive, percussive


def _nearest_peaks(magnitudes: Array) -> Array:
    """Return for each bin of (frames, bins) the nearest bin of its frame that is a local maximum."""
    bin_count = magnitudes.shape[1]
    bins = np.arange(bin_count)
    is_peak = magnitudes == ndimage.maximum_filter1d(magnitudes, 3, axis=1)
    below = np.maximum.accumulate(np.where(is_peak, bins, -bin_count), axis=1)
    above = np.minimum.accumulate(np.where(is_peak, bins, 2 * bin_count)[:, ::-1], axis=1)[:, ::-1]
    return np.where(bins - below <= above - bins, below, above)


class _Vocoder:
    """Plays one layer at `speed`, in consecutive blocks. All channels turn alike, which keeps the stereo image."""

    def __init__(self, stft: Stft, channels: int, speed: float) -> None:
        self._stft = stft
        self._speed = speed
        self._turn = np.zeros(stft.size // 2 + 1, np.float32)
        """The radians that were added to each bin's phase in the last frame."""
        self._tail = np.zeros((channels, OVERLAP - 1, stft.hop), np.float32)
        """What the last frames add to the next block."""

    def play(self, samples: Array, origin: int, block: range) -> Array:
        """Return the output's samples `block` (channels, n), from input `samples` that begin at the sample `origin`."""
        hop = self._stft.hop
        frame_starts = np.arange(block.start - hop, block.stop, hop)  # the first belongs to the block before
        centres = np.rint((frame_starts + self._stft.size // 2) * self._speed).astype(int) - origin
        all_spectra = self._spectra(samples, centres)
        previous = all_spectra[:, :-1]
        spectra = all_spectra[:, 1:]
        # A frame would continue the sound of one hop before it. Turn it, so that it continues the previous frame.
        hop_before = self._spectra(samples, centres[1:] - hop)
        steps = np.angle((previous * hop_before.conj()).sum(axis=0))
        turns = self._locked_turns(steps, _nearest_peaks(np.abs(spectra).sum(axis=0)))
        return self._overlap_added(spectra * (np.cos(turns) + 1j * np.sin(turns)))

    def _spectra(self, samples: Array, centres: Array) -> Array:
        frames = np.lib.stride_tricks.sliding_window_view(samples, self._stft.size, axis=-1)
        return np.asarray(fft.rfft(frames[:, centres - self._stft.size // 2] * self._stft.window))

    def _locked_turns(self, steps: Array, peaks: Array) -> Array:
        """Add up `steps` (frames, bins) over time, with each bin following its peak."""
        turns = np.empty_like(steps)
        for frame, (step, peak) in enumerate(zip(steps, peaks)):
            self._turn = (self._turn + step)[peak]
            turns[frame] = self._turn
        self._turn %= 2 * np.pi
        return turns

    def _overlap_added(self, spectra: Array) -> Array:
        channels, frame_count, _ = spectra.shape
        frames = fft.irfft(spectra, self._stft.size) * (self._stft.window / _WINDOW_GAIN)
        frame_hops = frames.reshape(channels, frame_count, OVERLAP, self._stft.hop)
        hops = np.pad(self._tail, ((0, 0), (0, frame_count), (0, 0)))
        for shift in range(OVERLAP):
            hops[:, shift : shift + frame_count] += frame_hops[:, :, shift]
        self._tail = hops[:, frame_count:]
        return hops[:, :frame_count].reshape(channels, -1)


def _read_padded(sound: Recording, first: int, last: int) -> Array:
    """Return (channels, last - first), with silence beyond both ends of the sound."""
    samples = np.zeros((sound.channels, last - first), np.float32)
    start = max(0, first)
    inside = sound.read(start, last)
    samples[:, start - first : start - first + inside.shape[1]] = inside
    return samples


def _at_speed(sound: Recording, speed: float) -> Iterator[Array]:
    """Yield blocks (channels, n) of the sound at `speed` and its own pitch, and then of silence without end."""
    short = Stft.from_seconds(sound.rate, PERCUSSIVE_FRAME_SECONDS, OVERLAP)
    long = Stft(sound.rate, FRAME_RATIO * short.size, FRAME_RATIO * short.hop)
    vocoders = [_Vocoder(stft, sound.channels, speed) for stft in (long, short)]
    block_size = long.hop * round(BLOCK_HOPS / max(1, speed))
    margin = long.hop * _MARGIN_HOPS
    for start in count(-long.size, block_size):  # frames that begin before the sound reach into it
        block = range(start, start + block_size)
        first = int((block.start - long.hop) * speed) // long.hop * long.hop - margin
        last = int((block.stop + long.size // 2) * speed) + margin
        layers = _layers(_read_padded(sound, first, last), long)
        harmonic, percussive = (vocoder.play(layer, first, block) for vocoder, layer in zip(vocoders, layers))
        yield (harmonic + percussive)[:, max(0, -start) :]


def _resampled(blocks: Iterator[Array], sound: Recording, pitch_ratio: float) -> Iterator[Array]:
    resampler = soxr.ResampleStream(sound.rate * pitch_ratio, sound.rate, sound.channels)
    for block in blocks:
        yield resampler.resample_chunk(np.ascontiguousarray(block.T)).T


def stretched(sound: Recording, *, speed: float = 1.0, semitones: float = 0.0) -> Iterator[Array]:
    """Yield the sound at `speed` and `semitones` higher, as blocks (channels, n) of round(length / speed) in all."""
    pitch_ratio = 2 ** (semitones / 12)
    blocks = _at_speed(sound, speed / pitch_ratio)
    if semitones:
        blocks = _resampled(blocks, sound, pitch_ratio)
    missing = max(1, round(sound.length / speed))
    while missing:
        block = next(blocks)[:, :missing]
        missing -= block.shape[1]
        yield block
