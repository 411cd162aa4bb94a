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
    SAMPLE = 2
    """A new file that stands for its album, so that searches soon cover the whole collection."""
    NEW = 3


class Entry(NamedTuple):
    """A file to read, with the stamp that it had when it was found."""

    place: Place
    stamp: str
    sheet: str | None
    """What a cue sheet beside the file says of it."""
    digest: bytes | None
    """That of its audio, if the file is unchanged."""
    size: int
    """The bytes to read; 0 if only its tags are wanted."""


def start(store: Store) -> None:
    """Begin an empty backlog."""
    store.run("DROP TABLE IF EXISTS temp.backlog")
    store.run("CREATE TEMP TABLE backlog (root, folder, name, stamp, sheet, digest, size, kind)")


def add(store: Store, entry: Entry, kind: Kind) -> None:
    values = [*entry.place, entry.stamp, entry.sheet, entry.digest, entry.size, kind]
    store.run("INSERT INTO backlog VALUES (?, ?, ?, ?, ?, ?, ?, ?)", values)


def drop_lone_sample(store: Store) -> None:
    """If only one album is new, read its files in their order, which their ids then follow."""
    if store.value("SELECT count(*) FROM backlog WHERE kind = ?", [Kind.SAMPLE]) == 1:
        store.run("UPDATE backlog SET kind = ? WHERE kind = ?", [Kind.NEW, Kind.SAMPLE])


def sizes(store: Store, *kinds: Kind) -> Iterator[tuple[bytes, int]]:
    """Yield the name and the size of each file of these kinds."""
    yield from store.run(
        "SELECT name, size FROM backlog WHERE kind IN (SELECT value FROM json_each(?))", [json.dumps(kinds)]
    )


def entries(store: Store, kind: Kind) -> Iterator[Entry]:
    sql = """SELECT rowid, root, folder, name, stamp, sheet, digest, size FROM backlog
        WHERE rowid > ? AND kind = ? ORDER BY rowid LIMIT ?"""
    last_row = 0
    while rows := store.run(sql, [last_row, kind, _PAGE]).fetchall():
        last_row = rows[-1][0]
        for _, root, folder, name, *rest in rows:
            yield Entry(Place(root, folder, name), *rest)
