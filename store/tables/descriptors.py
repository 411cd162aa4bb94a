"""Each track's descriptors, as searches read them. They are derived from corrections, tags and results.

A track has no row until its value is known. A row whose value is NULL says that the track has no such thing.
"""

import json
from collections.abc import Mapping
from typing import Literal, NamedTuple

from ..database import Store
from ..stored_values import tags_or_none
from ..tags.values import Tags
from .sounds import Span

_TAG_KEYS = "descriptor_tags"  # the setting that holds the keys with which tags were last read


class Known(NamedTuple):
    value: float | str | None
    source: Literal["correction", "tag", "analysis"]


class TaggedTrack(NamedTuple):
    id: int
    sound: int
    span: Span
    tags: Tags


def tracks_with(store: Store, column: Literal["sound", "file"], key: int) -> list[TaggedTrack]:
    """List the tracks of a sound or of a file, the missing ones too."""
    rows = store.run(
        f"""SELECT tracks.id, sound, CAST(tags AS BLOB), digest, start, stop
        FROM tracks CROSS JOIN sounds ON sounds.id = sound WHERE {column} = ?""",
        [key],
    )
    return [
        TaggedTrack(track, sound, Span.from_key(*span), tags_or_none(tags) or {}) for track, sound, tags, *span in rows
    ]


def corrections(store: Store, span: Span) -> dict[str, float | str | None]:
    sql = "SELECT name, value FROM descriptor_corrections WHERE digest = ? AND start = ? AND stop = ?"
    return dict(store.run(sql, span.key()))


def correct(store: Store, span: Span, name: str, value: float | str | None) -> None:
    """Record the user's value. None says that the recording has no such thing."""
    store.run("INSERT OR REPLACE INTO descriptor_corrections VALUES (?, ?, ?, ?, ?)", [*span.key(), name, value])


def withdraw(store: Store, span: Span, name: str) -> None:
    sql = "DELETE FROM descriptor_corrections WHERE digest = ? AND start = ? AND stop = ? AND name = ?"
    store.run(sql, [*span.key(), name])


def of_track(store: Store, track: int) -> dict[str, Known]:
    rows = store.run("SELECT name, value, source FROM descriptors WHERE track = ?", [track])
    return {name: Known(value, source) for name, value, source in rows}


def save(store: Store, track: int, known: Mapping[str, Known]) -> None:
    store.run("DELETE FROM descriptors WHERE track = ?", [track])
    for name, (value, source) in known.items():
        store.run("INSERT INTO descriptors VALUES (?, ?, ?, ?)", [track, name, value, source])


def count_lacking(store: Store, name: str) -> int:
    """Count the listed tracks whose value is not known yet."""
    # Three counts of indexes are much faster than a look at each track.
    sql = """SELECT (SELECT count(*) FROM tracks WHERE missing = 0) - (SELECT count(*) FROM descriptors WHERE name = ?1)
        + (SELECT count(*) FROM tracks CROSS JOIN descriptors ON track = id WHERE missing = 1 AND name = ?1)"""
    return int(store.value(sql, [name]))


def want_tags(store: Store, keys_by_name: Mapping[str, tuple[str, ...]]) -> None:
    """Have every file's tags read again, unless they were last read with these keys."""
    wanted = json.dumps(keys_by_name, sort_keys=True)
    if wanted != (store.setting(_TAG_KEYS) or "{}"):
        store.run("INSERT OR IGNORE INTO unread SELECT id FROM files WHERE NOT missing AND digest IS NOT NULL")
        store.set_setting(_TAG_KEYS, wanted)
