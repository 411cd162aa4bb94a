"""What a recording and a score look like to the alignment: energy and onsets in semitone bands."""

import numpy as np
from scipy import ndimage, signal

from ..arrays import TINY, Array
from ..features.stft import Stft, hertz_of, pitch_of
from ..scores.model import Score

RATE = 11025
GRID = Stft(RATE, 1024, 256)  # 23 ms apart, as in Woodruff's paper
FRAME_SECONDS = GRID.hop_seconds
LOWEST, BANDS = 24, 84  # C1 to B7
BLOCK_FRAMES = 2048

PARTIAL_DECAY = 0.8  # a score's note is taken to have partials that fall by this factor
PARTIALS = 8
NOTE_DECAY_SECONDS = 2.5
ONSET_FADE = 0.55  # for each frame
LEVEL_FRAMES = 87  # two seconds


def _blocks(samples: Array) -> list[tuple[Array, slice]]:
    """Cut samples into pieces with some frames of context, and say which frames of each are its own."""
    count, context = len(samples) // GRID.hop + 1, 4
    firsts = range(0, count, BLOCK_FRAMES)
    return [
        (
            samples[max(0, first - context) * GRID.hop : (first + BLOCK_FRAMES + context) * GRID.hop],
            slice(min(first, context), min(first, context) + BLOCK_FRAMES),
        )
        for first in firsts
    ]


def _peaks(samples: Array, own: slice) -> tuple[Array, Array, Array, Array]:
    """Return the magnitudes (frames, bins), then each peak's frame, pitch and height above its surroundings."""
    spectra = GRID.forward(samples)
    magnitudes, hertz = np.abs(spectra)[own], GRID.true_frequencies(spectra[None])[own]
    heights = magnitudes - ndimage.minimum_filter1d(magnitudes, 7, axis=1)
    frames, bins = np.nonzero((magnitudes == ndimage.maximum_filter1d(magnitudes, 3, axis=1)) & (heights > 0))
    return magnitudes, frames, pitch_of(hertz[frames, bins]), heights[frames, bins]


def tuning(samples: Array) -> float:
    """Return how far the recording is from A = 440 Hz, in semitones from -0.5 to 0.5."""
    blocks, total = _blocks(samples), 0j
    for block in blocks[:: len(blocks) // 8 + 1]:
        _, _, pitches, heights = _peaks(*block)
        total += (heights * (pitches > 48) * np.exp(2j * np.pi * pitches)).sum()
    return float(np.angle(total) / (2 * np.pi))


def recording_bands(samples: Array, offset: float) -> Array:
    """Return compressed energy (frames, BANDS) for mono samples at RATE. `offset` is the recording's `tuning`."""
    bands = []
    for block in _blocks(samples):
        magnitudes, frames, pitches, heights = _peaks(*block)
        places = np.rint(pitches - offset - LOWEST).astype(int)
        inside = (places >= 0) & (places < BANDS)
        power = np.bincount(frames[inside] * BANDS + places[inside], heights[inside] ** 2, len(magnitudes) * BANDS)
        bands.append(power.reshape(-1, BANDS).astype(np.float32) ** 0.25)
    return np.vstack(bands)


def _partials() -> Array:
    """Return (128, BANDS): the power that a note of each pitch has in each band."""
    table = np.zeros((128, BANDS), np.float32)
    for number in range(1, PARTIALS + 1):
        places = np.arange(128) + round(12 * np.log2(number)) - LOWEST
        inside = (places >= 0) & (places < BANDS)
        # Low instruments have weak fundamentals.
        weight = PARTIAL_DECAY ** (2 * (number - 1)) * np.minimum(1, number * hertz_of(np.arange(128.0)) / 200) ** 2
        table[inside, places[inside]] += weight[inside]
    return table


def score_bands(score: Score, starts: Array, ends: Array, shift: int, count: int) -> tuple[Array, Array]:
    """Draw notes that start and end at the given frames, `shift` semitones up: (count, BANDS) energy and onsets."""
    held, struck = np.zeros((2, count, 128), np.float32)
    pitches = np.clip(np.rint(score.notes["pitch"]).astype(int) + shift, 0, 127)
    fading = np.exp(-np.arange(count) * FRAME_SECONDS / NOTE_DECAY_SECONDS)
    pitched = score.pitched()
    for pitch, first, last in zip(
        pitches[pitched], np.rint(starts[pitched]).astype(int), np.rint(ends[pitched]).astype(int)
    ):
        note = held[first : max(last, first + 1), pitch]
        note += fading[: len(note)]
        struck[first : first + 1, pitch] += 1
    return (held @ _partials()) ** 0.25, (struck @ _partials()) ** 0.25


def lengths(rows: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", rows, rows)))


def levelled(rows: Array, floor: float) -> Array:
    """Scale rows to about length 1; those much weaker than `floor` times the loud ones stay short."""
    sizes = lengths(rows)
    return np.asarray(rows / (np.hypot(sizes, floor * np.percentile(sizes, 90)) + TINY)[:, None], np.float32)


def chroma(bands: Array) -> Array:
    """Fold bands into the 12 pitch classes, with a mean of 0."""
    classes = np.sqrt((bands.reshape(len(bands), -1, 12) ** 2).sum(axis=1))
    return np.asarray(classes - classes.mean(axis=1, keepdims=True))


def fading_onsets(rises: Array) -> Array:
    """Scale rises (frames, bands) by the largest nearby, and let each fade over the next frames."""
    faded = signal.lfilter(np.ones(1, "f4"), np.array([1, -ONSET_FADE], "f4"), rises, axis=0)
    sizes = lengths(faded)
    return np.asarray(
        faded / (ndimage.maximum_filter1d(sizes, LEVEL_FRAMES) + 0.05 * sizes.max() + TINY)[:, None], np.float32
    )


def band_rises(bands: Array) -> Array:
    """Return how far each band (frames, BANDS) has risen above what it and its neighbours just held."""
    before = np.pad(ndimage.maximum_filter1d(bands, 3, axis=0, origin=1), ((1, 0), (0, 0)))[:-1]
    return np.asarray(np.maximum(bands - before, 0))


def downsample(rows: Array, factor: int) -> Array:
    """Average every `factor` rows; the last group is filled with zeros."""
    return np.asarray(np.pad(rows, ((0, -len(rows) % factor), (0, 0))).reshape(-1, factor, rows.shape[1]).mean(axis=1))
