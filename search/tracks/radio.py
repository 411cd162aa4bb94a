"""The next tracks of a radio. Each is near the seeds, so it cannot drift away as a playlist does."""

from ...dsp.similarity import track_vectors
from ...store.database import Store
from ...store.selection import Selection
from ...store.vectors.nearest import Neighbour
from ..track import Track
from .audience import Audience
from .filters import Variety
from .flow import Flow, Values, energy_of, goal_of, within_filter
from .next_tracks import NextTracks, seed_energy, values_of
from .seeds import Seeds
from .similar import as_tracks

ENERGY_STEP = 0.05  # from one track to the next, while it rises or falls: from calm to driving in about an hour
RECENT_TRACKS = 3  # whose median energy is where it has got to


def _next_energy(flow: Flow, start: float, played: list[Values]) -> float:
    """Go a step on from the latest tracks towards the goal. A radio has no end to plan for."""
    reached = energy_of(played[-RECENT_TRACKS:])
    lowest, highest = sorted((start, goal_of(flow, start)))
    # The median lags a track behind, so it takes two steps.
    steps = 2 * ENERGY_STEP if flow.energy == "rise" else -2 * ENERGY_STEP
    return min(max((start if reached is None else reached) + steps, lowest), highest)


def radio(
    store: Store,
    seeds: Seeds,
    selection: Selection,
    variety: Variety,
    flow: Flow,
    *,
    limit: int,
    shuffle: int | None,
    audience: Audience,
) -> list[Track]:
    next_tracks = NextTracks(store, seeds, selection, variety, flow, shuffle, audience)
    target = track_vectors.query_vector([seed.vector for seed in seeds.placed], [], [])
    start = seed_energy(seeds.placed, selection)
    played = [values_of(store, track) for track in audience.heard[-RECENT_TRACKS:]]
    if not played and len(seeds.placed[-1].rows) == 1:
        played = [seeds.placed[-1].rows[0].descriptors]
    chosen: list[Neighbour] = []
    while len(chosen) < limit or not limit:
        energy = None if start is None else within_filter(_next_energy(flow, start, played), selection)
        track = next_tracks.take(target, played[-1] if played else {}, energy)
        if track is None:
            break
        chosen.append(track)
        played.append(values_of(store, track.track))
    return as_tracks(store, chosen, seeds.placed)
