"""Thin out a list that has no seed: leave out copies, apply caps, and fill a length of time."""

from collections.abc import Iterator, Sequence
from itertools import islice

from ...store import query
from ...store.database import Store
from ...store.query import TrackRow
from ...store.selection import Selection
from .filters import Variety

NEAR_ENOUGH = 0.02  # of a duration; a list within this of it is full
MOST_PASSED_OVER = 200  # tracks that are too long for the time that is left


def _varied(store: Store, rows: Iterator[TrackRow], selection: Selection, variety: Variety) -> Iterator[TrackRow]:
    import numpy as np

    from ...store.vectors import spaces
    from ...store.vectors.faiss_file import matrix
    from ...store.vectors.nearest import Neighbour
    from .coverage import SpaceChooser
    from .seeds import neighbour_of
    from .variety import VarietyFilter

    chooser = SpaceChooser(store, selection)
    if not chooser.spaces:  # nothing in the library makes a sound
        yield from rows
        return
    space = chooser.spaces[chooser.best(chooser.spaces)]
    offered: dict[int, TrackRow] = {}
    sounds_without_vectors = set()

    def neighbours() -> Iterator[Neighbour]:
        for row in rows:
            offered[row.id] = row
            if vector := spaces.vectors_of(store, row.sound).get(space.id):
                yield neighbour_of(row, matrix([vector])[0])
            elif variety.all_copies or row.sound not in sounds_without_vectors:
                sounds_without_vectors.add(row.sound)
                yield neighbour_of(row, np.zeros(space.layout.atoms, np.float32))  # is like no other

    for track in VarietyFilter(variety, [], space).accepted(neighbours()):
        yield offered.pop(track.track)


def _filling(rows: Iterator[TrackRow], seconds: float) -> list[TrackRow]:
    """Take tracks in their order until the time is full. Those that would overrun it give way to later ones."""
    chosen = []
    left = seconds
    passed_over: list[TrackRow] = []
    for row in rows:
        if row.duration <= left + NEAR_ENOUGH * seconds:
            chosen.append(row)
            left -= row.duration
        else:
            passed_over.append(row)
        if left <= NEAR_ENOUGH * seconds:
            return chosen
        if len(passed_over) >= MOST_PASSED_OVER:
            break
    shortest = min(passed_over, key=lambda row: row.duration, default=None)
    if shortest and (shortest.duration < 2 * left or not chosen):  # overrunning comes nearer than falling short
        chosen.append(shortest)
    return chosen


def thinned(
    store: Store,
    ids: Sequence[int],
    selection: Selection,
    variety: Variety,
    duration: float | None,
    *,
    limit: int,
    offset: int,
) -> list[TrackRow]:
    """Return a page of the tracks `ids` that the `variety` lets through, and that fill about `duration` seconds."""
    rows = query.track_rows(store, ids)
    if variety != Variety(all_copies=True):
        rows = _varied(store, rows, selection, variety)
    kept = rows if duration is None else _filling(rows, duration)
    return list(islice(kept, offset, offset + limit if limit else None))
