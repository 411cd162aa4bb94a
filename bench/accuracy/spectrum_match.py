"""Repeat Jiang, Wieczorkowska and Raś's experiment: name both instruments of a unison, in four guesses.

python -m bench.accuracy.spectrum_match
"""

from collections import defaultdict

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.tagging.chunks import sounding_power
from timbrel.dsp.tagging.spectrum_match import MAGNITUDE_POWER, NoteBank
from timbrel.dsp.vocabulary import FAMILIES, INSTRUMENTS
from training import fit_note_bank
from training.sources.recordings import RealNote, real_notes, samples
from training.synthesis import effects
from training.synthesis.notes import pick

from ..support.report import run, table

PAIRS = 300
GUESSES = 4
NAMES = [name for name in INSTRUMENTS if name not in ("voice", "synthesizer")]
REPEATING_COLLECTION = "tonejs"  # it repeats notes of the other collections
PLAIN_POWER = 2
Pair = tuple[Array, set[str]]
"""The power spectra (steps, bins) of a unison, and its two instruments."""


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
        pairs.append((sounding_power([mix]), {first.instrument, second.instrument}))
    return pairs


def _without_mallets(pairs: list[Pair]) -> list[Pair]:
    return [(power, names) for power, names in pairs if names.isdisjoint(FAMILIES["mallets"])]


def _recall(bank: NoteBank, exponent: float, pairs: list[Pair], neighbours: int, winners: int) -> float:
    """Return the share of the pairs' instruments that are among the GUESSES with the most votes."""
    found = 0
    for power, names in pairs:
        votes = bank.vote(bank.project(power, exponent), neighbours=neighbours, winners=winners).sum(axis=0)
        guesses = [INSTRUMENTS[column] for column in np.argsort(-votes)[:GUESSES] if votes[column]]
        found += len(names.intersection(guesses))
    return found / (2 * len(pairs))


def unisons() -> None:
    """The paper mixed the very notes of its bank. Other players are harder."""
    banked, held_out = _banked_and_held_out()
    spectra = {name: fit_note_bank.note_spectra(name, banked) for name in NAMES}
    banks = {exponent: fit_note_bank.build(spectra, exponent=exponent) for exponent in (MAGNITUDE_POWER, PLAIN_POWER)}
    # One set of pairs for each column.
    all_pairs = [_unisons(banked), _unisons(held_out)]
    without_mallets = [_without_mallets(pairs) for pairs in all_pairs]
    # The exponent of the spectra, the pairs, k, the winners of each step, and the paper's figure.
    cases = {
        "k = 1, one winner": (MAGNITUDE_POWER, all_pairs, 1, 1, ""),
        "k = 5, one winner": (MAGNITUDE_POWER, all_pairs, 5, 1, ""),
        "k = 1, top 2": (MAGNITUDE_POWER, all_pairs, 1, 2, 0.794),
        "k = 5, top 2 (shipped)": (MAGNITUDE_POWER, all_pairs, 5, 2, 0.824),
        "k = 5, top 2, without mallets": (MAGNITUDE_POWER, without_mallets, 5, 2, 0.871),
        "k = 5, top 2, on plain power": (PLAIN_POWER, all_pairs, 5, 2, ""),
    }

    def row(name: str) -> list[object]:
        exponent, pair_sets, neighbours, winners, paper = cases[name]
        recalls = [_recall(banks[exponent], exponent, pairs, neighbours, winners) for pairs in pair_sets]
        return [name, *recalls, paper]

    table(["Setting", "Notes in the bank", "Other players", "The paper"], map(row, cases))


if __name__ == "__main__":
    run(__doc__, unisons)
