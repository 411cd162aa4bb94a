"""Aczél and Vajk's simplified energy splitter: notes draw the energy that their prints ask for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import TINY, Array
from ..features.stft import Stft, hertz_of
from .excerpt import Excerpt, share_of_highs
from .prints import AGES, BANDS, FRAME_SECONDS, OVERLAP, PHASE_MEMORY, PLAYMODES, Print, band_numbers, band_sums
from .stereo import joint_magnitudes

# Chosen on bench/support/pieces.py.
DETECTION_ROUNDS = 4
ADAPTATION_ROUNDS = 8
PITCH_REACH = 1.5  # semitones over which a part's notes inform each other's prints
PRINT_PRIOR = 0.1  # of a note's mean band or frame: how much the print counts against the recording
LEAST_DEMAND = 1e-3  # of a bin, below which most of it counts for no note
DEMAND_POWER = 1.5  # between sharing magnitudes and sharing energies
DEMAND_FACTOR = 20.0  # no print fits exactly, so notes ask for more than their fitted volume
HIGHEST_HERTZ = 11_000  # the prints' limit; higher bins are shared like those just below
LEAD_SECONDS = 0.05  # in which a note fades in before its start,
RELEASE_SECONDS = 0.12  # and out after its end
DRUM_HERTZ = 150.0  # stands for a drum's fundamental, from which its bands are counted
DRUM_DECAY_SECONDS = 0.12


@dataclass
class _NoteModel:
    stem: int
    part: int
    pitch: float
    frames: slice
    bands: Array
    """(frames, bins): each bin's band, by its true frequency."""
    playmode_shares: Array
    """(playmodes, frames, BANDS + 1): what each would take from each band, as a share of what the recording has."""
    recorded: Array
    """(frames, BANDS + 1): the recording's magnitude in each band."""
    playmode: int = 1
    volume: float = 0.0

    def band_shares(self) -> Array:
        """Return the share (frames, BANDS + 1) of each band that the note asks for."""
        return np.asarray(self.volume * self.playmode_shares[self.playmode])

    def wanted(self) -> Array:
        """Return the magnitude (frames, BANDS + 1) that the note asks of each band."""
        return np.asarray(self.band_shares() * self.recorded)

    def demand(self) -> Array:
        """Return the share (frames, bins) of the recording that the note asks for."""
        return np.take_along_axis(self.band_shares(), self.bands, axis=1)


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
        yield _NoteModel(
            int(excerpt.stem_of_note[index]), part, pitch, frames, bands, shares.astype(np.float32), recorded
        )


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


def _with_prior(got: Array, wanted: Array) -> Array:
    """Return the ratios of two arrays, drawn towards 1 where little is wanted along the last axis."""
    prior = PRINT_PRIOR * wanted.mean(axis=-1, keepdims=True) + 1e-12
    return np.asarray((got + prior) / (wanted + prior), np.float32)


def _adapt_prints(notes: list[_NoteModel], magnitudes: Array) -> None:
    """Move each note's bandogram towards what it gets when every bin is shared by demand.

    A band is scaled alike for a part's notes of about one pitch, and then each note is scaled frame by frame.
    """
    keys, key_of_note = np.unique([(note.part, round(note.pitch)) for note in notes], axis=0, return_inverse=True)
    parts, pitches = keys.T
    nearness = (parts[:, None] == parts) * np.exp(-np.abs(pitches[:, None] - pitches) / PITCH_REACH)
    weights = nearness[:, key_of_note.ravel()]  # (keys, notes)
    for _ in range(ADAPTATION_ROUNDS):
        demanded = np.full_like(magnitudes, LEAST_DEMAND)
        for note in notes:
            demanded[note.frames] += note.demand()
        for_each_share = magnitudes / demanded
        got = [note.band_shares() * band_sums(for_each_share[note.frames], note.bands) for note in notes]
        got_by_band = weights @ [each.sum(axis=0) for each in got]
        wanted_by_band = weights @ [note.wanted().sum(axis=0) for note in notes]
        band_factors = _with_prior(got_by_band, wanted_by_band)
        for note, key, note_got in zip(notes, key_of_note.ravel(), got):
            note.playmode_shares *= band_factors[key]
            note.playmode_shares *= _with_prior(note_got.sum(axis=1), note.wanted().sum(axis=1))[:, None]


def split(excerpt: Excerpt) -> Iterator[Array]:
    """Yield each stem (channels, n)."""
    stft = Stft.from_seconds(excerpt.rate, FRAME_SECONDS, OVERLAP)
    all_bins = stft.forward(excerpt.samples)
    top = stft.bins_below(HIGHEST_HERTZ)
    spectra = all_bins[..., :top]
    magnitudes = joint_magnitudes(spectra)
    magnitudes /= magnitudes.max() + TINY
    notes = list(_note_models(excerpt, stft, magnitudes, stft.true_frequencies(spectra, PHASE_MEMORY)))
    _detect_playmodes(notes, magnitudes)
    if notes:
        _adapt_prints(notes, magnitudes)

    masks = np.zeros((excerpt.stem_count, *magnitudes.shape), np.float32)
    for note in notes:
        masks[note.stem, note.frames] += DEMAND_FACTOR * note.demand() ** DEMAND_POWER
    # In the paper, each note in turn takes demand / D of what is left, for D steps. This is the limit for large D.
    demanded = masks.sum(axis=0) + 1e-12
    masks *= -np.expm1(-demanded) / demanded
    for mask in masks:
        whole = np.concatenate([spectra * mask, all_bins[..., top:] * share_of_highs(mask)], axis=-1)
        yield stft.inverse(whole, excerpt.samples.shape[1])
