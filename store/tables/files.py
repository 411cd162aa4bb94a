"""Files and their tracks. A file's row follows its audio: when the audio leaves, the row is kept as missing."""

from collections.abc import Iterator
from typing import NamedTuple

from .. import paths
from ..database import Store
from ..text import stem_of
from . import roots
from .tracks import NewTrack, folder_and_stem, replace_all

MOST_COPIES = 20  # of one recording, that are looked at to tell whether a file has moved
# These tables name a sound by its digest, start and stop.
_TIED_TO_AUDIO = ("corrections", "descriptor_corrections", "scores")


class Place(NamedTuple):
    """Where a file is: a root's id, a folder relative to it, and a name."""

    root: int
    folder: bytes
    name: bytes


_AT = "root = ? AND folder = ? AND name = ? AND NOT missing"


def stamps(store: Store, root: int, folder: bytes) -> dict[bytes, str]:
    """Return the stamp (size and times) that each file of a folder had when it was last read."""
    sql = "SELECT name, stamp FROM files WHERE root = ? AND missing = 0 AND folder = ?"
    return dict(store.run(sql, [root, folder]))


def fingerprint(stamps: dict[bytes, str]) -> int:
    """Sum up the stamps of a folder's files, which are in the order of their names."""
    return hash((b"/".join(stamps), "/".join(stamps.values())))


def fingerprints(store: Store, root: int, top: bytes) -> dict[bytes, int]:
    """Return the `fingerprint` that a root's folder `top`, and each below it, had. One query for all is much faster."""
    # SQLite reads the names in order from an index. If it did not, folders would only be compared file by file.
    select = """SELECT folder, CAST(group_concat(name, '/') AS BLOB), group_concat(stamp, '/') FROM files
        WHERE root = ?1 AND missing = 0 {} GROUP BY folder""".format
    if top:
        sql = select("AND folder = ?2") + " UNION ALL " + select("AND folder >= ?3 AND folder < ?4")
        rows = store.run(sql, [root, top, *paths.range_below(top)])
    else:
        rows = store.run(select(""), [root])
    return {folder: hash((names, folder_stamps)) for folder, names, folder_stamps in rows}


def id_at(store: Store, place: Place) -> int | None:
    number: int | None = store.value(f"SELECT id FROM files WHERE {_AT}", place)
    return number


def mark_missing(store: Store, place: Place) -> None:
    """Hide a file's tracks until it turns up again or is pruned."""
    store.run(f"UPDATE tracks SET missing = 1 WHERE file IN (SELECT id FROM files WHERE {_AT})", place)
    store.run(f"DELETE FROM unread WHERE file IN (SELECT id FROM files WHERE {_AT})", place)
    store.run(f"DELETE FROM files WHERE {_AT} AND digest IS NULL", place)
    store.run(f"UPDATE files SET missing = 1 WHERE {_AT}", place)


def save_other(
    store: Store,
    place: Place,
    stamp: str,
    *,
    failure: str | None = None,
    warning: str | None = None,
    is_score: bool = False,
) -> None:
    """Remember a file that has no tracks: one that failed, or one that is not music."""
    mark_missing(store, place)
    store.run(
        """INSERT INTO files (root, folder, name, stamp, failure, warning, stem, is_score)
        VALUES (?, ?, ?, ?, ?, ?, ?, ?)""",
        [*place, stamp, failure, warning, stem_of(place.name), is_score],
    )


def sheets(store: Store, root: int, folder: bytes) -> dict[bytes, str]:
    """Return what cue sheets said of the files of a folder when each was last read."""
    sql = "SELECT name, sheet FROM files WHERE root = ? AND folder = ? AND NOT missing AND sheet IS NOT NULL"
    return dict(store.run(sql, [root, folder]))


def digests(store: Store, root: int, folder: bytes) -> dict[bytes, bytes]:
    """Return the digest of the audio of each of a folder's music files."""
    sql = "SELECT name, digest FROM files WHERE root = ? AND folder = ? AND NOT missing AND digest IS NOT NULL"
    return dict(store.run(sql, [root, folder]))


def mark_unread(store: Store, place: Place) -> None:
    """Have a file's tags and sheet read again, though it has not changed."""
    store.run(f"INSERT OR IGNORE INTO unread SELECT id FROM files WHERE {_AT}", place)


def mark_read(store: Store, place: Place) -> None:
    store.run(f"DELETE FROM unread WHERE file IN (SELECT id FROM files WHERE {_AT})", place)
    store.run(f"UPDATE files SET stem = ? WHERE {_AT}", [stem_of(place.name), *place])


def unread_folders(store: Store, root: int) -> set[bytes]:
    sql = "SELECT DISTINCT folder FROM unread CROSS JOIN files ON files.id = file WHERE root = ?"
    return {row[0] for row in store.run(sql, [root])}


def unread_names(store: Store, root: int, folder: bytes) -> set[bytes]:
    sql = "SELECT name FROM files CROSS JOIN unread ON files.id = file WHERE root = ? AND folder = ? AND NOT missing"
    return {row[0] for row in store.run(sql, [root, folder])}


