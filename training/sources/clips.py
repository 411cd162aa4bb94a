"""Ten seconds each of finished mixes: the captioned clips, and cuts of Emotify's pop, rock and electronic music."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.audio.decode import read_mono
from timbrel.dsp.vocabulary import LABELS

from .paths import TRAINING, checked_out
from .recordings import MARKS, clips, read_csv, samples, stored

TABLE = Path(__file__).with_name("clips.csv")
"""Written by training/label_clips.py; docs/training.md describes its columns."""
GENRES = ("pop", "rock", "electronic")
CLIP_SECONDS = 10
CLIP_STARTS = (12, 28, 44)  # seconds into an excerpt, which is a song's first minute
CLIP_RATE = 24000


class Clip(NamedTuple):
    name: str
    group: str
    fold: int
    sound: Callable[[], Array]
    """Gives (n,) at CLIP_RATE."""


def _captioned_sound(path: Path) -> Array:
    return np.resize(samples(path, CLIP_RATE), CLIP_SECONDS * CLIP_RATE)


def captioned_clips() -> list[Clip]:
    return [Clip(each.path.name, each.group, each.fold, partial(_captioned_sound, each.path)) for each in clips()]


def _cuts(row: dict[str, str]) -> Array:
    with checked_out(row) as path:
        sound = np.resize(read_mono(path, CLIP_RATE), 60 * CLIP_RATE)
    return np.stack([sound[start * CLIP_RATE :][: CLIP_SECONDS * CLIP_RATE] for start in CLIP_STARTS])


def _pop_sound(row: dict[str, str], number: int) -> Array:
    return stored(f"{row['blob']} {CLIP_STARTS}", partial(_cuts, row))[number]


def pop_clips() -> list[Clip]:
    """Return the cuts of Emotify, which has no instrument labels. No fold holds them out."""
    found = []
    for row in read_csv(TRAINING / "more.csv"):
        path = Path(row["path"])
        if row["energy"] and path.parent.name in GENRES:
            for number, start in enumerate(CLIP_STARTS):
                name = f"{path.parent.name}-{path.stem}-{start}"
                found.append(Clip(name, row["group"], -1, partial(_pop_sound, row, number)))
    return found


@cache
def clip_labels() -> dict[str, Array]:
    """Return the labels (LABELS,) of each clip by its name."""
    return {row["clip"]: np.array([MARKS[row[name]] for name in LABELS], np.float32) for row in read_csv(TABLE)}
