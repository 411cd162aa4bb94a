"""Choose a list's tracks one by one: each the nearest that its variety and its flow allow."""

import random
from collections.abc import Sequence

from ...dsp.arrays import Array
from ...dsp.descriptors import TEMPO
from ...store.database import Store
from ...store.selection import Selection
from ...store.tables import descriptors
from ...store.vectors.nearest import Neighbour, Ranking
from ..errors import TimbrelError
from ..track import track_of
from .audience import Audience
from .filters import Variety
from .flow import Flow, Values, energy_of, next_selections, within_filter
from .seeds import PlacedSeed, Seeds
from .similar import heard_by
from .variety import VarietyFilter

SHUFFLE_REACH = 5  # of the nearest, from which a shuffled list draws each track
_CANDIDATES = 2  # neighbours that a step is expected to look at, beyond those that the list holds


def values_of(store: Store, track: int) -> Values:
    return {name: known.value for name, known in descriptors.of_track(store, track).items()}


def seed_energy(seeds: Sequence[PlacedSeed], selection: Selection) -> float | None:
    """Return the seeds' energy, or the nearest that the filters allow. Each seed counts alike, however large."""
    known = [energy for seed in seeds if (energy := energy_of([row.descriptors for row in seed.rows])) is not None]
    return within_filter(sum(known) / len(known), selection) if known else None


def check_mixable(seed: PlacedSeed) -> None:
    """Refuse a single track without a tempo as the start of a DJ's list."""
    row = seed.rows[0]
    if not seed.group.row or row.descriptors.get(TEMPO.name) is not None:
        return
    label = track_of(row).label
    if TEMPO.name not in row.descriptors:
        raise TimbrelError(f"the tempo of {label} is not measured yet; run `timbrel index`, or leave out `dj=True`")
    raise TimbrelError(
        f"{label} has no steady beat; start from another track, or give it a tempo with `timbrel correct`"
    )


class NextTracks:
    def __init__(
        self,
        store: Store,
        seeds: Seeds,
        selection: Selection,
        variety: Variety,
        flow: Flow,
        shuffle: int | None,
        audience: Audience,
    ) -> None:
        self._selection = selection
        self._flow = flow
        self._taken_count = len(seeds.ids) + len(audience.heard)
        self._chance = None if shuffle is None else random.Random(shuffle)
        self._rankings = {selection: Ranking(store, selection, seeds.space.id, quick=True)}
        self._used_up: set[Selection] = set()
        points = [point for seed in seeds.placed for point in seed.points]
        self.variety_filter = VarietyFilter(variety, points, seeds.space, seeds.ids)
        self.variety_filter.serve(audience, heard_by(store, audience, seeds.space))

    def take(self, target: Array, previous: Values, energy: float | None) -> Neighbour | None:
        """Return the track nearest to the vector `target` that may follow `previous`, with about this `energy`."""
        for selection in next_selections(self._flow, self._selection, previous, energy):
            if selection in self._used_up:
                continue
            if selection not in self._rankings:
                self._rankings[selection] = self._rankings[self._selection].of(selection)
            (candidates,) = self._rankings[selection].nearest(target[None], self._taken_count // 2 + _CANDIDATES)
            if track := next(self.variety_filter.accepted(candidates, self._chance, SHUFFLE_REACH), None):
                self._taken_count += 1
                return track
            self._used_up.add(selection)
        return None
