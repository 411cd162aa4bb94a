"""Repeat Jiang, Wieczorkowska and Raś's experiment on unisons, and measure each departure on real music too.

python -m bench.accuracy.spectrum_match
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np
from sklearn.metrics import roc_auc_score

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import BINS
from timbrel.dsp.tagging.chunks import sounding_power
from timbrel.dsp.tagging.spectrum_match import (
    MAGNITUDE_POWER,
    NEIGHBOURS,
    SLOPE_REACH,
    WINNERS,
    NoteBank,
    with_families,
)
from timbrel.dsp.vocabulary import COLUMN, FAMILIES, INSTRUMENT_LABELS, INSTRUMENTS
from training import fit_note_bank
from training.sources.recordings import COMMON, RealNote, clips, real_notes, samples, songs
from training.synthesis import effects
from training.synthesis.notes import pick

from ..support.report import run, table

PAIRS = 300
GUESSES = 4
WITHOUT_NOTES = ("choir", "harpsichord")
NAMES = [name for name in INSTRUMENTS if name not in ("voice", "synthesizer", *WITHOUT_NOTES)]
LOWEST_NAMES = ("tuba", "electric bass", "double bass", "bassoon")
REPEATING_COLLECTION = "tonejs"  # it repeats notes of the other collections
PLAIN_POWER = 2
FEWEST_POSITIVES = 4  # songs with a name, for it to count in their mean AUC


class Spectra(NamedTuple):
    """Two kinds of power spectrum (steps, bins) for the sounding steps of one sound."""

    frames: Array
    means: Array


class Setting(NamedTuple):
    """One way to match; by default, the shipped one."""

    exponent: float = MAGNITUDE_POWER
    slope_reach: int = SLOPE_REACH
    averaged: bool = False
    neighbours: int = NEIGHBOURS
    winners: int = WINNERS


Pair = tuple[Spectra, set[str]]
"""A unison, and its two instruments."""


def _spectra(sound: Array) -> Spectra:
    return Spectra(sounding_power([sound], lambda chunk: chunk.middle_frames), sounding_power([sound]))


@cache
def _banked_and_held_out() -> tuple[list[RealNote], list[RealNote]]:
    """Hold out the smallest collection of ten notes or more, for each instrument that has several."""
    held_out = []
    for name in NAMES:
        by_collection = defaultdict(list)
        for note in real_notes():
            if note.instrument == name and note.collection != REPEATING_COLLECTION:
                by_collection[note.collection].append(note)
        large_enough = [notes for notes in by_collection.values() if len(notes) >= 10]
        if len(large_enough) > 1:
            held_out += min(large_enough, key=len)
    left_out = {(note.instrument, note.collection) for note in held_out}
    left_out |= {(note.instrument, REPEATING_COLLECTION) for note in held_out}
    named = [note for note in real_notes() if note.instrument in NAMES]
    banked = [note for note in named if (note.instrument, note.collection) not in left_out]
    return banked, held_out


def _unisons(source: list[RealNote]) -> list[Pair]:
    """Mix random pairs of notes that have one pitch and two instruments, at equal levels."""
    rng = np.random.default_rng(0)
    pairs = []
    while len(pairs) < PAIRS:
        name = pick(rng, sorted({note.instrument for note in source}))
        first = pick(rng, [note for note in source if note.instrument == name])
        partners = [note for note in source if note.pitch == first.pitch and note.instrument != name]
        if not partners:
            continue
        second = pick(rng, partners)
        sounds = [effects.normalised(samples(note.path)) for note in (first, second)]
        length = min(map(len, sounds))
        mix = 0.1 * (sounds[0][:length] + sounds[1][:length])
        pairs.append((_spectra(mix), {first.instrument, second.instrument}))
    return pairs


def _without_mallets(pairs: list[Pair]) -> list[Pair]:
    return [(spectra, names) for spectra, names in pairs if names.isdisjoint(FAMILIES["mallets"])]


@cache
def _pair_sets() -> list[list[Pair]]:
    """Return the unisons of notes in the bank, and those of other players."""
    return [_unisons(notes) for notes in _banked_and_held_out()]


@cache
def _note_spectra(*, all_notes: bool) -> dict[str, dict[int, Array]]:
    if all_notes:
        return {name: fit_note_bank.note_spectra(name, real_notes()) for name in INSTRUMENTS}
    banked, _ = _banked_and_held_out()
    return {name: fit_note_bank.note_spectra(name, banked) for name in NAMES}


@cache
def _bank(exponent: float, slope_reach: int, *, all_notes: bool) -> NoteBank:
    return fit_note_bank.build(_note_spectra(all_notes=all_notes), exponent=exponent, slope_reach=slope_reach)


def _mean_votes(setting: Setting, sounds: list[Spectra], *, all_notes: bool) -> Array:
    """Return (sounds, INSTRUMENTS), from a bank of all the notes or of those that the unisons do not hold out."""
    bank = _bank(setting.exponent, setting.slope_reach, all_notes=all_notes)
    rows = []
    for spectra in sounds:
        points = bank.project(spectra.means if setting.averaged else spectra.frames)
        votes = bank.vote(points, neighbours=setting.neighbours, winners=setting.winners)
        rows.append(votes.mean(axis=0))
    return np.stack(rows)


def _recall(setting: Setting, pairs: list[Pair]) -> float:
    """Return the share of the pairs' instruments that are among the GUESSES with the most votes."""
    all_votes = _mean_votes(setting, [spectra for spectra, _ in pairs], all_notes=False)
    found = 0
    for votes, (_, names) in zip(all_votes, pairs):
        guesses = [INSTRUMENTS[column] for column in np.argsort(-votes)[:GUESSES] if votes[column]]
        found += len(names.intersection(guesses))
    return found / (2 * len(pairs))


