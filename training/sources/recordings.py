"""The real recordings that are labelled as a whole, and the single notes."""

import csv
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.audio.decode import read_mono
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.manifest import checksum
from timbrel.dsp.vocabulary import COLUMN, FAMILIES, LABELS

from .paths import NO_RECORDINGS, TRAINING, WORK, required

FOLDS = 3
COMMON = ["voice", "piano", "acoustic guitar", "electric guitar", "bass", "synthesizer", "strings", "brass"]
"""The labels that are frequent enough in the clips for a mean AUC."""
ENSEMBLE_KINDS = ("orchestra", "wind band", "jazz")
"""Kinds of line-up that the network learns beside the instruments, since they tell what else is likely to play."""
LIKELY = 0.8  # the target for an instrument that the work has, but that may rest for a whole excerpt

TABLE = Path(__file__).with_name("recordings.csv")
"""Written by training/write_labels.py; docs/training.md describes its columns."""
MARKS = {"1": 1.0, "~": LIKELY, "0": 0.0, "?": np.nan}


@dataclass(frozen=True)
class LabelledRecording:
    """A real recording with labels for the whole of it: 1 present, 0 absent, NaN unclear."""

    path: Path
    labels: Array
    """(LABELS,): what can be heard in most of it."""
    line_up: Array
    """(LABELS,): what takes part in it, or in the work that it was cut from."""
    ensembles: Array
    """(ENSEMBLE_KINDS,)"""
    fold: int
    """The cross-validation fold that holds it out, or -1."""
    group: str
    """Its performer or source; a group is never split between folds."""
    kind: str = ""


def ensemble_row(present: list[str], *, unclear: list[str] | None = None) -> Array:
    """Build a row (ENSEMBLE_KINDS,) of labels. Other kinds of music than those are ignored."""
    row = np.array([kind in present for kind in ENSEMBLE_KINDS], np.float32)
    row[[kind in (unclear or []) for kind in ENSEMBLE_KINDS]] = np.nan
    return row


def stored(name: str, make: Callable[[], Array]) -> Array:
    """Return the array that `make` gives, from a file in the work folder if any script has made it before."""
    path = WORK / "decoded" / f"{checksum(name.encode())}.npy"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.npy")
        np.save(partial, make())
        partial.replace(path)
    return np.load(path)


@cache
def samples(path: Path, rate: int = RATE) -> Array:
    """Decode a file to mono (samples,). The array is cached and shared, so do not change it."""
    size = required(path, NO_RECORDINGS).stat().st_size
    return stored(f"{path} {size} {rate}", lambda: read_mono(path, rate))


def split_names(text: str) -> list[str]:
    """Split a comma-separated list, which may be empty."""
    return [name for name in text.split(",") if name]


def _columns(names: Iterable[str]) -> list[int]:
    return [COLUMN[name] for name in names]


def label_row(present: list[str], *, unclear: list[str] | None = None, absent: list[str] | None = None) -> Array:
    """Build a row (labels,) of 1 present, 0 absent and NaN unclear, whose families agree with their members.

    With `absent`, names that are not listed are unclear; without it they are absent.
    """
    unlisted_are_absent = absent is None
    unclear = unclear or []
    absent = absent or []
    row = np.full(len(LABELS), 0.0 if unlisted_are_absent else np.nan, np.float32)
    row[_columns(unclear)] = np.nan
    row[_columns(absent)] = 0
    row[_columns(present)] = 1
    for family, members in FAMILIES.items():
        columns = _columns(members)
        if (row[columns] == 1).any():
            row[COLUMN[family]] = 1
        elif family in absent:
            row[columns] = 0
        elif family in present or family in unclear:
            if unlisted_are_absent:
                row[columns] = np.nan  # any member may be the one that plays
        else:
            row[COLUMN[family]] = 0 if (row[columns] == 0).all() else np.nan
    return row


def read_csv(path: Path) -> list[dict[str, str]]:
    with open(required(path, NO_RECORDINGS), encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _marked(marks: Iterable[str]) -> Array:
    return np.array([MARKS[mark] for mark in marks], np.float32)


def _recording(row: dict[str, str]) -> LabelledRecording:
    path = required(TRAINING / row["file"], NO_RECORDINGS)
    if checksum(path.read_bytes()) != row["checksum"]:
        raise SystemExit(f"{path} is not the file that {TABLE.name} lists; run `python -m training.write_labels`")
    return LabelledRecording(
        path=path,
        labels=_marked(row[name][0] for name in LABELS),
        line_up=_marked(row[name][1] for name in LABELS),
        ensembles=_marked(row[kind] for kind in ENSEMBLE_KINDS),
        fold=int(row["fold"]),
        group=row["group"],
        kind=row["kind"],
    )


@cache
def _listed(collection: str) -> list[LabelledRecording]:
    return [_recording(row) for row in read_csv(TABLE) if row["collection"] == collection]


def clips() -> list[LabelledRecording]:
    """Return the captioned clips of ten seconds."""
    return _listed("clips")


def genre_excerpts() -> list[LabelledRecording]:
    """Return the excerpts that are labelled by their genre. No fold holds them out."""
    return _listed("genres")


def songs() -> list[LabelledRecording]:
    """Return the whole recordings, each cut at two minutes. No performer is in two folds."""
    return _listed("songs")


def works() -> list[LabelledRecording]:
    """Return the excerpts of named works. No composer is in two folds."""
    return _listed("works")


def instrument_samples() -> list[LabelledRecording]:
    """Return the excerpts of single instruments. No fold holds them out."""
    return _listed("samples")


@dataclass(frozen=True)
class RealNote:
    """A recording of one note."""

    path: Path
    instrument: str
    pitch: int
    """A MIDI note number."""
    collection: str
    kind: str


@cache
def real_notes() -> list[RealNote]:
    folder = TRAINING / "notes"
    return [
        RealNote(folder / row["file"], row["instrument"], int(row["midi_pitch"]), row["collection"], row["kind"])
        for row in read_csv(folder / "notes.csv")
    ]
