"""Keep a list from repeating itself: one copy of each song, and not too much of one artist or album."""

import json
import os
import random
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import islice

import numpy as np

from ...dsp.arrays import Array, unit_rows
from ...dsp.similarity.track_vectors import spectral_cosine
from ...store.tags.albums import album_keys, position_of
from ...store.tags.artists import artist_keys
from ...store.vectors.nearest import Neighbour
from ...store.vectors.spaces import Space
from .audience import Audience
from .filters import Variety
from .shuffle import shuffled

# Lengths in seconds. bench/accuracy/copies.py measures how alike copies and different recordings are.
SAME_TITLE_SECONDS = 8.0  # releases of one song differ in their fades and gaps
SAME_AUDIO_SECONDS = 0.25  # codecs differ in their padding
SAME_AUDIO_COSINE = 0.975
SAME_TITLE_COSINE = 0.9
COPY_REACH = 32  # places in a ranking, within which a copy of a track is looked for


_Group = tuple[str, object]
"""What a cap applies to: "artist" or "album", and a key that tells which."""


def _folder(track: Neighbour) -> str:
    return os.fsdecode(os.path.dirname(track.path)).replace(os.sep, "/")


def _are_two_tracks_of_an_album(one: Neighbour, other: Neighbour) -> bool:
    places = [(json.loads(track.tags), _folder(track)) for track in (one, other)]
    numbers = {position_of(*place).track for place in places}
    return len(numbers - {None}) == 2 and bool(album_keys(*places[0]) & album_keys(*places[1]))


def is_copy(one: Neighbour, other: Neighbour, atoms: int) -> bool:
    """Tell by their vectors' last `atoms` whether two tracks sound like one recording. Less will do under one title."""
    apart = abs(one.duration - other.duration)
    is_same_song = one.song is not None and one.song == other.song
    if apart > (SAME_TITLE_SECONDS if is_same_song else SAME_AUDIO_SECONDS):
        return False
    cosine = spectral_cosine(one.vector, other.vector, atoms)
    if apart <= SAME_AUDIO_SECONDS and cosine >= SAME_AUDIO_COSINE:
        return True
    return is_same_song and cosine >= SAME_TITLE_COSINE and not _are_two_tracks_of_an_album(one, other)


def playable_first(
    neighbours: Iterator[Neighbour], atoms: int, is_there: Callable[[bytes], bool], reach: int
) -> Iterator[Neighbour]:
    """Yield a ranking, but let a copy that can be played go before a track whose file is not there."""
    ahead: deque[Neighbour] = deque()
    while track := ahead.popleft() if ahead else next(neighbours, None):
        if not is_there(track.path):
            ahead.extend(islice(neighbours, reach - len(ahead)))
            for place, other in enumerate(ahead):
                if is_copy(track, other, atoms) and is_there(other.path):
                    del ahead[place]
                    yield other._replace(similarity=track.similarity)
                    break
        yield track


class _Listed:
    """The tracks of a list, kept so that a copy is found without a look at each."""

    def __init__(self, atoms: int) -> None:
        self._atoms = atoms
        self._by_song: dict[str, list[Neighbour]] = {}
        self._by_duration: dict[int, list[Neighbour]] = {}
        self._spectra: dict[int, Array] = {}  # (tracks, atoms) of each bucket of `_by_duration`, as unit rows

    def add(self, track: Neighbour) -> None:
        if track.song is not None:
            self._by_song.setdefault(track.song, []).append(track)
        bucket = int(track.duration / SAME_AUDIO_SECONDS)
        self._by_duration.setdefault(bucket, []).append(track)
        spectrum = unit_rows(track.vector[None, -self._atoms :])
        self._spectra[bucket] = np.vstack([self._spectra.get(bucket, spectrum[:0]), spectrum])

    def has_copy(self, track: Neighbour) -> bool:
        suspects = list(self._by_song.get(track.song or "", ()))
        spectrum = unit_rows(track.vector[-self._atoms :])
        bucket = int(track.duration / SAME_AUDIO_SECONDS)
        for near in self._spectra.keys() & {bucket - 1, bucket, bucket + 1}:
            alike = np.flatnonzero(self._spectra[near] @ spectrum >= SAME_AUDIO_COSINE)
            suspects += [self._by_duration[near][number] for number in alike]
        return any(is_copy(track, other, self._atoms) for other in suspects)


class VarietyFilter:
    """Decides, for one candidate after another, whether it joins a list."""

    def __init__(self, variety: Variety, seeds: Iterable[Neighbour], space: Space, taken: Iterable[int] = ()) -> None:
        """Neither the `seeds`, their copies, nor the tracks that are `taken` will join."""
        self._atoms = space.layout.atoms
        self._variety = variety
        self._is_there = cache(os.path.exists)
        self._taken: set[int | bytes] = set(taken)
        self._listed = _Listed(self._atoms)
        self._counts: Counter[_Group] = Counter()
        self._can_play: Callable[[int], bool] = lambda _: True
        for seed in seeds:
            self._remember(seed)

    def serve(self, audience: Audience, heard: Sequence[Neighbour]) -> None:
        """Take an audience into account, given those of its `heard` tracks that have vectors."""
        self._can_play = audience.can_play or self._can_play
        self._taken.update(audience.heard)
        for track in heard:
            self._remember(track)
        for track in heard[max(0, len(heard) - audience.counted) :]:
            self.count(track)

    def _remember(self, track: Neighbour) -> None:
        self._taken.add(track.track or track.path)
        self._listed.add(track)

    def _caps(self, track: Neighbour) -> dict[_Group, int]:
        """Return the cap of each group that the track counts towards."""
        caps: dict[_Group, int] = {}
        if self._variety.max_per_artist or self._variety.max_per_album:
            tags = json.loads(track.tags)
            for artist in artist_keys(tags):
                caps["artist", artist] = self._variety.max_per_artist
            for album in album_keys(tags, _folder(track)):
                caps["album", album] = self._variety.max_per_album
        return caps

    def count(self, track: Neighbour) -> None:
        """Count a track that is in the list towards the caps."""
        self._counts.update(self._caps(track).keys())

    def accepted(
        self, neighbours: Iterator[Neighbour], chance: random.Random | None = None, reach: int | None = None
    ) -> Iterator[Neighbour]:
        """Yield those of a ranking that may join the list. Each counts as having joined once it is yielded.

        With `chance`, the first `reach` of them, or all, are shuffled.
        """
        candidates: Iterator[Neighbour] = (
            track for track in neighbours if track.track not in self._taken and self._can_play(track.track)
        )
        copy_reach = COPY_REACH
        if chance:
            candidates = shuffled(filter(self._could_join, candidates), chance, reach)
            copy_reach += reach or 0
        return filter(self._accept, playable_first(candidates, self._atoms, self._is_there, copy_reach))

    def _is_capped(self, track: Neighbour) -> bool:
        return any(0 < cap <= self._counts[group] for group, cap in self._caps(track).items())

    def _could_join(self, track: Neighbour) -> bool:
        return not self._is_capped(track) and (self._variety.all_copies or not self._listed.has_copy(track))

    def _accept(self, track: Neighbour) -> bool:
        """Tell whether a candidate may join the list, and if so count it as having joined."""
        if track.track in self._taken or track.path in self._taken:
            return False
        if not self._variety.all_copies and self._listed.has_copy(track):
            self._remember(track)  # its tags or its length may give away further copies
            return False
        if self._is_capped(track):
            return False
        self._remember(track)
        self.count(track)
        return True
