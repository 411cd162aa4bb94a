"""Tracks: a file's tags as they are stored, searched and sorted by."""

import json
import os
from dataclasses import dataclass

from ..database import Store
from ..tags import albums
from ..tags.artists import song_of
from ..tags.dates import year_of
from ..tags.values import Tags
from ..text import searchable

LEAD_IN = -1  # the cue number of the audio before a sheet's first track


@dataclass(frozen=True)
class NewTrack:
    cue_number: int
    """0 for a whole file."""
    sound: int
    tags: Tags


def folder_and_stem(root: bytes, folder: bytes, name: bytes) -> tuple[str, str]:
    """Return the words of a file's place, which are searched and sorted by as tags are."""
    return os.fsdecode(folder or os.path.basename(root)), os.fsdecode(os.path.splitext(name)[0])


def replace_all(store: Store, file: int, tracks: list[NewTrack], folder: str, stem: str) -> None:
    """Give a file these tracks. One whose cue number it already has keeps its id."""
    numbers = json.dumps([track.cue_number for track in tracks])
    store.run(
        "DELETE FROM tracks WHERE file = ? AND cue_number NOT IN (SELECT value FROM json_each(?))", [file, numbers]
    )
    for track in tracks:
        track_id = _save(store, file, track, albums.sort_key(track.tags, folder, stem, track.cue_number))
        _save_words(store, track_id, track.tags, folder, stem)
        store.run("DELETE FROM discs WHERE track = ?", [track_id])
        album = albums.album_name(track.tags)
        if album and albums.position_of(track.tags, folder).disc:
            store.run("INSERT INTO discs (track, album) VALUES (?, ?)", [track_id, album])


def _save(store: Store, file: int, track: NewTrack, sort_key: str) -> int:
    tags = track.tags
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
    return int(track_id)


def _save_words(store: Store, track: int, tags: Tags, folder: str, stem: str) -> None:
    def values(*names: str) -> list[str]:
        return [value for name in names for value in tags.get(name, [])]

    columns = [
        values("title") or [stem],
        values("artist", "album_artist", "credited"),
        values("album"),
        values("genre"),
        [*values("composer", "conductor", "performer", "work"), *folder.split("/"), stem],
    ]
    store.run(
        "INSERT OR REPLACE INTO words (rowid, title, artist, album, genre, other) VALUES (?, ?, ?, ?, ?, ?)",
        [track, *map(searchable, columns)],
    )


def last_id(store: Store) -> int:
    """Return the greatest id that a track has had."""
    return int(store.value("SELECT seq FROM sqlite_sequence WHERE name = 'tracks'") or 0)


def hand_over_ids(store: Store, old_file: int, new_file: int) -> None:
    """Delete the tracks of `old_file`, and give their ids to those of `new_file` that have the same cue numbers."""
    pairs = store.run(
        """SELECT old.id, new.id FROM tracks AS old JOIN tracks AS new USING (cue_number)
        WHERE old.file = ? AND new.file = ?""",
        [old_file, new_file],
    ).fetchall()
    store.run("DELETE FROM tracks WHERE file = ?", [old_file])
    for pair in pairs:
        store.run("UPDATE tracks SET id = ? WHERE id = ?", pair)
        store.run("UPDATE words SET rowid = ? WHERE rowid = ?", pair)
