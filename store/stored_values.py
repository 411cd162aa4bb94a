"""Read and clear the values that SQLite's own check cannot judge: what is inside a row's JSON, and the word index."""

import json
import sqlite3
from typing import Any

from .database import Store
from .errors import primary_code
from .tags.values import Tags


def _parsed(text: bytes | None) -> Any:
    """Return None for what is not JSON."""
    try:
        return json.loads((text or b"").decode())
    except ValueError:
        return None


def summary(store: Store, sound: int) -> Any:
    return _parsed(store.value("SELECT CAST(summary AS BLOB) FROM summaries WHERE sound = ?", [sound]))


def detected(store: Store, sound: int) -> dict[str, float]:
    """Return the names that filters match in a sound, with their probabilities."""
    return dict(store.run("SELECT name, score FROM heard WHERE sound = ?", [sound]))


def ranges(store: Store, sound: int) -> dict[str, Any]:
    rows = store.run("SELECT name, CAST(ranges AS BLOB) FROM timelines WHERE sound = ?", [sound])
    return {name: _parsed(text) for name, text in rows}


def tags_or_none(text: bytes | None) -> Tags | None:
    """Return None for tags that are damaged."""
    value = _parsed(text)
    return value if isinstance(value, dict) and all(isinstance(values, list) for values in value.values()) else None


def tracks_with_damaged_tags(store: Store) -> list[int]:
    rows = store.run("SELECT id, CAST(tags AS BLOB) FROM tracks")
    return [track for track, tags in rows if tags_or_none(tags) is None]


def clear_tags(store: Store, track: int) -> None:
    """Leave a track without tags until its file is read again."""
    store.run("UPDATE tracks SET tags = '{}' WHERE id = ?", [track])
    store.run("INSERT OR IGNORE INTO unread SELECT file FROM tracks WHERE id = ? AND NOT missing", [track])


def are_words_intact(store: Store) -> bool:
    """Compare the full-text index with its texts. SQLite counts that as a write, so a read-only library passes."""
    try:
        store.run("INSERT INTO words (words) VALUES ('integrity-check')")
    except sqlite3.DatabaseError as error:
        return primary_code(error) != sqlite3.SQLITE_CORRUPT
    return True


def rebuild_words(store: Store) -> None:
    store.run("INSERT INTO words (words) VALUES ('rebuild')")
