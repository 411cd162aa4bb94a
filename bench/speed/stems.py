"""Measure what `timbrel stems` costs in time and memory, alignment included.

python -m bench.speed.stems [EXPERIMENT]
"""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
import soxr

from timbrel.dsp.alignment import features
from timbrel.dsp.arrays import Array
from timbrel.dsp.scores.midi import write_midi
from timbrel.dsp.scores.reading import read_score
from training.sources.paths import GAME_MUSIC, NO_PACKAGE, WORK, required

from ..support import forms, microphones
from ..support.pieces import RATE, pieces
from ..support.processes import TIMBREL, measure
from ..support.report import run, table

PLACES = {"dry": microphones.panned, "in a room": partial(microphones.in_room, reverberation=0.6, distance=2)}
MOVEMENT_MINUTES = 10


def _write_quartet(folder: Path, minutes: float, record: Callable[[Array], Array] = microphones.panned) -> float:
    """Write a stereo recording and its score, of two pieces in a seeded order. Return its seconds."""
    quartets = pieces("quartets")[:2]
    sounds = [record(piece.parts).sum(axis=0).T for piece in quartets]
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

    def row(minutes: int, method: str, place: str) -> list[object]:
        with tempfile.TemporaryDirectory(dir=WORK) as scratch:
            folder = Path(scratch)
            seconds = _write_quartet(folder, minutes, PLACES[place])
            options = ["--method", method, "--out", folder / "parts", "--library", folder / "library"]
            spent = measure([TIMBREL, "stems", folder / "quartet.flac", *options], memory=True)
        return [method, place, minutes, spent.seconds / seconds, spent.own_mb]

    cases = [
        (3, "auto", "dry"),
        (9, "auto", "dry"),
        (3, "auto", "in a room"),
        (3, "ase", "dry"),
        (3, "energy-split", "dry"),
    ]
    table(["Method", "Recording", "Minutes", "Share of the track's length", "Peak MB"], (row(*case) for case in cases))


def built_in() -> None:
    """The whole command with the built-in model, on game music that is repeated to the length."""
    song, song_rate = soundfile.read(min(required(GAME_MUSIC[1], NO_PACKAGE).glob("*.ogg")), dtype="float32")

    def row(minutes: float, rate: int, channels: int) -> list[object]:
        sound = np.tile(soxr.resample(song[: 60 * song_rate], song_rate, rate), channels)[:, :channels]
        with tempfile.TemporaryDirectory(dir=WORK) as scratch:
            folder = Path(scratch)
            with soundfile.SoundFile(folder / "song.flac", "w", rate, channels) as file:
                for start in range(0, round(60 * minutes), 60):
                    file.write(sound[: round((60 * minutes - start) * rate)])
            options = ["--model", "built-in", "--out", folder / "parts", "--library", folder / "library"]
            spent = measure([TIMBREL, "stems", folder / "song.flac", *options], memory=True)
        return [minutes, rate, channels, spent.seconds / (60 * minutes), spent.own_mb]

    cases = [(0.24, 48000, 2), (4, 44100, 2), (30, 44100, 2), (2, 8000, 1), (2, 192000, 2), (2, 96000, 6)]
    header = ["Minutes", "Hertz", "Channels", "Share of the track's length", "Peak MB"]
    table(header, (row(*case) for case in cases), digits=3)


def _movement(number: int) -> forms.Performance:
    """Join phrases of a few pieces in a seeded order, until they last MOVEMENT_MINUTES."""
    rng = np.random.default_rng(number)
    phrases: list[forms.Performance] = []
    while sum(len(phrase.samples) for phrase in phrases) < 60 * MOVEMENT_MINUTES * features.RATE:
        first_beat = 8 * rng.integers(forms.BEATS // 8)
        phrases.append(forms.piece(rng.choice([0, 1, 2, 6, 7, 8])).cut(first_beat, first_beat + 8))
    return forms.spliced(phrases, phrases)


def works() -> None:
    """`timbrel align` on movements of ten minutes."""
    movements = [_movement(number) for number in range(4)]

    def row(played: list[int], written: list[int]) -> list[object]:
        case = forms.spliced([movements[n] for n in played], [movements[n] for n in written], movements=True)
        with tempfile.TemporaryDirectory(dir=WORK) as scratch:
            folder = Path(scratch)
            soundfile.write(folder / "work.flac", case.samples, features.RATE)
            (folder / "work.mid").write_bytes(write_midi(case.score))
            options = ["--save", folder / "found.mid", "--library", folder / "library"]
            spent = measure([TIMBREL, "align", folder / "work.flac", *options], memory=True)
            found = read_score((folder / "found.mid").read_bytes()).notes
        minutes = [MOVEMENT_MINUTES * len(numbers) for numbers in (played, written)]
        return [*minutes, spent.seconds, spent.own_mb, forms.share_followed(case, found, 0.25)]

    cases = [([2], [2]), ([2], [0, 1, 2, 3]), ([0, 1, 2, 3], [0, 1, 2, 3])]
    table(["Minutes played", "Minutes written", "Seconds", "Peak MB", "Notes followed"], (row(*case) for case in cases))


if __name__ == "__main__":
    run(__doc__, built_in, cost, works)
