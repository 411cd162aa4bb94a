"""Ten seconds each of finished mixes: the captioned clips, and cuts of music that has no instrument labels."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from timbrel.dsp.arrays import Array
from timbrel.dsp.audio.decode import read_mono
from timbrel.dsp.vocabulary import LABELS

from .karaoke import KARAOKE_RATE, karaoke_songs
from .paths import TRAINING, checked_out
from .recordings import MARKS, clips, genre_excerpts, read_csv, samples, stored

TABLE = Path(__file__).with_name("clips.csv")
"""Written by training/label_clips.py; docs/training.md describes its columns."""
GENRES = ("pop", "rock", "electronic")
CLIP_SECONDS = 10
# In seconds.
POP_STARTS = (2, 12, 28, 44)  # into an excerpt of Emotify, which is a song's first minute
GENRE_STARTS = (0, 10, 20)
KARAOKE_STARTS = (5, 35)
CLIP_RATE = 24000


class Clip(NamedTuple):
    name: str
    fold: int
    sound: Callable[[], Array]
    """Gives (n,) at CLIP_RATE."""


def _cut(sound: Array, start: int) -> Array:
    """Return CLIP_SECONDS from `start` seconds on, or the last ones. A shorter sound is repeated."""
    count = CLIP_SECONDS * CLIP_RATE
    return np.resize(sound[: start * CLIP_RATE + count][-count:], count)


def _file_sound(path: Path, start: int) -> Array:
    return _cut(samples(path, CLIP_RATE), start)


def captioned_clips() -> list[Clip]:
    return [Clip(each.path.name, each.fold, partial(_file_sound, each.path, 0)) for each in clips()]


def _pop_sound(row: dict[str, str], start: int) -> Array:
    def decoded() -> Array:
        with checked_out(row) as path:
            return read_mono(path, CLIP_RATE)

    return _cut(stored(row["blob"], decoded), start)


def _karaoke_sound(song: Array, start: int) -> Array:
    backing = song[0].astype(np.float32) / 2**15
    return _cut(soxr.resample(backing, KARAOKE_RATE, CLIP_RATE), start)


def unlabelled_clips() -> list[Clip]:
    """Return cuts of Emotify, GTZAN and MIR-1K's backing tracks. No fold holds them out."""
    found = []
    for row in read_csv(TRAINING / "more.csv"):
        path = Path(row["path"])
        if row["energy"] and path.parent.name in GENRES:
            name = f"emotify-{path.parent.name}-{path.stem}"
            found += [Clip(f"{name}-{start}", -1, partial(_pop_sound, row, start)) for start in POP_STARTS]
    for path in (each.path for each in genre_excerpts()):
        found += [Clip(f"{path.stem}-{start}", -1, partial(_file_sound, path, start)) for start in GENRE_STARTS]
    for number, song in enumerate(karaoke_songs()):
        name = f"karaoke-{number}"
        found += [Clip(f"{name}-{start}", -1, partial(_karaoke_sound, song, start)) for start in KARAOKE_STARTS]
    return found


@cache
def clip_labels() -> dict[str, Array]:
    """Return the labels (LABELS,) of each clip by its name."""
    return {row["clip"]: np.array([MARKS[row[name]] for name in LABELS], np.float32) for row in read_csv(TABLE)}
