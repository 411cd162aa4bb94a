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
from training.synthesis.compose import pick

from ..support.report import run, table

PAIRS, GUESSES = 300, 4
NAMES = [name for name in INSTRUMENTS if name not in ("voice", "synthesizer")]
Pair = tuple[Array, set[str]]


def _split() -> tuple[list[RealNote], list[RealNote]]:
    """Hold out the smallest collection of ten notes or more, for each instrument that has several."""
    held = []
    for name in NAMES:
        own = defaultdict(list)
        for note in real_notes():
            if note.instrument == name and note.collection != "tonejs":  # which repeats the others
                own[note.collection].append(note)
        if len(sets := [each for each in own.values() if len(each) >= 10]) > 1:
            held += min(sets, key=len)
    left_out = {(note.instrument, kind) for note in held for kind in (note.collection, "tonejs")}
    return [n for n in real_notes() if n.instrument in NAMES and (n.instrument, n.collection) not in left_out], held


def _unisons(source: list[RealNote]) -> list[Pair]:
    rng, pairs = np.random.default_rng(0), []
    while len(pairs) < PAIRS:
        name = pick(rng, sorted({note.instrument for note in source}))
        one = pick(rng, [note for note in source if note.instrument == name])
        if others := [note for note in source if note.pitch == one.pitch and note.instrument != name]:
            both = one, pick(rng, others)
            sounds = [effects.normalised(samples(note.path)) for note in both]
            length = min(map(len, sounds))
            pairs.append(
                (sounding_power([0.1 * (sounds[0][:length] + sounds[1][:length])]), {n.instrument for n in both})
            )
    return pairs


def _rate(bank: NoteBank, exponent: float, pairs: list[Pair], neighbours: int, winners: int) -> float:
    found = 0
    for power, names in pairs:
        votes = bank.vote(bank.project(power, exponent), neighbours=neighbours, winners=winners).sum(axis=0)
        found += sum(INSTRUMENTS[n] in names for n in np.argsort(-votes)[:GUESSES] if votes[n])
    return found / (2 * len(pairs))


def unisons() -> None:
    """The paper mixed the very notes of its bank. Other players are harder."""
    banked, held = _split()
    spectra = {name: fit_note_bank.note_spectra(name, banked) for name in NAMES}
    banks = {power: fit_note_bank.build(spectra, exponent=power) for power in (MAGNITUDE_POWER, 2)}
    sets = [_unisons(banked), _unisons(held)]
    plain = [[pair for pair in pairs if not pair[1] & set(FAMILIES["mallets"])] for pairs in sets]
    cases = {
        "k = 1, one winner": (MAGNITUDE_POWER, sets, 1, 1, ""),
        "k = 5, one winner": (MAGNITUDE_POWER, sets, 5, 1, ""),
        "k = 1, top 2": (MAGNITUDE_POWER, sets, 1, 2, 0.794),
        "k = 5, top 2 (shipped)": (MAGNITUDE_POWER, sets, 5, 2, 0.824),
        "k = 5, top 2, without mallets": (MAGNITUDE_POWER, plain, 5, 2, 0.871),
        "k = 5, top 2, on plain power": (2, sets, 5, 2, ""),
    }
    table(
        ["Setting", "Notes in the bank", "Other players", "The paper"],
        (
            [name, *(_rate(banks[power], power, pairs, k, top) for pairs in own), paper]
            for name, (power, own, k, top, paper) in cases.items()
        ),
    )


if __name__ == "__main__":
    run(__doc__, unisons)
