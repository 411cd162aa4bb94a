"""Tell which file a player's song is. The player may know it by another path, or make one up."""

import json
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

from ...indexer.scanning.crawl import size_in
from ...store.tables.server_songs import MusicFile
from ...store.tags.albums import position_of
from ...store.tags.values import Tags, real_values
from ...store.text import name_key

SAME_SECONDS = 2.0  # players round lengths down, and differ over a codec's padding


class Song(NamedTuple):
    """What a player says of a file. Empty text and 0 are unknown."""

    id: str
    path: str
    size: int = 0
    duration: float = 0
    title: str = ""
    artist: str = ""
    album: str = ""
    number: int = 0


def names_in(path: str) -> list[str]:
    """Split a path of any system into its names, in one Unicode form."""
    return [name for name in re.split(r"[/\\]", unicodedata.normalize("NFC", path)) if name]


def shared_names(one: str, other: str) -> int:
    """Count the names with which two paths both end."""
    pairs = zip(reversed(names_in(one)), reversed(names_in(other)))
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def is_same_name(one: str, other: str) -> bool:
    """Compare two titles or names, whatever their case, accents and punctuation."""
    return name_key(one) == name_key(other)


class _Likeness(NamedTuple):
    """How a file agrees with a song, the weightiest first."""

    size: bool
    names: int
    title: bool
    album: bool
    artist: bool
    number: bool


def _likeness(song: Song, file: MusicFile) -> _Likeness | None:
    """Compare a song with a file. None means that they are not one."""
    tags: Tags = json.loads(file.tags)
    path = os.fsdecode(file.path)
    own_title = " ".join(real_values(tags, "title"))
    stem = os.path.splitext(os.path.basename(path))[0]

    def agrees(theirs: str, *ours: str) -> bool:
        return bool(theirs) and name_key(theirs) in map(name_key, ours)

    likeness = _Likeness(
        size=song.size > 0 and song.size == size_in(file.stamp or "0"),
        names=shared_names(song.path, path),
        title=agrees(song.title, own_title, stem, os.path.basename(path)),
        album=agrees(song.album, *real_values(tags, "album")),
        artist=agrees(song.artist, *real_values(tags, "artist"), " ".join(real_values(tags, "artist"))),
        number=song.number > 0 and song.number == position_of(tags, "").track,
    )
    fits_length = not song.duration or abs(song.duration - file.duration) <= SAME_SECONDS
    if likeness.size:
        # Files of one bit rate and length have one size. Text beyond ASCII may only have been decoded differently.
        has_other_title = bool(own_title and song.title) and (own_title + song.title).isascii()
        is_same = likeness.names > 0 or likeness.title or (fits_length and not has_other_title)
    else:  # it was retagged, or the player has a conversion of it
        has_whole_path = likeness.names > 0 and likeness.names == len(names_in(song.path))
        is_same = fits_length and (
            has_whole_path or likeness.names > 1 or (likeness.title and (likeness.artist or likeness.album))
        )
    return likeness if is_same else None


class Matcher:
    """Finds songs among some files."""

    def __init__(self, files: Iterable[MusicFile]) -> None:
        self._files = list(files)
        self._by_size: dict[int, list[MusicFile]] = defaultdict(list)
        for file in self._files:
            self._by_size[size_in(file.stamp or "0")].append(file)

    @cached_property
    def _by_words(self) -> dict[tuple[str, int], list[MusicFile]]:
        """The files by their names and by their titles, each with the length in steps of SAME_SECONDS."""
        found = defaultdict(list)
        for file in self._files:
            name = names_in(os.fsdecode(file.path))[-1]
            for words in {name, name_key(" ".join(json.loads(file.tags).get("title", [])))} - {""}:
                found[words, int(file.duration / SAME_SECONDS)].append(file)
        return found

    def _best(self, song: Song, candidates: list[MusicFile]) -> int | None:
        """Return the id of the likeliest candidate, unless one with other audio is as likely."""
        rated = [(likeness, file) for file in candidates if (likeness := _likeness(song, file))]
        greatest = max((likeness for likeness, _ in rated), default=None)
        best = [file for likeness, file in rated if likeness == greatest]
        return best[0].id if len({file.digest for file in best}) == 1 else None

    def file_of(self, song: Song) -> int | None:
        same_size = self._by_size.get(song.size, []) if song.size > 0 else []
        if file := self._best(song, same_size):
            return file
        step = int(song.duration / SAME_SECONDS)
        keys = [
            (words, near)
            for words in (*names_in(song.path)[-1:], name_key(song.title))
            for near in range(step - 1, step + 2)
        ]
        return self._best(song, [file for key in keys for file in self._by_words.get(key, [])])
