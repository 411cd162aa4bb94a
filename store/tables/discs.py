"""Bring together the discs of an album that lie in folders whose names do not show it."""

import json
from dataclasses import dataclass, field
from typing import NamedTuple

from ..database import Store
from ..tags import albums
from ..tags.artists import artist_keys
from ..tags.values import Tags, real_values
from ..text import name_key
from .tracks import folder_and_stem


class _DiscTrack(NamedTuple):
    id: int
    tags: Tags
    folder: str
    stem: str
    cue_number: int


@dataclass
class _DiscSet:
    """Discs of one album title that are known to belong together."""

    folder: str
    """The album folder of its first disc."""
    numbers: set[int] = field(default_factory=set)
    artists: set[str] = field(default_factory=set)
    album_artists: set[str] = field(default_factory=set)
    tracks: list[_DiscTrack] = field(default_factory=list)

    def add(self, track: _DiscTrack) -> None:
        self.numbers.add(albums.position_of(track.tags, track.folder).disc or 1)
        self.artists |= artist_keys(track.tags)
        self.album_artists.update(map(name_key, real_values(track.tags, "album_artist")))
        self.tracks.append(track)

    def likeness(self, other: "_DiscSet") -> int:
        """Count the signs that `other` has further discs of this album. 0 means that it has not."""
        if self.numbers & other.numbers:
            return 0
        if self.album_artists and other.album_artists and not self.album_artists & other.album_artists:
            return 0
        shares_artist = bool(self.album_artists & other.album_artists or self.artists & other.artists)
        lies_beside = self.folder.rpartition("/")[0] == other.folder.rpartition("/")[0]
        return 2 * shares_artist + lies_beside


def _by_folder(store: Store, album: str) -> list[_DiscSet]:
    """Return the discs of each album folder that has this title, those with the earliest discs first."""
    rows = store.run(
        """SELECT tracks.id, tags, path, folder, name, cue_number FROM discs JOIN tracks ON tracks.id = track
        JOIN files ON files.id = file JOIN roots ON roots.id = root WHERE album = ? AND NOT tracks.missing""",
        [album],
    )
    sets: dict[str, _DiscSet] = {}
    for track_id, tags, root, folder, name, cue_number in rows:
        track = _DiscTrack(track_id, json.loads(tags), *folder_and_stem(root, folder, name), cue_number)
        album_folder = albums.album_folder(track.folder)
        sets.setdefault(album_folder, _DiscSet(album_folder)).add(track)
    return sorted(sets.values(), key=lambda discs: (min(discs.numbers), discs.folder))


def _joined(sets: list[_DiscSet]) -> list[_DiscSet]:
    joined: list[_DiscSet] = []
    for discs in sets:
        earlier = [] if 1 in discs.numbers else joined
        best = max(earlier, key=discs.likeness, default=None)
        if best and discs.likeness(best):
            for track in discs.tracks:
                best.add(track)
        else:
            joined.append(discs)
    return joined


def _file_under(store: Store, track: _DiscTrack, album_folder: str | None) -> None:
    tags = {name: values for name, values in track.tags.items() if name != albums.ALBUM_FOLDER}
    if album_folder is not None:
        tags[albums.ALBUM_FOLDER] = [album_folder]
    if tags != track.tags:
        sort_key = albums.sort_key(tags, track.folder, track.stem, track.cue_number)
        store.run("UPDATE tracks SET tags = ?, sort_key = ? WHERE id = ?", [json.dumps(tags), sort_key, track.id])


def gather(store: Store) -> None:
    """File each disc under its album's first, for the albums that have tracks that were saved since the last time."""
    for (album,) in store.run("SELECT DISTINCT album FROM discs WHERE NOT gathered").fetchall():
        with store.transaction():
            for discs in _joined(_by_folder(store, album)):
                is_spread = len({albums.album_folder(track.folder) for track in discs.tracks}) > 1
                for track in discs.tracks:
                    _file_under(store, track, discs.folder if is_spread else None)
            store.run("UPDATE discs SET gathered = 1 WHERE album = ?", [album])
