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


def _quartet(folder: Path, minutes: float) -> float:
    """Write a stereo recording and its score, of two pieces in a seeded order. Return its seconds."""
    own, rng, notes, beats = pieces("quartets")[:2], np.random.default_rng(0), [], 0.0
    sounds = [microphones.panned(piece.parts).sum(axis=0).T for piece in own]
    with soundfile.SoundFile(folder / "quartet.flac", "w", RATE, 2) as file:
        while file.frames < 60 * minutes * RATE:
            number = rng.integers(2)
            file.write(sounds[number])
            notes.append(own[number].written.excerpt(np.arange(len(own[number].written.notes)), -beats).notes)
            beats = notes[-1]["end"].max() + 1
        seconds = file.frames / RATE
    (folder / "quartet.mid").write_bytes(write_midi(replace(own[0].written, notes=np.concatenate(notes))))
    return seconds


def cost() -> None:
    """The whole command on a stereo quartet at 44.1 kHz."""

    def row(minutes: int, method: str) -> list[object]:
        with tempfile.TemporaryDirectory(dir=WORK) as scratch:
            folder = Path(scratch)
            seconds = _quartet(folder, minutes)
            options = ["--method", method, "--out", folder / "parts", "--library", folder / "library"]
            spent = measure([TIMBREL, "stems", folder / "quartet.flac", *options], memory=True)
        return [method, minutes, spent.seconds / seconds, spent.own_mb]

    cases = [(3, "auto"), (30, "auto"), (3, "ase"), (3, "energy-split")]
    table(["Method", "Minutes", "Share of the track's length", "Peak MB"], (row(*case) for case in cases))


if __name__ == "__main__":
    run(__doc__, cost)
