"""Files and their tracks. A file's row follows its audio: when the audio leaves, the row is kept as missing."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..database import Store
from ..text import fold, searchable, stem_of
from . import roots

Tags = dict[str, list[str]]
LONGEST_VALUE = 1000  # characters
MOST_VALUES = 50  # of one tag
MOST_COPIES = 20  # of one recording, that are looked at to tell whether a file has moved
_SURROGATES = re.compile("[\ud800-\udfff]")


def tidy(values: Iterable[str]) -> list[str]:
    """Trim a tag's values, drop empty and repeated ones, and keep to the limits."""
    distinct: dict[str, None] = {}
    for value in values:
        storable = _SURROGATES.sub("\ufffd", value[:LONGEST_VALUE])
        if trimmed := storable.strip(" \t\r\n\ufeff"):
            distinct[trimmed] = None
    return list(distinct)[:MOST_VALUES]


class Place(NamedTuple):
    """Where a file is: a root's id, a folder relative to it, and a name."""

    root: int
    folder: bytes
    name: bytes


@dataclass(frozen=True)
class NewTrack:
    cue_number: int
    """0 for a whole file."""
    sound: int
    tags: Tags


_AT = "root = ? AND folder = ? AND name = ? AND NOT missing"


def stamps(store: Store, root: int, folder: bytes) -> dict[bytes, str]:
    """Return the stamp (size and times) that each file of a folder had when it was last read."""
    sql = "SELECT name, stamp FROM files WHERE root = ? AND missing = 0 AND folder = ?"
    return dict(store.run(sql, [root, folder]))


def is_known(store: Store, place: Place) -> bool:
    return store.value(f"SELECT 1 FROM files WHERE {_AT}", place) is not None


def folders(store: Store, root: int) -> list[bytes]:
    return [row[0] for row in store.run("SELECT DISTINCT folder FROM files WHERE root = ? AND missing = 0", [root])]


def mark_missing(store: Store, place: Place) -> None:
    """Hide a file's tracks until it turns up again or is pruned."""
    store.run(f"UPDATE tracks SET missing = 1 WHERE file IN (SELECT id FROM files WHERE {_AT})", place)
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


def outdate(store: Store, place: Place) -> None:
    """Have a file read again, though it has not changed."""
    store.run(f"UPDATE files SET stamp = '' WHERE {_AT}", place)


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
) -> None:
    """Record a music file at `place`, in the existing `row` if given, whose tracks then keep their ids."""
    if store.value(f"SELECT id FROM files WHERE {_AT}", place) != row:
        mark_missing(store, place)
    file = store.value(
        """INSERT INTO files (id, root, folder, name, stamp, digest, warning, sheet, stem)
        VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9) ON CONFLICT (id) DO UPDATE
        SET root = ?2, folder = ?3, name = ?4, stamp = ?5, warning = ?7, sheet = ?8, stem = ?9, missing = 0
        RETURNING id""",
        [row, *place, stamp, digest, warning, sheet, stem_of(place.name)],
    )
    numbers = json.dumps([track.cue_number for track in tracks])
    store.run(
        "DELETE FROM tracks WHERE file = ? AND cue_number NOT IN (SELECT value FROM json_each(?))", [file, numbers]
    )
    root_name = os.path.basename(store.value("SELECT path FROM roots WHERE id = ?", [place.root]))
    folder = os.fsdecode(place.folder or root_name)
    stem = os.fsdecode(os.path.splitext(place.name)[0])
    for track in tracks:
        _save_track(store, file, track, folder, stem)


def _save_track(store: Store, file: int, track: NewTrack, folder: str, stem: str) -> None:
    """`folder` and `stem` are those of the file. They are searched and sorted by, as tags are."""
    tags = track.tags
    sort_key = _sort_key(folder, stem, track.cue_number)
    values = [track.sound, year_of(tags), song_of(tags), sort_key, json.dumps(tags), file, track.cue_number]
    # An upsert would use up an id at every refresh.
    track_id = store.value(
        """UPDATE tracks SET sound = ?, year = ?, song = ?, sort_key = ?, tags = ?, missing = 0
        WHERE file = ? AND cue_number = ? RETURNING id""",
        values,
    )
    if track_id is None:
        track_id = store.value(
            """INSERT INTO tracks (sound, year, song, sort_key, tags, file, cue_number)
            VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING id""",
            values,
        )
    columns = [
        tags.get("title", [stem]),
        tags.get("artist", []) + tags.get("album_artist", []),
        tags.get("album", []),
        tags.get("genre", []),
        [*tags.get("composer", []), folder, stem],
    ]
    store.run(
        "INSERT OR REPLACE INTO words (rowid, title, artist, album, genre, other) VALUES (?, ?, ?, ?, ?, ?)",
        [track_id, *map(searchable, columns)],
    )


def year_of(tags: Tags) -> int | None:
    found = re.search(r"(?<![0-9])[12][0-9]{3}", " ".join(tags.get("date", [])))
    return int(found[0]) if found else None


def song_of(tags: Tags) -> str | None:
    """Name the song by artist and title, where it has both."""
    if "artist" not in tags or "title" not in tags:
        return None
    return searchable(tags["artist"][:1]) + "|" + searchable(tags["title"])


def _sort_key(folder: str, stem: str, cue_number: int) -> str:
    """Sort by folder and name, with numbers in their natural order, as a file manager does."""
    key = fold(f"{folder}\x01{stem}\x01{cue_number}")
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(5), key)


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
    store.run(f"DELETE FROM scores WHERE (digest, start, stop) IN (SELECT digest, start, stop {unused})")
    store.run(f"DELETE {unused}")
    return count
