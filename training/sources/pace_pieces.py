"""Real music to learn tempo and key from, in pieces of up to half a minute. It comes with neither.

GTZAN is left out, since it is what tempo and key are measured on.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from timbrel.dsp.arrays import Array
from timbrel.dsp.audio.decode import read_mono

from .karaoke import KARAOKE_RATE, karaoke_songs
from .multitracks import STORED_RATE, multitracks
from .paths import NO_PACKAGE, TRAINING, checked_out, required
from .recordings import clips, read_csv, songs, stored, works

PIECE_RATE = 22050
PIECE_SECONDS = 30
SHORTEST_SECONDS = 9
EVERY_WORK = 3  # of the classical excerpts, of which there are too many for a library of pop and rock


class Piece(NamedTuple):
    group: str
    """Its artist or source. A group is never split between training and measuring."""
    sound: Array
    """(n,), mono at PIECE_RATE."""


def listed(column: str) -> list[dict[str, str]]:
    """Return the rows of more.csv that have a value in a column, such as "energy" or "bpm"."""
    return [row for row in read_csv(TRAINING / "more.csv") if row[column]]


def listed_sound(row: dict[str, str], rate: int) -> Array:
    def decoded() -> Array:
        if row["source"].startswith("debian:"):
            return read_mono(required(Path("/") / row["path"], NO_PACKAGE), rate)
        with checked_out(row) as path:
            return read_mono(path, rate)

    return stored(f"{row['path']} {row['blob']} {rate}", decoded)


def _cut(group: str, sound: Array, most: int) -> Iterator[Piece]:
    """Cut up to `most` pieces, evenly spread."""
    length = PIECE_SECONDS * PIECE_RATE
    count = min(most, max(1, round(len(sound) / length)))
    for start in np.linspace(0, max(0, len(sound) - length), count).astype(int):
        if len(sound) >= SHORTEST_SECONDS * PIECE_RATE:
            yield Piece(group, sound[start : start + length])


def real_pieces() -> Iterator[Piece]:
    to_piece_rate = partial(soxr.resample, out_rate=PIECE_RATE)
    for row in listed("energy"):
        yield from _cut(row["group"], listed_sound(row, PIECE_RATE), 2)
    for recording in clips() + songs() + works()[::EVERY_WORK]:
        yield from _cut(recording.group, read_mono(recording.path, PIECE_RATE), 2)
    for number, song in enumerate(karaoke_songs()):
        backing, voice = song.astype(np.float32) / 2**15
        yield from _cut(f"karaoke {number}", to_piece_rate(backing + voice / 2, KARAOKE_RATE), 2)
    for song in multitracks():
        mix = sum(part.sound[0].astype(np.float32) for part in song.parts) / 2**15
        if len(song.parts) > 1:
            yield from _cut(song.group, to_piece_rate(mix, STORED_RATE), 2)
