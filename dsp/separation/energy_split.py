"""Aczél and Vajk's simplified energy splitter: notes take turns to draw the energy that their prints ask for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import TINY, Array
from ..features.stft import Stft, hertz_of
from .excerpt import Excerpt
from .prints import AGES, BANDS, FRAME_SECONDS, OVERLAP, PHASE_MEMORY, band_numbers, band_sums

STEPS = 16  # the paper's D
DETECTION_ROUNDS = 6
DEMAND_FACTOR = (
    6.0  # no print fits exactly, so notes ask for more than their fitted volume; from bench/support/pieces.py
)
HIGHEST_HERTZ = 11_000  # the prints' limit; what is above stays in the remainder
LEAD_SECONDS, RELEASE_SECONDS = 0.05, 0.12
DRUM_HERTZ, DRUM_DECAY_SECONDS = 150.0, 0.12


@dataclass
class _Note:
    stem: int
    frames: slice
    bands: Array
    """(frames, bins): each bin's band, by its true frequency."""
    playmodes: Array
    """(playmodes, frames, BANDS + 1): what each would take from each band, as a share of what the recording has."""
    sums: Array
    """(frames, BANDS + 1): the recording's magnitude in each band."""
    playmode: int = 1
    volume: float = 0.0

    def demand(self) -> Array:
        """Return the share (frames, bins) of the recording that the note asks for."""
        return np.take_along_axis(self.volume * self.playmodes[self.playmode], self.bands, axis=1)


def _notes(excerpt: Excerpt, grid: Stft, magnitudes: Array, hertz: Array) -> Iterator[_Note]:
    times, pitched = np.arange(len(magnitudes)) * grid.hop_seconds, excerpt.score.pitched()
    for number, (part, pitch, start, end, _) in enumerate(excerpt.score.notes.tolist()):
        last = end + RELEASE_SECONDS if pitched[number] else start + 3 * DRUM_DECAY_SECONDS
        frames = slice(*np.searchsorted(times, [start - LEAD_SECONDS, last]))
        ages = times[frames] - start
        if not len(ages):
            continue
        bands = band_numbers(hertz[frames], float(hertz_of(np.array(pitch))) if pitched[number] else DRUM_HERTZ).astype(
            np.uint8
        )
        if pitched[number]:
            blend = np.stack([np.interp(ages, AGES, column) for column in np.eye(len(AGES))], axis=1)
            fade = np.interp(ages, [-LEAD_SECONDS, 0, end - start, last - start], [0, 1, 1, 0])
            wanted = (blend * fade[:, None]) @ excerpt.prints[part].at(pitch)
        else:  # a drum has no print: it asks for all bands alike
            wanted = np.exp(-np.abs(ages) / DRUM_DECAY_SECONDS)[None, :, None] * np.ones((3, 1, BANDS))
        sums = band_sums(magnitudes[frames], bands)
        shares = np.pad(wanted, ((0, 0), (0, 0), (0, 1))) / (sums + TINY) * (sums > 1e-6 * sums.max())
        yield _Note(int(excerpt.stem_of_note[number]), frames, bands, shares.astype(np.float32), sums)


def _detect_playmodes(notes: list[_Note], magnitudes: Array) -> None:
    """Give each note in turn the playmode and volume that best explain what the others leave (section 6)."""
    asked = np.zeros_like(magnitudes)
    for number in range(DETECTION_ROUNDS):
        for note in notes:
            asked[note.frames] -= note.demand()
            left = band_sums(magnitudes[note.frames] * (1 - asked[note.frames]), note.bands)
            # Errors count by the root of the level, so that one loud shared partial does not set the volume.
            weights, wanted = 1 / (note.sums + 0.01 * note.sums.max() + TINY), note.playmodes * note.sums
            products, sizes = (
                (wanted * left * weights).sum(axis=(1, 2)).clip(0),
                (wanted**2 * weights).sum(axis=(1, 2)) + TINY,
            )
            note.playmode = int((products**2 / sizes).argmax())
            # The first notes must not take everything before the others have had a turn.
            note.volume += min(1, 0.3 + 0.15 * number) * (float((products / sizes)[note.playmode]) - note.volume)
            asked[note.frames] += note.demand()


def split(excerpt: Excerpt) -> Iterator[Array]:
    grid = Stft.from_seconds(excerpt.rate, FRAME_SECONDS, OVERLAP)
    spectra = grid.forward(excerpt.samples)[..., : grid.bins_below(HIGHEST_HERTZ)]
    magnitudes = np.sqrt((np.abs(spectra) ** 2).sum(axis=0))
    magnitudes /= magnitudes.max() + TINY
    notes = list(_notes(excerpt, grid, magnitudes, grid.true_frequencies(spectra, PHASE_MEMORY)))
    _detect_playmodes(notes, magnitudes)
    remainder = np.ones_like(magnitudes)
    taken = np.zeros((excerpt.stem_count, *magnitudes.shape), np.float32)
    for step in range(STEPS):
        for note in notes[:: 1 if step % 2 else -1]:  # so that no note always comes first
            portion = np.minimum(note.demand() * (DEMAND_FACTOR / STEPS), remainder[note.frames])
            remainder[note.frames] -= portion
            taken[note.stem, note.frames] += portion
    for share in taken:
        yield grid.inverse(spectra * share, excerpt.samples.shape[1])
