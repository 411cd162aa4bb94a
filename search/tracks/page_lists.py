"""What the page needs to keep its lists true: their counts, their very tracks, and whether they are out of date."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...store import query
from ...store.database import DATABASE_NAME
from ..connection import read_snapshot
from ..track import Track, track_of
from . import passages
from .filters import Filters, selection_of, with_timelines

Passage = tuple[float, float]


def passage_counts(folder: Path, words: str, filters: Filters, min_length: float) -> passages.Counts:
    with_timelines(folder, filters, always=True)
    with read_snapshot(folder) as store:
        return passages.count(store, selection_of(store, filters, words), min_length)


def shown_tracks(folder: Path, shown: Sequence[tuple[int, Passage | None]]) -> list[Track]:
    """Return the tracks with these ids and passages, in order. Those that have left the library are left out."""
    with read_snapshot(folder) as store:
        rows = query.track_rows(store, list({track for track, _ in shown}))
        tracks = {row.id: track_of(row) for row in rows}
    return [replace(tracks[track], passage=passage) for track, passage in shown if track in tracks]


def revision(folder: Path) -> str:
    """Return a text that changes whenever the library does, and now and then when it does not."""
    stamps = []
    for name in (DATABASE_NAME, f"{DATABASE_NAME}-wal"):
        with suppress(OSError):
            status = os.stat(folder / name)
            if status.st_size:  # a reader makes an empty log
                stamps.append(f"{status.st_mtime_ns}:{status.st_size}")
    return " ".join(stamps)
