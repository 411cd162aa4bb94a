"""The files that one run has still to read. A temporary table keeps a long list out of memory."""

import json
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from ..database import Store
from .files import Place

_PAGE = 200


class Kind(IntEnum):
    """Why a file is read. They are read in this order: only after the changed ones is it clear which audio has left."""

    UNCHANGED = 0
    """Only its tags and its sheet are wanted again."""
    CHANGED = 1
    NEW = 2


class Entry(NamedTuple):
    """A file to read, with the stamp that it had when it was found."""

    place: Place
    stamp: str
    sheet: str | None
    """What a cue sheet beside the file says of it."""
    digest: bytes | None = None
    """That of its audio, if the file is unchanged."""


def start(store: Store) -> None:
    """Begin an empty backlog."""
    store.run("DROP TABLE IF EXISTS temp.backlog")
    store.run("CREATE TEMP TABLE backlog (root, folder, name, stamp, sheet, digest, size, kind)")


def add(store: Store, entry: Entry, size: int, kind: Kind) -> None:
    values = [*entry.place, entry.stamp, entry.sheet, entry.digest, size, kind]
    store.run("INSERT INTO backlog VALUES (?, ?, ?, ?, ?, ?, ?, ?)", values)


def totals(store: Store, *kinds: Kind) -> tuple[int, int]:
    """Return the number of files of these kinds, and their bytes."""
    sql = "SELECT count(*), total(size) FROM backlog WHERE kind IN (SELECT value FROM json_each(?))"
    count, size = store.run(sql, [json.dumps(kinds)]).fetchone()
    return count, int(size)


def entries(store: Store, kind: Kind) -> Iterator[Entry]:
    sql = """SELECT rowid, root, folder, name, stamp, sheet, digest FROM backlog
        WHERE rowid > ? AND kind = ? ORDER BY rowid LIMIT ?"""
    last_row = 0
    while rows := store.run(sql, [last_row, kind, _PAGE]).fetchall():
        last_row = rows[-1][0]
        for _, root, folder, name, *rest in rows:
            yield Entry(Place(root, folder, name), *rest)
