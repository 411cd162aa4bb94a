"""The library's own folders, artists, albums and genres, for the page to offer as a filter's value."""

import os
from collections import Counter
from pathlib import Path
from typing import Literal

from ...store import query, text
from ...store.database import Store
from ...store.selection import Selection
from ...store.tags.values import real_values
from ..connection import read_snapshot

Subject = Literal["folder", "artist", "album", "genre"]
MOST_CHOICES = 50
_MOST_READ_TRACKS = 20_000  # typing narrows them, so a rare value is still found
_TAGS = {"artist": ["artist", "album_artist"], "album": ["album"], "genre": ["genre"]}


def _folders(store: Store, typed: str) -> list[str]:
    """The shallowest come first."""
    wanted = text.fold(typed)
    folders = (os.fsdecode(folder) for folder in query.folders_with_tracks(store))
    matching = [folder for folder in folders if wanted in text.fold(folder)]
    return sorted(matching, key=lambda folder: (folder.count(os.sep), folder))


def _tag_values(store: Store, subject: str, typed: str) -> list[str]:
    """The commonest come first."""
    counts: Counter[tuple[str, str]] = Counter()
    for tags in query.tags_of_some(store, Selection(words=typed), _MOST_READ_TRACKS):
        counts.update((name, value) for name in _TAGS[subject] for value in tags.get(name, []))
    wanted = text.fold(typed)
    matching = [
        value
        for (name, value), _ in counts.most_common()
        if wanted in text.fold(value) and real_values({name: [value]}, name)
    ]
    return list(dict.fromkeys(matching))


def choices(folder: Path, subject: Subject, typed: str) -> list[str]:
    """List the values that contain what was typed, whatever its case and accents."""
    with read_snapshot(folder) as store:
        found = _folders(store, typed.strip()) if subject == "folder" else _tag_values(store, subject, typed.strip())
    return found[:MOST_CHOICES]
