"""Playlists that drift away from a seed, or travel from one track to another."""

from collections.abc import Callable
from dataclasses import dataclass

from ...dsp.arrays import Array, unit_rows
from ...store import query
from ...store.database import Store
from ...store.query import Selection
from ...store.vectors.nearest import Neighbour, Ranking
from ..track import Track
from .analysis import AnalysedTrack
from .filters import Variety
from .similar import as_neighbour, as_tracks
from .variety import VarietyFilter

DRIFT = 0.5  # how far each track pulls the search for the next: at 1, one odd track would derail the list
_CANDIDATES = 10


@dataclass(frozen=True)
class Size:
    """A list is full at either bound; 0 is none."""

    tracks: int
    seconds: float

    def filled(self, chosen: list[Neighbour], more: float = 0) -> float:
        """Return the share that `chosen` fill, with `more` tracks of their mean length."""
        count = len(chosen) + more
        seconds = count * sum(each.duration for each in chosen) / max(1, len(chosen))
        return max(count / self.tracks if self.tracks else 0, seconds / self.seconds if self.seconds else 0)

    def is_better_without(self, chosen: list[Neighbour], track: Neighbour) -> bool:
        """Tell whether a track would overshoot the duration by more than the list now falls short of it."""
        return bool(chosen) and 0 < self.seconds < sum(each.duration for each in chosen) + track.duration / 2


def playlist(
    store: Store, ends: list[AnalysedTrack], selection: Selection, size: Size, variety: Variety
) -> list[Track]:
    """Start at the first of one or two `ends`. They are in the list themselves if the selection admits them."""
    points = [as_neighbour(end) for end in ends]
    listed = [[point] if query.is_selected(store, selection, point.track) else [] for point in points]
    first, last = listed[0], listed[1] if len(listed) > 1 else []
    ranking, variety_filter, between = Ranking(store, selection), VarietyFilter(variety, points), list[Neighbour]()
    for point in first + last:
        variety_filter.count(point)

    def fill(aim: Callable[[], Array]) -> None:
        while size.filled(chosen := first + between + last) < 1:
            (candidates,) = ranking.nearest(aim()[None], len(chosen) + _CANDIDATES)
            track = next(filter(variety_filter.accept, candidates), None)
            if track is None or size.is_better_without(chosen, track):
                return
            between.append(track)

    origin = points[0].vector
    if len(points) == 1:
        place = origin

        def drifted() -> Array:
            nonlocal place
            place = unit_rows((1 - DRIFT) * place + DRIFT * (between or points)[-1].vector)
            return place

        fill(drifted)
    else:
        course = points[1].vector - origin
        fill(lambda: unit_rows(origin + course * min(1, size.filled(points[:1] + between, 0.5))))
        between.sort(key=lambda track: float(track.vector @ course))
    chosen = [each._replace(similarity=min(1, float(each.vector @ origin))) for each in first + between + last]
    return as_tracks(store, chosen[: size.tracks or None], ends)
