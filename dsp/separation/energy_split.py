"""Aczél and Vajk's simplified energy splitter: notes take turns to draw the energy that their prints ask for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import TINY, Array
from ..features.stft import Stft, hertz_of
from .excerpt import Excerpt
from .prints import AGES, BANDS, FRAME_SECONDS, OVERLAP, PHASE_MEMORY, PLAYMODES, Print, band_numbers, band_sums
from .stereo import joint_magnitudes

STEPS = 16  # the paper's D
DETECTION_ROUNDS = 6
# No print fits exactly, so notes ask for more than their fitted volume. Chosen on bench/support/pieces.py.
DEMAND_FACTOR = 6.0
HIGHEST_HERTZ = 11_000  # the prints' limit; what is above stays in the remainder
LEAD_SECONDS = 0.05  # in which a note fades in before its start,
RELEASE_SECONDS = 0.12  # and out after its end
DRUM_HERTZ = 150.0  # stands for a drum's fundamental, from which its bands are counted
DRUM_DECAY_SECONDS = 0.12


@dataclass
class _NoteModel:
    stem: int
    frames: slice
    bands: Array
    """(frames, bins): each bin's band, by its true frequency."""
    playmode_shares: Array
    """(playmodes, frames, BANDS + 1): what each would take from each band, as a share of what the recording has."""
    recorded: Array
    """(frames, BANDS + 1): the recording's magnitude in each band."""
    playmode: int = 1
    volume: float = 0.0

    def demand(self) -> Array:
        """Return the share (frames, bins) of the recording that the note asks for."""
        return np.take_along_axis(self.volume * self.playmode_shares[self.playmode], self.bands, axis=1)


def _pitched_bandograms(instrument: Print, pitch: float, ages: Array, length: float, released: float) -> Array:
    """Return (playmodes, frames, BANDS) at `ages` seconds into a note, which fades from `length` to `released`."""
    interpolation = np.stack([np.interp(ages, AGES, column) for column in np.eye(len(AGES))], axis=1)
    fade = np.interp(ages, [-LEAD_SECONDS, 0, length, released], [0, 1, 1, 0])
    return np.asarray((interpolation * fade[:, None]) @ instrument.at(pitch))


def _drum_bandograms(ages: Array) -> Array:
    """Return (playmodes, frames, BANDS). A drum has no print: it asks for all bands alike."""
    decay = np.exp(-np.abs(ages) / DRUM_DECAY_SECONDS)
    return np.asarray(decay[None, :, None] * np.ones((len(PLAYMODES), 1, BANDS)))


def _note_models(excerpt: Excerpt, stft: Stft, magnitudes: Array, hertz: Array) -> Iterator[_NoteModel]:
    """Yield the notes that sound in the excerpt, given its magnitudes and true frequencies (frames, bins)."""
    times = np.arange(len(magnitudes)) * stft.hop_seconds
    pitched = excerpt.score.pitched()
    for index, (part, pitch, start, end, _) in enumerate(excerpt.score.notes.tolist()):
        silent_from = end + RELEASE_SECONDS if pitched[index] else start + 3 * DRUM_DECAY_SECONDS
        frames = slice(*np.searchsorted(times, [start - LEAD_SECONDS, silent_from]))
        ages = times[frames] - start
        if not len(ages):
            continue
        if pitched[index]:
            fundamental = float(hertz_of(np.array(pitch)))
            bandograms = _pitched_bandograms(excerpt.prints[part], pitch, ages, end - start, silent_from - start)
        else:
            fundamental = DRUM_HERTZ
            bandograms = _drum_bandograms(ages)

        bands = band_numbers(hertz[frames], fundamental).astype(np.uint8)
        recorded = band_sums(magnitudes[frames], bands)
        wanted = np.pad(bandograms, ((0, 0), (0, 0), (0, 1)))  # nothing from outside the print
        shares = np.where(recorded > 1e-6 * recorded.max(), wanted / (recorded + TINY), 0)
        yield _NoteModel(int(excerpt.stem_of_note[index]), frames, bands, shares.astype(np.float32), recorded)


def _detect_playmodes(notes: list[_NoteModel], magnitudes: Array) -> None:
    """Give each note in turn the playmode and volume that best explain what the others leave (section 6)."""
    demanded = np.zeros_like(magnitudes)
    for round_number in range(DETECTION_ROUNDS):
        # The first notes must not take everything before the others have had a turn.
        step_size = min(1, 0.3 + 0.15 * round_number)
        for note in notes:
            demanded[note.frames] -= note.demand()
            left_over = band_sums(magnitudes[note.frames] * (1 - demanded[note.frames]), note.bands)
            wanted = note.playmode_shares * note.recorded

            # Least squares for each playmode. Errors count by the root of the level, so that one loud shared
            # partial does not set the volume.
            weights = 1 / (note.recorded + 0.01 * note.recorded.max() + TINY)
            products = (wanted * left_over * weights).sum(axis=(1, 2)).clip(0)
            squared_norms = (wanted**2 * weights).sum(axis=(1, 2)) + TINY
            note.playmode = int((products**2 / squared_norms).argmax())
            best_volume = float((products / squared_norms)[note.playmode])
            note.volume += step_size * (best_volume - note.volume)
            demanded[note.frames] += note.demand()


def split(excerpt: Excerpt) -> Iterator[Array]:
    """Yield each stem (channels, n)."""
    stft = Stft.from_seconds(excerpt.rate, FRAME_SECONDS, OVERLAP)
    spectra = stft.forward(excerpt.samples)[..., : stft.bins_below(HIGHEST_HERTZ)]
    magnitudes = joint_magnitudes(spectra)
    magnitudes /= magnitudes.max() + TINY
    notes = list(_note_models(excerpt, stft, magnitudes, stft.true_frequencies(spectra, PHASE_MEMORY)))
    _detect_playmodes(notes, magnitudes)

    remainder = np.ones_like(magnitudes)
    masks = np.zeros((excerpt.stem_count, *magnitudes.shape), np.float32)
    for step in range(STEPS):
        in_turn = notes if step % 2 else notes[::-1]  # so that no note always comes first
        for note in in_turn:
            portion = np.minimum(note.demand() * (DEMAND_FACTOR / STEPS), remainder[note.frames])
            remainder[note.frames] -= portion
            masks[note.stem, note.frames] += portion
    for mask in masks:
        yield stft.inverse(spectra * mask, excerpt.samples.shape[1])