def unisons() -> None:
    """The paper mixed the very notes of its bank. Other players are harder."""
    all_pairs = _pair_sets()
    without_mallets = [_without_mallets(pairs) for pairs in all_pairs]
    # The setting, the pairs of each column, and the paper's figure.
    cases = {
        "k = 1, one winner": (Setting(neighbours=1, winners=1), all_pairs, ""),
        "k = 5, one winner": (Setting(winners=1), all_pairs, ""),
        "k = 5, top 2 (shipped)": (Setting(), all_pairs, 0.824),
        "k = 5, top 2, without mallets": (Setting(), without_mallets, 0.871),
    }
    rows = []
    for name, (setting, pair_sets, paper) in cases.items():
        rows.append([name, *(_recall(setting, pairs) for pairs in pair_sets), paper])
    table(["Setting", "Notes in the bank", "Other players", "The paper"], rows)


def _mean_auc(votes: Array, labels: Array, names: list[str]) -> float:
    """Average the AUC of `votes` (sounds, INSTRUMENTS) over the names that enough of `labels` (sounds, LABELS) have."""
    scores = with_families(votes)
    areas = []
    for name in names:
        truth = labels[:, COLUMN[name]]
        known = np.isfinite(truth)
        if np.sum(truth == 1) >= FEWEST_POSITIVES:
            areas.append(roc_auc_score(truth[known], scores[known, COLUMN[name]]))
    return float(np.mean(areas))


def departures() -> None:
    """What each treatment of the spectrum does, on real music and on the unisons."""
    clip_spectra = [_spectra(samples(clip.path)) for clip in clips()]
    clip_labels = np.stack([clip.labels for clip in clips()])
    song_spectra = [_spectra(samples(song.path)) for song in songs()]
    song_labels = np.stack([song.line_up for song in songs()])
    song_names = [name for name in INSTRUMENT_LABELS if name not in WITHOUT_NOTES]
    lowest_columns = [COLUMN[name] for name in LOWEST_NAMES]
    # A running mean that reaches every bin leaves the slope in.
    settings = {
        "as shipped": Setting(),
        "the mean of 16 frames": Setting(averaged=True),
        "with its slope": Setting(slope_reach=BINS),
        "the mean of 16 frames, with its slope": Setting(slope_reach=BINS, averaged=True),
        "plain power, with its slope": Setting(exponent=PLAIN_POWER, slope_reach=BINS),
    }

    def row(name: str) -> list[object]:
        clip_votes = _mean_votes(settings[name], clip_spectra, all_notes=True)
        song_votes = _mean_votes(settings[name], song_spectra, all_notes=True)
        clip_auc = _mean_auc(clip_votes, clip_labels, COMMON)
        song_auc = _mean_auc(song_votes, song_labels, song_names)
        lowest_share = clip_votes[:, lowest_columns].sum() / clip_votes.sum()
        recalls = [_recall(settings[name], pairs) for pairs in _pair_sets()]
        return [name, clip_auc, song_auc, lowest_share, *recalls]

    header = ["Spectrum", "AUC, clips", "AUC, songs", "Votes for the lowest", "Notes in the bank", "Other players"]
    table(header, map(row, settings), 3)


if __name__ == "__main__":
    run(__doc__, unisons, departures)
