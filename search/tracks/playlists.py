"""Playlists that drift away from a seed, or travel from one track to another."""

from dataclasses import dataclass

from ...dsp.arrays import Array, unit_rows
from ...store import query
from ...store.database import Store
from ...store.selection import Selection
from ...store.vectors.nearest import Neighbour
from ..track import Track
from .audience import Audience
from .filters import Variety
from .flow import ENERGY_GOALS, Flow, Values, check_route, energy_of, goal_of, within_filter
from .next_tracks import NextTracks, check_mixable, seed_energy, values_of
from .seeds import PlacedSeed, Seeds
from .similar import as_tracks

DRIFT = 0.5  # how far each track pulls the search for the next: at 1, one odd track would derail the list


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
        flow: Flow,
        shuffle: int | None,
        audience: Audience,
    ) -> None:
        def own_track(ends: list[PlacedSeed]) -> list[Neighbour]:
            """Return the end's track; nothing if it stands for several, or the selection does not admit it."""
            tracks = [end.points[0] for end in ends if end.group.row]
            return [track for track in tracks if query.is_selected(store, selection, track.track)]

        self._store = store
        self._selection = selection
        self._size = size
        self._flow = flow
        self._origin = seeds.placed[0].vector
        self._start = seeds.placed[0].points[0]
        self._first = own_track(seeds.placed[:1])
        self._last = own_track(seeds.placed[1:])
        self._between: list[Neighbour] = []
        self._energies = [seed_energy([end], selection) for end in seeds.placed]
        self._values: dict[int, Values] = {self._start.track: seeds.placed[0].rows[0].descriptors}
        self._next_tracks = NextTracks(store, seeds, selection, variety, flow, shuffle, audience)
        for end in self._first + self._last:
            self._next_tracks.variety_filter.count(end)

    @property
    def tracks(self) -> list[Neighbour]:
        return self._first + self._between + self._last

    def _is_full(self) -> bool:
        return self._size.filled(self.tracks) >= 1

    def _progress(self) -> float:
        """Return the middle of the next track's fraction of the list."""
        return min(1, self._size.filled([self._start, *self._between], more=0.5))

    def _wanted_energy(self) -> float | None:
        """Return the point that the list has reached on a line from the seed's energy to that of its end."""
        start, *others = self._energies
        if start is None:
            return None
        goal = others[0] if others and others[0] is not None else goal_of(self._flow, start)
        return start + (within_filter(goal, self._selection) - start) * self._progress()

    def _add_nearest(self, target: Array) -> Neighbour | None:
        """Add the nearest acceptable track to the vector `target`, and return it. None means that the list must end."""
        so_far = self._first + self._between
        track = self._next_tracks.take(target, self._values[so_far[-1].track] if so_far else {}, self._wanted_energy())
        if track is None or self._size.is_better_without(self.tracks, track):
            return None
        self._between.append(track)
        self._values[track.track] = values_of(self._store, track.track)
        return track

    def drift(self) -> None:
        """Fill the list from a search vector that moves towards each track that is added."""
        target = self._origin
        while not self._is_full() and (latest := self._add_nearest(target)):
            target = unit_rows((1 - DRIFT) * target + DRIFT * latest.vector)
        if self._flow.energy in ENERGY_GOALS and not self._flow.dj:
            self._sort_by_energy()

    def _sort_by_energy(self) -> None:
        """Each track is only near the energy that was wanted, so the order needs this to rise or fall throughout."""
        sign = 1 if self._flow.energy == "rise" else -1
        self._between.sort(key=lambda track: sign * (energy_of([self._values[track.track]]) or 0))

    def travel(self, destination: Array) -> None:
        """Fill the list from points along the line from the seed to `destination`, and sort it along that line."""
        origin = self._origin
        direction = destination - origin
        while not self._is_full():
            target = unit_rows(origin + direction * self._progress())
            if self._add_nearest(target) is None:
                break
        self._between.sort(key=lambda track: float(track.vector @ direction))


def playlist(
    store: Store,
    ends: Seeds,
    selection: Selection,
    size: PlaylistSize,
    variety: Variety,
    flow: Flow,
    shuffle: int | None,
    audience: Audience,
) -> list[Track]:
    """Start at the first of one or two `ends`. Single tracks are in the list if the selection admits them."""
    first, *others = ends.placed
    # A list from a track to itself has nowhere to travel.
    others = [end for end in others if {row.span for row in end.rows} != {row.span for row in first.rows}]
    if others:
        check_route(flow)
    if flow.dj:
        check_mixable(first)
    seeds = Seeds([first, *others], ends.space)
    builder = _PlaylistBuilder(store, seeds, selection, size, variety, flow, shuffle, audience)
    if others:
        builder.travel(others[0].vector)
    else:
        builder.drift()

    chosen = []
    for track in builder.tracks[: size.tracks or None]:
        similarity_to_seed = min(1, float(track.vector @ first.vector))
        chosen.append(track._replace(similarity=similarity_to_seed))
    return as_tracks(store, chosen, [first], [end.rows[0] for end in ends.placed])
