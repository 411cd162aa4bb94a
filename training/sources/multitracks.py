"""Real songs as parts that are in time with each other. training/import_multitracks.py decodes them."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.manifest import checksum

from .paths import WORK, required
from .recordings import label_row, read_csv, split_names

TABLE = Path(__file__).with_name("multitracks.csv")
"""Written by training/write_labels.py; docs/training.md describes its columns."""
FOLDER = WORK / "multitracks"
STORED_RATE = 24000  # holds all the bands that the separator hears
HELD_OUT_ARTISTS = ("Angels In Amplifiers", "The Brew", "Zeno", "Actions", "ANiMAL", "James May")
"""The separator is never trained on these."""

Row = dict[str, str]


@dataclass(frozen=True)
class Part:
    """One instrument's track, or the sum of several."""

    role: str
    """"voice", "drums", "bass", "guitar", "piano" or "synthesizer"; "other" for any other pitched instruments; "rest"
    for all of a song but one part; "unknown" for what may hold anything."""
    labels: Array
    """(LABELS,): 1 present, 0 absent, NaN unclear."""
    sound: Array
    """Mid and side (2, n) in 16 bits, at STORED_RATE and at its level in the song."""
    levels: Array
    """(seconds,): the root mean square of each second of the mid."""

    @cached_property
    def usual_level(self) -> float:
        """The level at which the part plays, even if it mostly rests."""
        return float(np.percentile(self.levels, 95))


@dataclass(frozen=True)
class Multitrack:
    name: str
    """That of its files."""
    group: str
    fold: int
    parts: list[Part]

    @property
    def seconds(self) -> int:
        return len(self.parts[0].levels)


def takes() -> dict[str, dict[str, list[Row]]]:
    """Return the rows of the table by take, then by part. A take's name is that of its files."""
    found: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in read_csv(TABLE):
        name = checksum(f"{row['group']} {row['song']} {row['take']}".encode())
        found[name][row["part"]].append(row)
    return found


def _part(row: Row, sound: Array, levels: Array) -> Part:
    labels = label_row(split_names(row["present"]), unclear=split_names(row["unclear"]))
    role = "rest" if row["role"] == "mix" else row["role"]  # the import has subtracted the other part
    return Part(role, labels, sound, levels)


@cache
def multitracks() -> list[Multitrack]:
    """Return all songs, with their sound mapped from disk. One whose parts did not fit together is left out."""
    required(FOLDER, "run `python -m training.import_multitracks`")
    songs = []
    for name, parts in takes().items():
        if (FOLDER / f"{name}.npy").exists():
            rows = [tracks[0] for tracks in parts.values()]
            sounds = np.asarray(np.load(FOLDER / f"{name}.npy", mmap_mode="r"))
            levels = np.load(FOLDER / f"{name}-levels.npy")
            first = rows[0]
            songs.append(Multitrack(name, first["group"], int(first["fold"]), [*map(_part, rows, sounds, levels)]))
    return songs


def held_out_from_separator() -> list[Multitrack]:
    return [song for song in multitracks() if song.group in HELD_OUT_ARTISTS and len(song.parts) > 1]
