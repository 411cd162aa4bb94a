"""The files that one run has still to read. A temporary table keeps a long list out of memory."""

from collections.abc import Iterator
from typing import NamedTuple

from ..database import Store
from .files import Place

_PAGE = 200


class Entry(NamedTuple):
    """A file to read, with the stamp that it had when it was found."""

    place: Place
    stamp: str
    sheet: str | None
    """What a cue sheet beside the file says of it."""


def start(store: Store) -> None:
    """Begin an empty backlog."""
    store.run("DROP TABLE IF EXISTS temp.backlog")
    store.run("CREATE TEMP TABLE backlog (root, folder, name, stamp, sheet, size, new)")


def add(store: Store, entry: Entry, size: int, *, new: bool) -> None:
    store.run("INSERT INTO backlog VALUES (?, ?, ?, ?, ?, ?, ?)", [*entry.place, entry.stamp, entry.sheet, size, new])


def totals(store: Store) -> tuple[int, int]:
    """Return the number of files and their bytes."""
    count, size = store.run("SELECT count(*), total(size) FROM backlog").fetchone()
    return count, int(size)


def entries(store: Store, *, new: bool) -> Iterator[Entry]:
    """Yield the new files, or the changed ones."""
    sql = """SELECT rowid, root, folder, name, stamp, sheet FROM backlog
        WHERE rowid > ? AND new = ? ORDER BY rowid LIMIT ?"""
    last_row = 0
    while rows := store.run(sql, [last_row, new, _PAGE]).fetchall():
        last_row = rows[-1][0]
        for _, root, folder, name, stamp, sheet in rows:
            yield Entry(Place(root, folder, name), stamp, sheet)
