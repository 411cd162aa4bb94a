"""Translate between the library's tracks and MPD's songs, whose paths start at a folder that MPD seldom tells."""

import contextlib
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import mpd

from ...search import TimbrelError, Track
from ...search.for_fronts import input_path
from ...search.players import songs
from ...search.players.matching import SAME_SECONDS, Song, is_same_name, names_in, shared_names
from .connection import Client, is_refusal

MpdSong = dict[str, Any]
"""As MPD describes a song: "file" is its path, and "range" the part of it that a queue plays."""

_MOST_NAMESAKES = 2000
_SAME_START_SECONDS = 0.5
_UNSENDABLE = re.compile("[\n\r\ud800-\udfff]")  # the protocol is lines of UTF-8, and MPD skips such files


class Playable(NamedTuple):
    """How to have MPD play a track."""

    uri: str
    seconds: tuple[float, float] | None = None
    """The part of the file to play, if not all."""


class _Mapping(NamedTuple):
    """A folder here, and its path in MPD."""

    local: Path
    remote: PurePosixPath


def _seconds(song: MpdSong) -> float:
    return float(song.get("duration") or song.get("time") or 0)


def start_of(song: MpdSong) -> float | None:
    return float(song["range"].partition("-")[0]) if "range" in song else None


def _may_be(song: MpdSong, path: Path, track: Track) -> bool:
    """Guard against another file of the same name, such as "01.flac"."""
    if track.cue_number is None and abs(_seconds(song) - track.duration) > SAME_SECONDS:
        return False
    if shared_names(song["file"], str(path)) > 1 or "/" not in song["file"]:
        return True
    return track.cue_number is None and is_same_name(str(song.get("title", "")), track.title or "")


class Catalogue:
    """What one MPD has. `folder` is its music folder as this machine knows it; if None, that is worked out."""

    def __init__(self, client: Client, library: Path, folder: Path | None) -> None:
        self._client = client
        self._library = library
        self._folder = Path(os.fsdecode(input_path(folder))) if folder else None
        self._mappings = [_Mapping(self._folder, PurePosixPath())] if self._folder else []
        if not folder:
            with contextlib.suppress(mpd.CommandError):  # MPD answers this only over a local socket
                told = client.config()
                told = told.get("music_directory", "") if isinstance(told, dict) else told
                if told and os.path.isdir(told):
                    self._mappings.append(_Mapping(Path(told).resolve(), PurePosixPath()))

    def song_at(self, uri: str) -> MpdSong | None:
        if _UNSENDABLE.search(uri):
            return None
        try:
            return next((song for song in self._client.lsinfo(uri) if song.get("file") == uri), None)
        except mpd.CommandError as error:
            if is_refusal(error):
                raise
            return None

    def _mapped(self, path: Path) -> Iterator[str]:
        for local, remote in self._mappings:
            if path.is_relative_to(local):
                uri = str(remote / path.relative_to(local).as_posix())
                yield from dict.fromkeys([uri, *(unicodedata.normalize(form, uri) for form in ("NFC", "NFD"))])

    def _learn(self, path: Path, track: Track) -> None:
        """Look through MPD for the song whose path ends most like `path`, and note how the two paths start."""
        tail = "/".join(path.parts[-2:]) if path != track.path else path.name  # "track0001" alone says nothing
        if self._folder or _UNSENDABLE.search(tail):
            return
        namesakes = [self.song_at("/".join(path.parts[first:])) for first in range(1, len(path.parts))]
        if not any(song and _may_be(song, path, track) for song in namesakes):
            namesakes = self._client.search("file", tail, "window", f"0:{_MOST_NAMESAKES}")
        uris = [song["file"] for song in namesakes if song and _may_be(song, path, track)]
        counts = [shared_names(uri, str(path)) for uri in uris]
        shared = max(counts, default=0)
        if shared and counts.count(shared) == 1:
            remote = PurePosixPath(uris[counts.index(shared)])
            self._mappings.append(_Mapping(path.parents[shared - 1], remote.parents[shared - 1]))

    def _find(self, path: Path, track: Track) -> MpdSong | None:
        """Return MPD's song for the path of a track's file, or for its path within its cue sheet."""
        if song := next(filter(None, map(self.song_at, self._mapped(path))), None):
            return song
        self._learn(path, track)
        return next(filter(None, map(self.song_at, self._mapped(path))), None)

    def playable(self, track: Track) -> Playable | None:
        """Say how MPD can play a track or its passage. None means that MPD lacks it."""
        start, end = track.played
        part = (round(track.start + start, 3), round(track.start + end, 3))
        if track.cue_number is None:
            song = self._find(track.path, track)
            return Playable(song["file"], part if track.passage else None) if song else None
        if track.cue_sheet and track.cue_number:  # MPD shows a sheet as a folder of its tracks
            song = self._find(track.cue_sheet / f"track{track.cue_number:04}", track)
            starts_alike = song is not None and abs((start_of(song) or 0) - track.start) <= SAME_SECONDS
            if song and starts_alike and not track.passage:
                return Playable(song["file"])
        song = self._find(track.path, track)
        return Playable(song["file"], part) if song else None

    def music_folder(self) -> Path | None:
        """Return the folder here at which MPD's paths start, as far as that has been learned."""
        return next((local for local, remote in self._mappings if not remote.parts), None)

    def track_of(self, song: MpdSong) -> Track | None:
        """Find the indexed track that a song of MPD's queue is."""
        uri = song["file"]
        if "://" in uri or not names_in(uri):
            return None
        start = start_of(song)
        described = Song(id=uri, path=uri, duration=_seconds(song) if start is None else 0)
        folders = dict.fromkeys([self.music_folder(), self._folder])
        tracks = next(filter(None, (songs.tracks_at(self._library, described, folder) for folder in folders)), [])
        started = [track for track in tracks if track.start <= (start or 0) + _SAME_START_SECONDS]
        return started[-1] if started else next(iter(tracks), None)

    def playing(self) -> Track:
        song = self._client.currentsong()
        if not song:
            raise TimbrelError("MPD is playing nothing; start it, or name a track")
        if track := self.track_of(song):
            return track
        if "://" in song["file"]:
            raise TimbrelError("MPD is playing a stream, which is not in the library; name a track")
        raise TimbrelError(
            f"MPD is playing {song['file']}, which is not in the library; index its folder, or give --mpd-folder"
        )
