"""Tracks that are near others in instrumentation."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from ...dsp.arrays import Array, unit_rows
from ...dsp.similarity import track_vectors
from ...dsp.vocabulary import COLUMN
from ...store import query
from ...store.database import Store
from ...store.query import Selection, TrackRow
from ...store.tables.files import song_of
from ...store.vectors.faiss_file import matrix
from ...store.vectors.nearest import Neighbour, Ranking, vector_of
from ..errors import TimbrelError
from ..track import Track, labels_of, track_of
from .analysis import AnalysedTrack
from .filters import Variety
from .variety import VarietyFilter

DIRECTION_EXAMPLES = 20  # tracks whose mean vector stands for a taught instrument


def _neighbour_of(row: TrackRow, vector: Array) -> Neighbour:
    return Neighbour(
        similarity=1.0,
        track=row.id,
        path=row.path,
        duration=row.duration,
        song=song_of(row.tags),
        tags=json.dumps(row.tags),
        vector=vector,
    )


def as_neighbour(seed: AnalysedTrack) -> Neighbour:
    """Describe a seed in the form of a search result, with the vector of the passage that was analysed."""
    vector = seed.combined.vector
    if vector is None:
        raise TimbrelError(f"{os.fsdecode(seed.row.path)} is silent there, so nothing is like it; choose another seed")
    return _neighbour_of(seed.row, matrix([vector])[0])


def _as_whole_track(store: Store, seed: AnalysedTrack) -> Neighbour:
    """Like `as_neighbour`, but prefer the whole track's vector: a seed's copies match that, and not a passage."""
    vector = vector_of(store, seed.row.sound)
    if vector is None:
        return as_neighbour(seed)
    return _neighbour_of(seed.row, vector)


def _direction(store: Store, name: str, seed: Array) -> Array:
    """Return the direction in which tracks have more of an instrument.

    A taught instrument has no axis in the vectors, so its direction is from `seed` to its most probable tracks.
    """
    if name in COLUMN:
        return track_vectors.direction(name, len(seed))
    ids = query.track_ids(store, Selection(), ranked_by=[name], limit=DIRECTION_EXAMPLES)
    stored = [vector_of(store, row.sound) for row in query.track_rows(store, ids)]
    vectors = [vector for vector in stored if vector is not None]
    if not vectors:
        return np.zeros_like(seed)
    return unit_rows(np.mean(vectors, axis=0) - seed)


def as_tracks(store: Store, neighbours: list[Neighbour], seeds: Sequence[AnalysedTrack]) -> list[Track]:
    """Read the neighbours' tracks, each with what it shares with the seeds."""
    seed_labels: set[str] = set()
    for seed in seeds:
        seed_labels.update(labels_of(track_of(seed.row)))
    ids = [neighbour.track for neighbour in neighbours]
    rows_by_id = {row.id: row for row in query.track_rows(store, ids)}
    seeds_by_path = {seed.row.path: seed.row for seed in seeds}

    tracks = []
    for neighbour in neighbours:
        # A playlist may hold a seed that is not indexed, and so has no id.
        row = rows_by_id[neighbour.track] if neighbour.track else seeds_by_path[neighbour.path]
        track = track_of(row)
        shared = [name for name in labels_of(track) if name in seed_labels]
        tracks.append(replace(track, similarity=round(neighbour.similarity, 4), shared=shared))
    return tracks


def similar(
    store: Store,
    seeds: Sequence[AnalysedTrack],
    selection: Selection,
    variety: Variety,
    *,
    limit: int,
    more: Sequence[str],
    less: Sequence[str],
) -> list[Track]:
    """List the selected tracks that are nearest to the seeds, shifted towards `more` and away from `less`."""
    vectors = [as_neighbour(seed).vector for seed in seeds]
    towards = [_direction(store, name, vectors[0]) for name in more]
    away = [_direction(store, name, vectors[0]) for name in less]
    target = track_vectors.query_vector(vectors, towards, away)
    (neighbours,) = Ranking(store, selection).nearest(target[None], limit)
    variety_filter = VarietyFilter(variety, [_as_whole_track(store, seed) for seed in seeds])
    accepted = filter(variety_filter.accept, neighbours)
    chosen = list(islice(accepted, limit or None))
    return as_tracks(store, chosen, seeds)


def with_neighbours(
    store: Store, rows: Iterator[TrackRow], selection: Selection, variety: Variety, count: int
) -> Iterator[Track]:
    """Give each track its nearest, searching for a page of tracks at a time."""
    ranking = Ranking(store, selection)
    while page := list(islice(rows, query.PAGE)):
        vectors = [vector_of(store, row.sound) for row in page]
        queries = [track_vectors.query_vector([vector], [], []) for vector in vectors if vector is not None]
        rankings = ranking.nearest(np.array(queries), count)
        for row, vector in zip(page, vectors):
            paths = []
            if vector is not None:  # a silent track has no vector, and no ranking
                variety_filter = VarietyFilter(variety, [_neighbour_of(row, vector)])
                accepted = filter(variety_filter.accept, next(rankings))
                paths = [Path(os.fsdecode(each.path)) for each in islice(accepted, count)]
            yield replace(track_of(row), similar=paths)
