"""Measure alignment on rendered pieces.

python -m bench.accuracy.alignment
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import soxr

from timbrel.dsp.alignment.align import align
from timbrel.dsp.alignment.features import RATE
from timbrel.dsp.arrays import Array
from timbrel.dsp.scores.model import Score

from ..support.pieces import RATE as PIECE_RATE
from ..support.pieces import RenderedPiece, pieces
from ..support.report import run, table

TOLERANCE_SECONDS = 0.06
KINDS = ("quartets", "trios")


class AlignmentCase(NamedTuple):
    samples: Array
    """Mono at RATE."""
    score: Score
    onsets: Array
    """(notes,): the true onsets in seconds."""


MakeCase = Callable[[RenderedPiece], AlignmentCase]


def as_played(piece: RenderedPiece, semitones: float = 0) -> AlignmentCase:
    """Mix the piece, and play it faster so that it rises by `semitones`."""
    speed = 2 ** (semitones / 12)
    samples = soxr.resample(piece.parts.sum(axis=0), PIECE_RATE * speed, RATE)
    return AlignmentCase(samples, piece.written, piece.played.notes["start"] / speed)


def with_applause(piece: RenderedPiece) -> AlignmentCase:
    """Put three seconds of silence and eight of applause before the piece, and the same applause after it."""
    case = as_played(piece)
    rng = np.random.default_rng(0)
    claps = rng.random(8 * RATE) < 0.004
    envelope = np.convolve(claps, np.exp(-np.arange(200) / 40), "same")
    applause = envelope * rng.normal(size=8 * RATE)
    applause *= case.samples.std() / applause.std()
    samples = np.concatenate([np.zeros(3 * RATE), applause, case.samples, applause])
    return AlignmentCase(samples.astype(np.float32), case.score, case.onsets + 11)


def transposed(piece: RenderedPiece) -> AlignmentCase:
    """Write the score a minor third lower."""
    notes = piece.written.notes.copy()
    notes["pitch"][piece.written.pitched()] -= 3
    return as_played(piece)._replace(score=replace(piece.written, notes=notes))


def _share_on_time(kind: str, make_case: MakeCase) -> float:
    errors = []
    for piece in pieces(kind, held_out=True):
        case = make_case(piece)
        found = align(case.samples, case.score)
        onsets = np.full(len(case.onsets), np.inf)  # a note that is not found is a miss
        onsets[found.note_numbers] = found.performed.notes["start"]
        errors.append(onsets - case.onsets)
    return float(np.mean(np.abs(np.concatenate(errors)) <= TOLERANCE_SECONDS))


def onsets() -> None:
    """The share of onsets within 60 ms, on the sound font that the onset network never heard."""
    cases: dict[str, MakeCase] = {
        "As played": as_played,
        "Silence and applause at the ends": with_applause,
        "A = 452 Hz": lambda piece: as_played(piece, 0.47),
        "The score a minor third lower": transposed,
    }

    def row(name: str) -> list[object]:
        return [name, *(_share_on_time(kind, cases[name]) for kind in KINDS)]

    table(["Recording", *KINDS], map(row, cases))


if __name__ == "__main__":
    run(__doc__, onsets)