def replace_digest(store: Store, old: bytes, new: bytes, *, size: int, seconds: float) -> None:
    """Give the audio of a file of `size` bytes a new digest. An analysis of less than `seconds` is outdated."""
    is_of_other_audio = store.value("SELECT 1 FROM files WHERE digest = ? AND stamp NOT LIKE ?", [old, f"{size}:%"])
    if not is_of_other_audio and not store.value("SELECT 1 FROM sounds WHERE digest = ?", [new]):
        store.run(
            """UPDATE results SET version = '' WHERE sound IN
            (SELECT id FROM sounds WHERE digest = ? AND stop < 0 AND start + duration < ?)""",
            [old, seconds],
        )
        store.run("UPDATE sounds SET digest = ? WHERE digest = ?", [new, old])
        for table in _TIED_TO_AUDIO:
            store.run(f"UPDATE OR IGNORE {table} SET digest = ? WHERE digest = ?", [new, old])


def missing_tracks(store: Store) -> int:
    return int(store.value("SELECT count(*) FROM tracks WHERE missing = 1"))


def forget_failures(store: Store, root: int) -> None:
    """Forget a root's files that have no tracks, so that they are read again."""
    store.run("DELETE FROM files WHERE root = ? AND digest IS NULL", [root])


def outdate_failures(store: Store, reader: str) -> None:
    """Have the files that failed read again, unless it was this same `reader` that last ran."""
    if store.setting("reader") != reader:
        store.run("UPDATE files SET stamp = '' WHERE failure IS NOT NULL")
        store.set_setting("reader", reader)


class KnownCopy(NamedTuple):
    """A known file with some given audio."""

    id: int
    place: Place
    path: bytes
    stamp: str
    missing: bool


def known_copies(store: Store, digest: bytes, place: Place) -> list[KnownCopy]:
    """List the files with this audio that the one at `place` may have been. Of thousands of copies, only some."""
    # Up to MOST_COPIES each of the listed and the missing ones, and as many again of those with the same name.
    groups = " UNION ".join(
        f"SELECT * FROM (SELECT id FROM files WHERE digest = ?1 AND missing = {missing} {named} LIMIT {MOST_COPIES})"
        for missing in (0, 1)
        for named in ("", "AND name = ?4")
    )
    rows = store.run(
        f"""SELECT files.id, root, folder, name, roots.path, stamp, missing FROM files JOIN roots ON roots.id = root
        WHERE files.id IN ({groups} UNION SELECT id FROM files
            WHERE +digest = ?1 AND root = ?2 AND folder = ?3 AND name = ?4 AND NOT missing) ORDER BY files.id""",
        [digest, *place],
    )
    return [
        KnownCopy(number, Place(root, folder, name), roots.absolute(path, folder, name), stamp, bool(missing))
        for number, root, folder, name, path, stamp, missing in rows
    ]


def save(
    store: Store,
    place: Place,
    *,
    row: int | None,
    stamp: str,
    digest: bytes,
    sheet: str | None,
    warning: str | None,
    tracks: list[NewTrack],
) -> int:
    """Record a music file at `place`, and return its id. If it has an existing `row`, its tracks keep their ids."""
    if id_at(store, place) != row:
        mark_missing(store, place)
    file = store.value(
        """INSERT INTO files (id, root, folder, name, stamp, digest, warning, sheet, stem)
        VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9) ON CONFLICT (id) DO UPDATE
        SET root = ?2, folder = ?3, name = ?4, stamp = ?5, digest = ?6, warning = ?7, sheet = ?8, stem = ?9,
            missing = 0
        RETURNING id""",
        [row, *place, stamp, digest, warning, sheet, stem_of(place.name)],
    )
    store.run("DELETE FROM unread WHERE file = ?", [file])
    root_path = store.value("SELECT path FROM roots WHERE id = ?", [place.root])
    replace_all(store, file, tracks, *folder_and_stem(root_path, place.folder, place.name))
    return int(file)


class FileProblem(NamedTuple):
    path: bytes
    reason: str


def failures(store: Store) -> list[FileProblem]:
    return list(_problems(store, "failure", joins=""))


def warnings(store: Store) -> list[FileProblem]:
    """List what was amiss in files, and in their audio."""
    of_files = _problems(store, "files.warning", joins="")
    of_sounds = _problems(
        store, "sounds.warning", joins="JOIN tracks ON file = files.id JOIN sounds ON sounds.id = sound"
    )
    return sorted({*of_files, *of_sounds})


def _problems(store: Store, column: str, *, joins: str) -> Iterator[FileProblem]:
    for root, folder, name, reason in store.run(
        f"""SELECT path, folder, name, {column} FROM files JOIN roots ON roots.id = root {joins}
        WHERE {column} IS NOT NULL AND NOT files.missing ORDER BY 1, 2, 3"""
    ):
        yield FileProblem(roots.absolute(root, folder, name), reason)


def prune(store: Store) -> int:
    """Delete missing files and every analysis that no track uses. Return the number of tracks deleted."""
    count = missing_tracks(store)
    store.run("DELETE FROM files WHERE missing")
    unused = "FROM sounds WHERE id NOT IN (SELECT sound FROM tracks)"
    for table in _TIED_TO_AUDIO:
        store.run(f"DELETE FROM {table} WHERE (digest, start, stop) IN (SELECT digest, start, stop {unused})")
    store.run(f"DELETE {unused}")
    return count
