"""Keep a list from repeating itself: one copy of each song, and not too much of one artist or album."""

import json
import os
from collections import Counter
from collections.abc import Iterable

from ...dsp.similarity.track_vectors import spectral_cosine
from ...store.tables.files import Tags
from ...store.text import searchable
from ...store.vectors.nearest import Neighbour
from ...store.vectors.spaces import Space
from .filters import Variety

# Lengths in seconds. bench/accuracy/copies.py measures how alike copies and different recordings are.
SAME_TITLE_SECONDS = 8.0  # releases of one song differ in their fades and gaps
SAME_AUDIO_SECONDS = 0.25  # codecs differ in their padding
SAME_AUDIO_COSINE = 0.975


_Group = tuple[str, object]
"""What a cap applies to: "artist" or "album", and a key that tells which."""


def is_copy(one: Neighbour, other: Neighbour, atoms: int) -> bool:
    """Recognise a song on another album by its tags, and in another format by its vector's last `atoms`."""
    apart = abs(one.duration - other.duration)
    if one.song and one.song == other.song and apart <= SAME_TITLE_SECONDS:
        return True
    return apart <= SAME_AUDIO_SECONDS and spectral_cosine(one.vector, other.vector, atoms) >= SAME_AUDIO_COSINE


def _duration_bucket(track: Neighbour) -> int:
    """Bucket tracks by duration, so that a copy is always in the same bucket or in one next to it."""
    return int(track.duration / SAME_TITLE_SECONDS)


def _album_key(tags: Tags, path: bytes) -> object:
    """Identify a track's album. Without an album tag, its folder is its album."""
    folder = os.path.dirname(path)
    if "album" not in tags:
        return folder
    # "Greatest Hits" is many albums, and one album's discs are often several folders.
    owner = searchable(tags["album_artist"]) if "album_artist" in tags else folder
    return searchable(tags["album"]), owner


class VarietyFilter:
    """Decides, for one candidate after another, whether it joins a list."""

    def __init__(self, variety: Variety, seeds: Iterable[Neighbour], space: Space) -> None:
        self._atoms = space.layout.atoms
        self._variety = variety
        self._taken: set[int | bytes] = set()
        self._by_duration: dict[int, list[Neighbour]] = {}
        self._counts: Counter[_Group] = Counter()
        for seed in seeds:
            self._remember(seed)

    def _remember(self, track: Neighbour) -> None:
        self._taken.add(track.track or track.path)
        self._by_duration.setdefault(_duration_bucket(track), []).append(track)

    def _has_copy(self, track: Neighbour) -> bool:
        bucket = _duration_bucket(track)
        for near in (bucket - 1, bucket, bucket + 1):
            if any(is_copy(track, other, self._atoms) for other in self._by_duration.get(near, ())):
                return True
        return False

    def _caps(self, track: Neighbour) -> dict[_Group, int]:
        """Return the cap of each group that the track counts towards."""
        caps: dict[_Group, int] = {}
        if self._variety.max_per_artist or self._variety.max_per_album:
            tags = json.loads(track.tags)
            for artist in tags.get("artist") or tags.get("album_artist", []):
                caps["artist", searchable([artist])] = self._variety.max_per_artist
            caps["album", _album_key(tags, track.path)] = self._variety.max_per_album
        return caps

    def count(self, track: Neighbour) -> None:
        """Count a seed that is in the list itself towards the caps."""
        self._counts.update(self._caps(track).keys())

    def accept(self, track: Neighbour) -> bool:
        """Tell whether a candidate may join the list, and if so count it as having joined."""
        if track.track in self._taken or track.path in self._taken:
            return False
        if not self._variety.all_copies and self._has_copy(track):
            self._remember(track)  # its tags or its length may give away further copies
            return False
        caps = self._caps(track)
        if any(0 < cap <= self._counts[group] for group, cap in caps.items()):
            return False
        self._remember(track)
        self._counts.update(caps.keys())
        return True
