"""Measure alignment on rendered pieces.

python -m bench.accuracy.alignment [EXPERIMENT]
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import soxr

from timbrel.dsp.alignment.align import LEAST_CONFIDENCE, align
from timbrel.dsp.alignment.features import RATE
from timbrel.dsp.arrays import Array

from ..support import pieces as rendered
from ..support.pieces import Piece, pieces
from ..support.report import run, table

TOLERANCE = 0.06
KINDS = ("quartets", "trios")
Case = tuple[Array, Piece, Array]
"""A recording, the piece whose written score is followed, and the true onsets."""


def plain(piece: Piece, semitones: float = 0) -> Case:
    speed = 2 ** (semitones / 12)
    return (
        soxr.resample(piece.parts.sum(axis=0), rendered.RATE * speed, RATE),
        piece,
        piece.played.notes["start"] / speed,
    )


def with_applause(piece: Piece) -> Case:
    samples, _, onsets = plain(piece)
    rng = np.random.default_rng(0)
    claps = np.convolve(rng.random(8 * RATE) < 0.004, np.exp(-np.arange(200) / 40), "same") * rng.normal(size=8 * RATE)
    claps *= samples.std() / claps.std()
    return np.concatenate([np.zeros(3 * RATE), claps, samples, claps]).astype(np.float32), piece, onsets + 11


def transposed(piece: Piece) -> Case:
    notes = piece.written.notes.copy()
    notes["pitch"] -= 3 * piece.written.pitched()
    return plain(replace(piece, written=replace(piece.written, notes=notes)))


def onsets() -> None:
    """The share of onsets within 60 ms, on the sound font that the onset network never heard."""
    cases: dict[str, Callable[[Piece], Case]] = {
        "As played": plain,
        "Silence and applause at the ends": with_applause,
        "A = 452 Hz": lambda piece: plain(piece, 0.47),
        "The score a minor third lower": transposed,
    }

    def share(kind: str, change: Callable[[Piece], Case]) -> float:
        errors = [
            align(samples, piece.written).performed.notes["start"] - true
            for samples, piece, true in map(change, pieces(kind, unheard=True))
        ]
        return float(np.mean(np.abs(np.concatenate(errors)) <= TOLERANCE))

    table(["Recording", *KINDS], ([name, *(share(kind, change) for kind in KINDS)] for name, change in cases.items()))


def confidence() -> None:
    """Each recording with its own score, and with those of two other pieces in the same style."""

    def row(kind: str, steps: tuple[int, ...]) -> list[object]:
        own = pieces(kind)
        found = np.array(
            [align(plain(own[n])[0], own[(n + step) % len(own)].written).confidence for n in range(6) for step in steps]
        )
        name = f"{kind}, {'own' if steps == (0,) else 'wrong'} score"
        return [name, found.min(), found.max(), f"{(found < LEAST_CONFIDENCE).sum()} of {len(found)}"]

    table(["Case", "Least", "Greatest", "Refused"], (row(kind, steps) for kind in KINDS for steps in ((0,), (1, 3))))


if __name__ == "__main__":
    run(__doc__, onsets, confidence)
