"""Tracks that are near others in instrumentation."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from ..dsp import similarity
from ..dsp.arrays import Array, unit_rows
from ..dsp.vocabulary import COLUMN
from ..store import query
from ..store.database import Store
from ..store.faiss_file import matrix
from ..store.nearest import Neighbour, Ranking, vector_of
from ..store.query import Selection, TrackRow
from .errors import TimbrelError
from .subjects import Heard
from .track import Track, sounds_in, track_of

EXAMPLES_OF_A_LESSON = 20


def seed_vector(seed: Heard) -> Array:
    vector = seed.verdict.vector
    if vector is None:
        raise TimbrelError(f"{os.fsdecode(seed.row.path)} is silent there, so nothing is like it; choose another seed")
    return np.asarray(matrix([vector])[0])


def _direction(store: Store, name: str, seed: Array) -> Array:
    """Point towards a name. A taught one has no axis, so the tracks that surely have it show the way."""
    if name in COLUMN:
        return similarity.direction(name, len(seed))
    ids = query.track_ids(store, Selection(), ranked_by=[name], limit=EXAMPLES_OF_A_LESSON)
    vectors = [vector for row in query.track_rows(store, ids) if (vector := vector_of(store, row.sound)) is not None]
    return unit_rows(np.mean(vectors, axis=0) - seed) if vectors else np.zeros_like(seed)


def _others(neighbours: Iterable[Neighbour], seeds: Sequence[TrackRow]) -> Iterator[Neighbour]:
    ids, paths = {seed.id for seed in seeds}, {seed.path for seed in seeds if not seed.id}
    return (each for each in neighbours if each.track not in ids and each.path not in paths)


def as_tracks(store: Store, neighbours: list[Neighbour], seeds: Sequence[Heard]) -> list[Track]:
    """Read the neighbours' tracks, each with what it shares with the seeds."""
    of_seeds = {name for seed in seeds for name in sounds_in(track_of(seed.row))}
    tracks = map(track_of, query.track_rows(store, [each.track for each in neighbours]))
    return [
        replace(track, similarity=round(each.similarity, 4), shared=[n for n in sounds_in(track) if n in of_seeds])
        for each, track in zip(neighbours, tracks)
    ]


def similar(
    store: Store, seeds: Sequence[Heard], selection: Selection, *, limit: int, more: Sequence[str], less: Sequence[str]
) -> list[Track]:
    vectors = [seed_vector(seed) for seed in seeds]
    towards, away = ([_direction(store, name, vectors[0]) for name in names] for names in (more, less))
    wanted = similarity.query_vector(vectors, towards, away)
    (neighbours,) = Ranking(store, selection).nearest(wanted[None], limit)
    return as_tracks(store, list(islice(_others(neighbours, [seed.row for seed in seeds]), limit or None)), seeds)


def with_neighbours(store: Store, rows: Iterator[TrackRow], selection: Selection, count: int) -> Iterator[Track]:
    """Give each track its nearest, searching for a page of tracks at a time."""
    ranking = Ranking(store, selection)
    while page := list(islice(rows, query.PAGE)):
        vectors = [vector_of(store, row.sound) for row in page]
        queries = [similarity.query_vector([vector], [], []) for vector in vectors if vector is not None]
        rankings = ranking.nearest(np.array(queries), count)
        for row, vector in zip(page, vectors):
            nearest = () if vector is None else islice(_others(next(rankings), [row]), count)
            yield replace(track_of(row), similar=[Path(os.fsdecode(each.path)) for each in nearest])
