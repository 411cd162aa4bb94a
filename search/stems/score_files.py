"""Find a track's score: the one given, else the one given before, else the one beside its file."""

import os
from dataclasses import dataclass
from pathlib import Path

from ...dsp.scores.limits import LARGEST_BYTES
from ...indexer import file_types
from ...store.database import Store
from ...store.query import TrackRow
from ...store.tables import scores
from ...store.text import stem_of
from ..arguments import StrPath, input_path
from ..errors import TimbrelError, UnreadableFileError


@dataclass(frozen=True)
class ScoreFile:
    """A score's file name and its bytes, not yet parsed."""

    name: str
    data: bytes
    given: bool
    """Whether the user has just named it, so that it should be linked."""


def read_limited(path: StrPath) -> bytes:
    """Read a score or a print, but no more than one byte beyond the largest size that is allowed."""
    real = input_path(path)
    if not os.path.isfile(real):
        fault = "is not a file" if os.path.exists(real) else "does not exist"
        raise UnreadableFileError(f"{os.fspath(path)} {fault}; check the path")
    with open(real, "rb") as file:
        return file.read(LARGEST_BYTES + 1)  # enough for the reader to refuse it


def beside(row: TrackRow) -> str | None:
    """Return the path of the score that has the name of a track's file."""
    folder, name = os.path.split(row.path)
    if row.cue_number or not os.path.isdir(folder):
        return None
    for candidate in sorted(os.listdir(folder)):
        if file_types.suffix(candidate) not in file_types.SCORE_SUFFIXES:
            continue
        path = os.path.join(folder, candidate)
        if stem_of(candidate) == stem_of(name) and file_types.is_score(path):
            return os.fsdecode(path)
    return None


def known_score(store: Store, row: TrackRow) -> ScoreFile | None:
    """Return the score that is linked to a track, else the one beside its file, else None."""
    if linked := scores.linked(store, row.span):
        return ScoreFile(os.fsdecode(linked.name), linked.data, given=False)
    if path := beside(row):
        return ScoreFile(os.path.basename(path), read_limited(path), given=False)
    return None


def score_for(store: Store, row: TrackRow, given: StrPath | None) -> ScoreFile:
    """Return the `given` score, else the known one; raise if there is neither."""
    if given is not None:
        return ScoreFile(Path(given).name, read_limited(given), given=True)
    if known := known_score(store, row):
        return known
    raise TimbrelError(f"{os.fsdecode(row.path)} has no score yet; name one with `score=`")
