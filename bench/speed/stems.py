"""Measure what `timbrel stems` costs in time and memory, alignment included.

python -m bench.speed.stems
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from timbrel.dsp.scores.midi import write_midi
from training.sources.paths import WORK

from ..support import microphones
from ..support.pieces import RATE, pieces
from ..support.processes import TIMBREL, measure
from ..support.report import run, table


def _write_quartet(folder: Path, minutes: float) -> float:
    """Write a stereo recording and its score, of two pieces in a seeded order. Return its seconds."""
    quartets = pieces("quartets")[:2]
    sounds = [microphones.panned(piece.parts).sum(axis=0).T for piece in quartets]
    rng = np.random.default_rng(0)
    notes = []
    next_beat = 0.0
    with soundfile.SoundFile(folder / "quartet.flac", "w", RATE, 2) as file:
        while file.frames < 60 * minutes * RATE:
            number = rng.integers(2)
            file.write(sounds[number])
            moved = quartets[number].written.notes.copy()
            moved["start"] += next_beat
            moved["end"] += next_beat
            notes.append(moved)
            next_beat = moved["end"].max() + 1
        seconds = file.frames / RATE
    score = replace(quartets[0].written, notes=np.concatenate(notes))
    (folder / "quartet.mid").write_bytes(write_midi(score))
    return seconds


def cost() -> None:
    """The whole command on a stereo quartet at 44.1 kHz."""

    def row(minutes: int, method: str) -> list[object]:
        with tempfile.TemporaryDirectory(dir=WORK) as scratch:
            folder = Path(scratch)
            seconds = _write_quartet(folder, minutes)
            options = ["--method", method, "--out", folder / "parts", "--library", folder / "library"]
            spent = measure([TIMBREL, "stems", folder / "quartet.flac", *options], memory=True)
        return [method, minutes, spent.seconds / seconds, spent.own_mb]

    cases = [(3, "auto"), (30, "auto"), (3, "ase"), (3, "energy-split")]
    table(["Method", "Minutes", "Share of the track's length", "Peak MB"], (row(*case) for case in cases))


if __name__ == "__main__":
    run(__doc__, cost)
