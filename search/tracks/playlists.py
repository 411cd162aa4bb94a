"""Playlists that drift away from a seed, or travel from one track to another."""

from dataclasses import dataclass

from ...dsp.arrays import Array, unit_rows
from ...store import query
from ...store.database import Store
from ...store.selection import Selection
from ...store.vectors.nearest import Neighbour, Ranking
from ..track import Track
from .filters import Variety
from .seeds import Seeds
from .similar import as_tracks
from .variety import VarietyFilter

DRIFT = 0.5  # how far each track pulls the search for the next: at 1, one odd track would derail the list
_CANDIDATES = 10  # neighbours to ask for at first, beyond those that the list may already hold


@dataclass(frozen=True)
class PlaylistSize:
    """A list is full when it reaches either bound. A bound of 0 is none."""

    tracks: int
    seconds: float

    def filled(self, chosen: list[Neighbour], more: float = 0) -> float:
        """Return the share that `chosen` fill, with `more` tracks of their mean length."""
        count = len(chosen) + more
        seconds = count * sum(each.duration for each in chosen) / max(1, len(chosen))
        share_of_tracks = count / self.tracks if self.tracks else 0
        share_of_seconds = seconds / self.seconds if self.seconds else 0
        return max(share_of_tracks, share_of_seconds)

    def is_better_without(self, chosen: list[Neighbour], track: Neighbour) -> bool:
        """Tell whether a track would overshoot the duration by more than the list now falls short of it."""
        if not chosen or not self.seconds:
            return False
        seconds = sum(each.duration for each in chosen)
        return seconds + track.duration / 2 > self.seconds


class _PlaylistBuilder:
    """Adds tracks after the seed, or between the seed and the destination."""

    def __init__(self, store: Store, seeds: Seeds, selection: Selection, size: PlaylistSize, variety: Variety) -> None:
        ends = seeds.points
        self._size = size
        self._seed = ends[0]
        # Each of these holds one end, or nothing if the selection does not admit it.
        self._first = [end for end in ends[:1] if query.is_selected(store, selection, end.track)]
        self._last = [end for end in ends[1:] if query.is_selected(store, selection, end.track)]
        self._between: list[Neighbour] = []
        self._ranking = Ranking(store, selection, seeds.space.id)
        self._variety_filter = VarietyFilter(variety, ends, seeds.space)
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
        (candidates,) = self._ranking.nearest(target[None], len(chosen) + _CANDIDATES)
        track = next(self._variety_filter.accepted(candidates), None)
        if track is None or self._size.is_better_without(chosen, track):
            return None
        self._between.append(track)
        return track

    def drift(self) -> None:
        """Fill the list from a search vector that moves towards each track that is added."""
        target = self._seed.vector
        latest: Neighbour | None = self._seed
        while latest is not None and not self._is_full():
            target = unit_rows((1 - DRIFT) * target + DRIFT * latest.vector)
            latest = self._add_nearest(target)

    def travel(self, destination: Neighbour) -> None:
        """Fill the list from points along the line from the seed to `destination`, and sort it along that line."""
        origin = self._seed.vector
        direction = destination.vector - origin
        while not self._is_full():
            # Aim at the middle of the next track's share of the list.
            share = min(1, self._size.filled([self._seed, *self._between], more=0.5))
            target = unit_rows(origin + direction * share)
            if self._add_nearest(target) is None:
                break
        self._between.sort(key=lambda track: float(track.vector @ direction))


def playlist(store: Store, ends: Seeds, selection: Selection, size: PlaylistSize, variety: Variety) -> list[Track]:
    """Start at the first of one or two `ends`. They are in the list themselves if the selection admits them."""
    points = ends.points
    builder = _PlaylistBuilder(store, ends, selection, size, variety)
    if len(points) == 1:
        builder.drift()
    else:
        builder.travel(points[1])

    chosen = []
    for track in builder.tracks[: size.tracks or None]:
        similarity_to_seed = min(1, float(track.vector @ points[0].vector))
        chosen.append(track._replace(similarity=similarity_to_seed))
    return as_tracks(store, chosen, ends.tracks)
