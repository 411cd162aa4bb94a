"""A player's songs as the library's tracks: one at a time, or all of a server's, which are then kept."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...store import query
from ...store.database import Store
from ...store.errors import optional_write
from ...store.tables import server_songs
from ..connection import open_store, read_snapshot
from ..track import Track, track_of
from ..tracks import lookup
from .matching import SAME_SECONDS, Matcher, Song, names_in


def _file_like(store: Store, song: Song) -> int | None:
    name = os.fsencode("".join(names_in(song.path)[-1:]))
    return Matcher(server_songs.music_files(store, name=name or b"/", size=song.size or -1)).file_of(song)


def tracks_at(library: Path, song: Song, folder: Path | None) -> list[Track]:
    """Find the tracks of a song whose path is real, and starts at `folder` or at some folder that is not known."""
    with read_snapshot(library) as store:
        if folder:
            return [track_of(row) for row in lookup.indexed_at(store, os.path.join(folder, song.path))]
        # The player's folder may lie above the library's, or have it under another name.
        names = song.path.split("/")
        for first in range(len(names)):
            rows = lookup.indexed_at(store, "/".join(names[first:]), None)
            length = sum(row.duration for row in rows)
            if rows and (not song.duration or abs(song.duration - length) <= SAME_SECONDS):
                return [track_of(row) for row in rows]
        if rows := lookup.indexed_at(store, song.path, None):
            return [track_of(row) for row in rows]
        file = _file_like(store, song)
        return [track_of(row) for row in query.track_rows(store, server_songs.tracks_of_file(store, file or 0))]


@dataclass(frozen=True)
class SongMap:
    """The songs of one server that are in the library."""

    files: dict[str, int]
    """The file of each song."""
    songs: dict[int, str]
    """The song of each track. A server has none for a cue track."""
    state: str | None
    """What the server and the library were like when they were matched; None if they never were."""

    @classmethod
    def of(cls, store: Store, files: dict[str, int], state: str | None) -> "SongMap":
        track_of_file = server_songs.whole_file_tracks(store)
        return cls(files, {track_of_file[file]: song for song, file in files.items() if file in track_of_file}, state)


def kept_map(library: Path, server: str) -> SongMap:
    with read_snapshot(library) as store:
        return SongMap.of(store, *server_songs.load(store, server))


def library_state(library: Path) -> str:
    with read_snapshot(library) as store:
        return server_songs.library_state(store)


def match_all(library: Path, songs: Iterable[Song]) -> tuple[dict[str, int], list[Song]]:
    """Return the file of each song, and the songs that have none."""
    with read_snapshot(library) as store:
        matcher = Matcher(server_songs.music_files(store))
    files = {}
    unmatched = []
    for song in songs:
        if file := matcher.file_of(song):
            files[song.id] = file
        else:
            unmatched.append(song)
    return files, unmatched


def keep_map(library: Path, server: str, files: dict[str, int], state: str) -> SongMap:
    """Store a server's matches, if the library can be written."""
    with open_store(library) as store:
        with optional_write(library, "the match with the server's songs"), store.transaction():
            server_songs.save(store, server, files.items(), state)
        return SongMap.of(store, files, state)


def tracks_of(library: Path, known: SongMap, songs: Sequence[Song]) -> list[int]:
    """Return the ids of some songs' tracks. A single song that is newer than the map is looked for afresh."""
    with read_snapshot(library) as store:
        files = [known.files[song.id] for song in songs if song.id in known.files]
        if len(songs) == 1 and not files:
            files = [_file_like(store, songs[0]) or 0]
        return [track for file in files for track in server_songs.tracks_of_file(store, file)]


def songs_of(library: Path, known: SongMap, tracks: Sequence[Track]) -> list[str | None]:
    """Return each track's song, or else that of a copy of it, or else None."""
    with read_snapshot(library) as store:
        rows = query.track_rows(store, [track.id or 0 for track in tracks])
        copies = {row.id: [row.id, *query.tracks_of_sound(store, row.sound)] for row in rows}
    found = ((known.songs[copy] for copy in copies.get(track.id or 0, []) if copy in known.songs) for track in tracks)
    return [next(songs, None) for songs in found]
