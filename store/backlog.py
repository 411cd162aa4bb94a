"""The files that one run has still to read. A temporary table keeps a long list out of memory."""

from collections.abc import Iterator

from .database import Store
from .files import Place

_PAGE = 200


def start(store: Store) -> None:
    store.run("DROP TABLE IF EXISTS temp.backlog")
    store.run("CREATE TEMP TABLE backlog (root, folder, name, stamp, size, new)")


def add(store: Store, place: Place, stamp: str, size: int, *, new: bool) -> None:
    store.run("INSERT INTO backlog VALUES (?, ?, ?, ?, ?, ?)", [*place, stamp, size, new])


def totals(store: Store) -> tuple[int, int]:
    """Return the number of files and their bytes."""
    count, size = store.run("SELECT count(*), total(size) FROM backlog").fetchone()
    return count, int(size)


def entries(store: Store, *, new: bool) -> Iterator[tuple[Place, str]]:
    """Yield places with their stamps: of new files, or of changed ones."""
    last = 0
    sql = "SELECT rowid, root, folder, name, stamp FROM backlog WHERE rowid > ? AND new = ? ORDER BY rowid LIMIT ?"
    while rows := store.run(sql, [last, new, _PAGE]).fetchall():
        last = rows[-1][0]
        yield from ((Place(*row[1:4]), row[4]) for row in rows)
