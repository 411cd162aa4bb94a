"""The features that DTW compares, for a recording and for a score: energy and onsets in semitone bands."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ..arrays import TINY, Array
from ..features.stft import Stft, hertz_of, pitch_of
from ..scores.model import Score

RATE = 11025
STFT = Stft(RATE, 1024, 256)  # 23 ms apart, as in Woodruff's paper
FRAME_SECONDS = STFT.hop_seconds
LOWEST_PITCH = 24  # C1
BANDS = 84  # up to B7
BLOCK_FRAMES = 2048  # that are transformed at once
_CONTEXT_FRAMES = 4  # to either side of a block

PARTIAL_DECAY = 0.8  # a score's note is taken to have partials that fall by this factor
PARTIALS = 8
NOTE_DECAY_SECONDS = 2.5
ONSET_FADE = 0.55  # for each frame
LEVEL_FRAMES = 87  # two seconds


class _Block(NamedTuple):
    samples: Array
    core_frames: slice
    """The frames of `samples` that are not context."""


class _SpectralPeaks(NamedTuple):
    """The local maxima of a block's spectra. Each array is (peaks,)."""

    frame_count: int
    frames: Array
    pitches: Array
    heights: Array
    """Magnitudes above the surrounding bins."""


def _blocks(samples: Array) -> list[_Block]:
    """Cut samples into blocks of BLOCK_FRAMES, with some frames of context."""
    frame_count = len(samples) // STFT.hop + 1
    blocks = []
    for first in range(0, frame_count, BLOCK_FRAMES):
        lead = min(first, _CONTEXT_FRAMES)
        start = (first - lead) * STFT.hop
        stop = (first + BLOCK_FRAMES + _CONTEXT_FRAMES) * STFT.hop
        blocks.append(_Block(samples[start:stop], slice(lead, lead + BLOCK_FRAMES)))
    return blocks


def _spectral_peaks(block: _Block) -> _SpectralPeaks:
    spectra = STFT.forward(block.samples)
    magnitudes = np.abs(spectra)[block.core_frames]
    hertz = STFT.true_frequencies(spectra[None])[block.core_frames]
    heights = magnitudes - ndimage.minimum_filter1d(magnitudes, 7, axis=1)
    is_maximum = magnitudes == ndimage.maximum_filter1d(magnitudes, 3, axis=1)
    frames, bins = np.nonzero(is_maximum & (heights > 0))
    return _SpectralPeaks(len(magnitudes), frames, pitch_of(hertz[frames, bins]), heights[frames, bins])


def tuning_phasors(samples: Array) -> Array:
    """Return a complex number (frames,) for each frame of mono samples at RATE.

    Its angle is the circular mean of the pitches of the peaks above C3, with a whole turn for a semitone.
    """
    phasors = []
    for block in _blocks(samples):
        peaks = _spectral_peaks(block)
        weighted = np.where(peaks.pitches > 48, peaks.heights, 0) * np.exp(2j * np.pi * peaks.pitches)
        real, imaginary = (
            np.bincount(peaks.frames, half, peaks.frame_count) for half in (weighted.real, weighted.imag)
        )
        phasors.append(real + 1j * imaginary)
    return np.concatenate(phasors)


def recording_bands(samples: Array, offsets: Array) -> Array:
    """Return compressed energy (frames, BANDS) for mono samples at RATE, which are `offsets` (frames,) sharp."""
    energies = []
    for number, block in enumerate(_blocks(samples)):
        peaks = _spectral_peaks(block)
        pitches = peaks.pitches - offsets[number * BLOCK_FRAMES + peaks.frames]
        bands = np.rint(pitches - LOWEST_PITCH).astype(int)
        inside = (bands >= 0) & (bands < BANDS)
        flat_indexes = peaks.frames[inside] * BANDS + bands[inside]
        power = np.bincount(flat_indexes, peaks.heights[inside] ** 2, peaks.frame_count * BANDS)
        energies.append(power.reshape(-1, BANDS).astype(np.float32) ** 0.25)
    return np.vstack(energies)


