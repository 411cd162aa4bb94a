"""Playlists that drift away from a seed, or travel from one track to another."""

import random
from dataclasses import dataclass

from ...dsp.arrays import Array, unit_rows
from ...store import query
from ...store.database import Store
from ...store.selection import Selection
from ...store.vectors.nearest import Neighbour, Ranking
from ..track import Track
from .audience import Audience
from .filters import Variety
from .seeds import PlacedSeed, Seeds
from .similar import as_tracks, heard_by
from .variety import VarietyFilter

DRIFT = 0.5  # how far each track pulls the search for the next: at 1, one odd track would derail the list
SHUFFLE_REACH = 5  # of the nearest, from which a shuffled list draws each track
_CANDIDATES = 2  # neighbours that a step is expected to look at, beyond those that the list holds


@dataclass(frozen=True)
class PlaylistSize:
    """A list is full when it reaches either bound. A bound of 0 is none."""

    tracks: int
    seconds: float

    def filled(self, chosen: list[Neighbour], more: float = 0) -> float:
        """Return the fraction that `chosen` fill, with `more` tracks of their mean length."""
        count = len(chosen) + more
        seconds = count * sum(each.duration for each in chosen) / max(1, len(chosen))
        of_tracks = count / self.tracks if self.tracks else 0
        of_seconds = seconds / self.seconds if self.seconds else 0
        return max(of_tracks, of_seconds)

    def is_better_without(self, chosen: list[Neighbour], track: Neighbour) -> bool:
        """Tell whether a track would overshoot the duration by more than the list now falls short of it."""
        if not chosen or not self.seconds:
            return False
        seconds = sum(each.duration for each in chosen)
        return seconds + track.duration / 2 > self.seconds


class _PlaylistBuilder:
    """Adds tracks after the seed, or between the seed and the destination."""

    def __init__(
        self,
        store: Store,
        seeds: Seeds,
        selection: Selection,
        size: PlaylistSize,
        variety: Variety,
        shuffle: int | None,
        audience: Audience,
    ) -> None:
        def own_track(ends: list[PlacedSeed]) -> list[Neighbour]:
            """Return the end's track; nothing if it stands for several, or the selection does not admit it."""
            tracks = [end.points[0] for end in ends if end.group.row]
            return [track for track in tracks if query.is_selected(store, selection, track.track)]

        self._size = size
        self._origin = seeds.placed[0].vector
        self._start = seeds.placed[0].points[0]
        self._first = own_track(seeds.placed[:1])
        self._last = own_track(seeds.placed[1:])
        self._between: list[Neighbour] = []
        self._seed_count = len(seeds.ids)
        self._chance = None if shuffle is None else random.Random(shuffle)
        self._ranking = Ranking(store, selection, seeds.space.id, quick=True)
        points = [point for seed in seeds.placed for point in seed.points]
        self._variety_filter = VarietyFilter(variety, points, seeds.space, seeds.ids)
        self._variety_filter.serve(audience, heard_by(store, audience, seeds.space))
        for end in self._first + self._last:
            self._variety_filter.count(end)

    @property
    def tracks(self) -> list[Neighbour]:
        return self._first + self._between + self._last

    def _is_full(self) -> bool:
        return self._size.filled(self.tracks) >= 1

    def _add_nearest(self, target: Array) -> Neighbour | None:
        """Add the nearest acceptable track to the vector `target`, and return it. None means that the list must end."""
        chosen = self.tracks
        (candidates,) = self._ranking.nearest(target[None], (len(chosen) + self._seed_count) // 2 + _CANDIDATES)
        track = next(self._variety_filter.accepted(candidates, self._chance, SHUFFLE_REACH), None)
        if track is None or self._size.is_better_without(chosen, track):
            return None
        self._between.append(track)
        return track

    def drift(self) -> None:
        """Fill the list from a search vector that moves towards each track that is added."""
        target = self._origin
        while not self._is_full() and (latest := self._add_nearest(target)):
            target = unit_rows((1 - DRIFT) * target + DRIFT * latest.vector)

    def travel(self, destination: Array) -> None:
        """Fill the list from points along the line from the seed to `destination`, and sort it along that line."""
        origin = self._origin
        direction = destination - origin
        while not self._is_full():
            # Aim at the middle of the next track's fraction of the list.
            fraction = min(1, self._size.filled([self._start, *self._between], more=0.5))
            target = unit_rows(origin + direction * fraction)
            if self._add_nearest(target) is None:
                break
        self._between.sort(key=lambda track: float(track.vector @ direction))


def playlist(
    store: Store,
    ends: Seeds,
    selection: Selection,
    size: PlaylistSize,
    variety: Variety,
    shuffle: int | None,
    audience: Audience,
) -> list[Track]:
    """Start at the first of one or two `ends`. Single tracks are in the list if the selection admits them."""
    first, *others = ends.placed
    # A list from a track to itself has nowhere to travel.
    others = [end for end in others if {row.span for row in end.rows} != {row.span for row in first.rows}]
    builder = _PlaylistBuilder(store, Seeds([first, *others], ends.space), selection, size, variety, shuffle, audience)
    if others:
        builder.travel(others[0].vector)
    else:
        builder.drift()

    chosen = []
    for track in builder.tracks[: size.tracks or None]:
        similarity_to_seed = min(1, float(track.vector @ first.vector))
        chosen.append(track._replace(similarity=similarity_to_seed))
    return as_tracks(store, chosen, [first], [end.rows[0] for end in ends.placed])
