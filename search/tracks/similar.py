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
from ..track import Track, sounds_in, track_of
from .analysis import AnalysedTrack
from .filters import Variety
from .variety import VarietyFilter

EXAMPLES_OF_A_LESSON = 20


def _placed(row: TrackRow, vector: Array) -> Neighbour:
    return Neighbour(1.0, row.id, row.path, row.duration, song_of(row.tags), json.dumps(row.tags), vector)


def as_neighbour(seed: AnalysedTrack) -> Neighbour:
    """Place a seed, or the passage of it that was heard, among the library's tracks."""
    vector = seed.combined.vector
    if vector is None:
        raise TimbrelError(f"{os.fsdecode(seed.row.path)} is silent there, so nothing is like it; choose another seed")
    return _placed(seed.row, matrix([vector])[0])


def _whole(store: Store, seed: AnalysedTrack) -> Neighbour:
    """Copies of a seed are like all of it, not like a passage."""
    vector = vector_of(store, seed.row.sound)
    return as_neighbour(seed) if vector is None else _placed(seed.row, vector)


def _direction(store: Store, name: str, seed: Array) -> Array:
    """Point towards a name. A taught one has no axis, so the tracks that surely have it show the way."""
    if name in COLUMN:
        return track_vectors.direction(name, len(seed))
    ids = query.track_ids(store, Selection(), ranked_by=[name], limit=EXAMPLES_OF_A_LESSON)
    vectors = [vector for row in query.track_rows(store, ids) if (vector := vector_of(store, row.sound)) is not None]
    return unit_rows(np.mean(vectors, axis=0) - seed) if vectors else np.zeros_like(seed)


def as_tracks(store: Store, neighbours: list[Neighbour], seeds: Sequence[AnalysedTrack]) -> list[Track]:
    """Read the neighbours' tracks, each with what it shares with the seeds."""
    of_seeds = {name for seed in seeds for name in sounds_in(track_of(seed.row))}
    rows = {row.id: row for row in query.track_rows(store, [each.track for each in neighbours])}
    unindexed = {seed.row.path: seed.row for seed in seeds}
    tracks = (track_of(rows[each.track] if each.track else unindexed[each.path]) for each in neighbours)
    return [
        replace(track, similarity=round(each.similarity, 4), shared=[n for n in sounds_in(track) if n in of_seeds])
        for each, track in zip(neighbours, tracks)
    ]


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
    vectors = [as_neighbour(seed).vector for seed in seeds]
    towards, away = ([_direction(store, name, vectors[0]) for name in names] for names in (more, less))
    wanted = track_vectors.query_vector(vectors, towards, away)
    (neighbours,) = Ranking(store, selection).nearest(wanted[None], limit)
    variety_filter = VarietyFilter(variety, (_whole(store, seed) for seed in seeds))
    return as_tracks(store, list(islice(filter(variety_filter.accept, neighbours), limit or None)), seeds)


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
            picked = (
                () if vector is None else filter(VarietyFilter(variety, [_placed(row, vector)]).accept, next(rankings))
            )
            yield replace(track_of(row), similar=[Path(os.fsdecode(each.path)) for each in islice(picked, count)])
