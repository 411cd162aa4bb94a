"""Tracks that are near others in instrumentation."""

import os
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.arrays import Array, unit_rows
from ...dsp.similarity import track_vectors
from ...store import query
from ...store.database import Store
from ...store.query import TrackRow
from ...store.selection import Selection
from ...store.tables import models
from ...store.vectors import spaces
from ...store.vectors.faiss_file import matrix
from ...store.vectors.nearest import Neighbour, Ranking
from ...store.vectors.spaces import Space
from ..track import Track, labels_of, track_of
from .audience import Audience
from .coverage import Notices, SpaceChooser, tracks_text
from .filters import Variety
from .seeds import PlacedSeed, Seeds, neighbour_of
from .variety import VarietyFilter

SHUFFLE_REACH = 3  # a shuffled list is drawn from so many times as many of the nearest
DIRECTION_EXAMPLES = 20  # tracks whose mean vector stands for an instrument that has no axis


def _as_whole_tracks(store: Store, seeds: Seeds) -> list[Neighbour]:
    """Return the seeds with their whole tracks' vectors where they have them: copies match those, not a passage."""
    points = []
    for seed in seeds.placed:
        stored = spaces.vectors_of(store, seed.rows[0].sound).get(seeds.space.id) if seed.group.row else None
        points += [seed.points[0]._replace(vector=matrix([stored])[0])] if stored else seed.points
    return points


def _direction(store: Store, name: str, seeds: Seeds, notices: Notices) -> Array:
    """Return the direction in which tracks have more of an instrument.

    One that was taught, or is newer than the space, has no axis in the vectors. Its direction is from the first seed
    to its most probable tracks.
    """
    seed = seeds.placed[0].vector
    labels = list(seeds.space.layout.weights)
    is_taught = name in models.taught_versions(store)
    if name in labels and not is_taught:
        return track_vectors.direction(name, labels, len(seed))
    if examples := spaces.likeliest_vectors(store, seeds.space.id, name, DIRECTION_EXAMPLES):
        return unit_rows(matrix(examples).mean(axis=0) - seed)
    if not is_taught:
        notices.add(f"{name} cannot steer this list yet")
    return np.zeros_like(seed)


def as_tracks(
    store: Store, neighbours: list[Neighbour], seeds: Sequence[PlacedSeed], unindexed: Sequence[TrackRow] = ()
) -> list[Track]:
    """Read the neighbours' tracks, each with what it shares with the seeds. A playlist's ends may be `unindexed`."""
    seed_labels = set().union(*(seed.labels for seed in seeds))
    seed_name = " and ".join(seed.group.name for seed in seeds)
    ids = [neighbour.track for neighbour in neighbours]
    rows_by_id = {row.id: row for row in query.track_rows(store, ids)}
    rows_by_path = {row.path: row for row in unindexed}

    tracks = []
    for neighbour in neighbours:
        track = track_of(rows_by_id[neighbour.track] if neighbour.track else rows_by_path[neighbour.path])
        shared = [name for name in labels_of(track) if name in seed_labels]
        similarity = round(neighbour.similarity, 4) or 0.0  # not -0.0
        tracks.append(replace(track, similarity=similarity, shared=shared, seed=seed_name))
    return tracks


def heard_by(store: Store, audience: Audience, space: Space) -> list[Neighbour]:
    """Return those of an audience's tracks that have a vector in this space."""
    rows = query.track_rows(store, audience.heard)
    vectors = ((row, spaces.vectors_of(store, row.sound).get(space.id)) for row in rows)
    return [neighbour_of(row, matrix([vector])[0]) for row, vector in vectors if vector]


def similar(
    store: Store,
    seeds: Seeds,
    selection: Selection,
    variety: Variety,
    notices: Notices,
    *,
    limit: int,
    more: Sequence[str],
    less: Sequence[str],
    shuffle: int | None,
    audience: Audience,
) -> list[Track]:
    """List the selected tracks that are nearest to the seeds, shifted towards `more` and away from `less`."""
    towards = [_direction(store, name, seeds, notices) for name in more]
    away = [_direction(store, name, seeds, notices) for name in less]
    target = track_vectors.query_vector([seed.vector for seed in seeds.placed], towards, away)
    reach = limit if shuffle is None else SHUFFLE_REACH * limit
    expected = reach + (len(seeds.ids) + len(audience.heard)) // 2 if reach else 0
    (neighbours,) = Ranking(store, selection, seeds.space.id).nearest(target[None], expected)
    variety_filter = VarietyFilter(variety, _as_whole_tracks(store, seeds), seeds.space, seeds.ids)
    variety_filter.serve(audience, heard_by(store, audience, seeds.space))
    accepted = variety_filter.accepted(neighbours, None if shuffle is None else random.Random(shuffle), reach or None)
    chosen = list(islice(accepted, limit or None))
    return as_tracks(store, chosen, seeds.placed)


def _nearest_paths(
    ranking: Ranking, space: Space, points: list[Neighbour], variety: Variety, count: int
) -> Iterator[list[Path]]:
    """Yield the paths of each point's nearest tracks, searching for all together."""
    queries = [track_vectors.query_vector([point.vector], [], []) for point in points]
    for point, neighbours in zip(points, ranking.nearest(np.array(queries), count)):
        accepted = VarietyFilter(variety, [point], space).accepted(neighbours)
        yield [Path(os.fsdecode(each.path)) for each in islice(accepted, count)]


def with_neighbours(
    store: Store, rows: Iterator[TrackRow], selection: Selection, variety: Variety, count: int, notices: Notices
) -> Iterator[Track]:
    """Give each track its nearest, searching for a page of tracks at a time."""
    chooser = SpaceChooser(store, selection)
    rankings: dict[int, Ranking] = {}
    incomplete = 0
    while page := list(islice(rows, query.PAGE)):
        space_of: dict[int, int] = {}
        points: dict[int, list[Neighbour]] = {}
        for row in page:
            if vectors := spaces.vectors_of(store, row.sound):  # a silent track has none, and no neighbours
                space = chooser.best(vectors)
                space_of[row.id] = space
                points.setdefault(space, []).append(neighbour_of(row, matrix([vectors[space]])[0]))

        paths = {}
        for space, in_space in points.items():
            if space not in rankings:
                rankings[space] = Ranking(store, selection, space)
            paths[space] = _nearest_paths(rankings[space], chooser.spaces[space], in_space, variety, count)
            if chooser.left_out(space):
                incomplete += len(in_space)
        for row in page:
            nearest = next(paths[space_of[row.id]]) if row.id in space_of else []
            yield replace(track_of(row), similar=nearest)
    if incomplete:
        notices.add(f"the neighbours of {tracks_text(incomplete)} leave out tracks that other models analysed")


def stored_vectors(store: Store, selection: Selection, notices: Notices) -> tuple[NDArray[np.int64], Array]:
    """Return the ids (n,) and vectors (n, dimensions) of the selected tracks, in the space that a search would use."""
    chooser = SpaceChooser(store, selection)
    found = {}
    if chooser.spaces:
        space = chooser.best(chooser.spaces)
        found = spaces.selected_vectors(store, space, selection)
        if left_out := chooser.left_out(space):
            notices.add(f"these vectors leave out {tracks_text(left_out)} that other models analysed")
    if not found:
        return np.empty(0, np.int64), np.empty((0, 0), np.float32)
    return np.array(list(found), np.int64), matrix(list(found.values()))