@cache
def _note_templates() -> Array:
    """Return (128, BANDS): the power that a note of each pitch has in each band."""
    templates = np.zeros((128, BANDS), np.float32)
    fundamentals = hertz_of(np.arange(128.0))
    for number in range(1, PARTIALS + 1):
        bands = np.arange(128) + round(12 * np.log2(number)) - LOWEST_PITCH
        inside = (bands >= 0) & (bands < BANDS)
        bass_roll_off = np.minimum(1, number * fundamentals / 200)  # low instruments have weak fundamentals
        power = PARTIAL_DECAY ** (2 * (number - 1)) * bass_roll_off**2
        templates[inside, bands[inside]] += power[inside]
    return templates


def roll_bands(piano_roll: Array, shift: int) -> Array:
    """Return the compressed energy (frames, BANDS) of a piano roll (frames, 128) that is moved `shift` semitones up."""
    pitches = np.clip(np.arange(128) + shift, 0, 127)
    return np.asarray((piano_roll @ _note_templates()[pitches]) ** 0.25)


def score_bands(score: Score, starts: Array, ends: Array, shift: int, frame_count: int) -> tuple[Array, Array]:
    """Return the energy and the onsets, each (frame_count, BANDS), that a score's pitched notes would have.

    The notes run from the frames `starts` to the frames `ends` (notes,), and are moved `shift` semitones up.
    """
    pitched = score.pitched()
    pitches = np.rint(score.notes["pitch"][pitched]).astype(int)
    first_frames = np.rint(starts[pitched]).astype(int)
    end_frames = np.rint(ends[pitched]).astype(int)
    decay = np.exp(-np.arange(frame_count) * FRAME_SECONDS / NOTE_DECAY_SECONDS)

    piano_roll = np.zeros((frame_count, 128), np.float32)
    onset_roll = np.zeros((frame_count, 128), np.float32)
    for pitch, first, end in zip(pitches, first_frames, end_frames):
        note = piano_roll[first : max(end, first + 1), pitch]
        note += decay[: len(note)]
        onset_roll[first : first + 1, pitch] += 1
    return roll_bands(piano_roll, shift), roll_bands(onset_roll, shift)


def row_norms(rows: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", rows, rows)))


def soft_normalise(rows: Array, floor: float) -> Array:
    """Scale rows to about length 1; those much weaker than `floor` times the loud ones stay short."""
    norms = row_norms(rows)
    divisors = np.hypot(norms, floor * np.percentile(norms, 90)) + TINY
    return np.asarray(rows / divisors[:, None], np.float32)


def chroma(bands: Array) -> Array:
    """Fold (frames, BANDS) into the pitch classes (frames, 12), with a mean of 0 in each frame."""
    by_octave = bands.reshape(len(bands), -1, 12)
    classes = np.sqrt((by_octave**2).sum(axis=1))
    return np.asarray(classes - classes.mean(axis=1, keepdims=True))


def fading_onsets(rises: Array) -> Array:
    """Scale rises (frames, bands) by the largest nearby, and let each fade over the next frames."""
    faded = signal.lfilter(np.ones(1, "f4"), np.array([1, -ONSET_FADE], "f4"), rises, axis=0)
    norms = row_norms(faded)
    levels = ndimage.maximum_filter1d(norms, LEVEL_FRAMES) + 0.05 * norms.max() + TINY
    return np.asarray(faded / levels[:, None], np.float32)


def band_rises(bands: Array) -> Array:
    """Return how far each band (frames, BANDS) has risen above the most that it held in the three frames before."""
    recent_maximum = ndimage.maximum_filter1d(bands, 3, axis=0, origin=1)
    before = np.pad(recent_maximum, ((1, 0), (0, 0)))[:-1]
    return np.asarray(np.maximum(bands - before, 0))


def downsample(rows: Array, factor: int) -> Array:
    """Average every `factor` rows; the last group is filled with zeros."""
    padded = np.pad(rows, ((0, -len(rows) % factor), (0, 0)))
    return np.asarray(padded.reshape(-1, factor, rows.shape[1]).mean(axis=1))
