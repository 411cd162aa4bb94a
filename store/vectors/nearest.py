"""Rank the tracks of a selection by their vectors."""

import copy
import json
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import faiss
import numpy as np
from numpy.typing import NDArray

from ..database import Store
from ..selection import Selection, where
from ..tables import roots
from . import faiss_file, spaces
from .faiss_file import matrix

Vectors = NDArray[np.float32]

PROBED_LISTS = 20  # of an index with inverted lists, when no filter thins them out
EXHAUSTIVE_LIMIT = 200_000  # vectors; up to here, probing every list takes less time than importing FAISS
FILTER_OVERFETCH = 16  # a filter that keeps more than one track in so many needs no list of them
WIDENING = 4  # each further search asks for so many times more


class Neighbour(NamedTuple):
    """A track that a search found, with what is needed to tell copies and to apply caps."""

    similarity: float
    track: int
    path: bytes
    duration: float
    song: str | None
    """Artist and title, if it has both."""
    tags: str
    """As JSON, since few callers need them."""
    vector: Vectors


class _AllowedIds(NamedTuple):
    """The vectors of a selection: their number, and FAISS's test for them."""

    size: int
    selector: Any


def _lists_to_probe(index: Any, kept: int, count: int) -> int:
    """The fewer vectors a filter keeps, and the more are wanted, the further the search must reach."""
    lists = PROBED_LISTS * math.sqrt(index.ntotal / kept) + 8 * index.nlist * count / kept
    return int(min(index.nlist, math.ceil(lists)))


class Ranking:
    """Searches one selection in one space, by default the newest. Use it inside one `Store.reading`.

    FAISS proposes ids from its snapshot and from the newer vectors; SQLite then drops those that are gone or
    filtered out, and gives the exact vectors that set the order.
    """

    def __init__(self, store: Store, selection: Selection, space: int | None = None, *, quick: bool = False) -> None:
        """A `quick` ranking, for many searches in a row, may miss a few near tracks in any library that is large."""
        self._quick = quick
        if space is None:
            space = max(spaces.ids(store), default=0)
        self._store = store
        self._space = space
        self._selection = selection
        self._condition = where(store, selection, few=True)
        self._allowed: _AllowedIds | None = None  # read only once a filter has proved to keep few
        self._indexes: list[Any] = []
        if not faiss_file.vector_count(store, space):
            return
        snapshot, last_id = faiss_file.load_or_rebuild(store, space)
        self._indexes.append(snapshot)
        newer = store.run("SELECT id, vector FROM vectors WHERE space = ? AND id > ?", [space, last_id]).fetchall()
        if newer:
            newer_index = faiss_file.exact_index(snapshot.d)
            faiss_file.add(newer_index, newer)
            self._indexes.append(newer_index)

    def of(self, selection: Selection) -> "Ranking":
        """Return the ranking of another selection, which shares the loaded indexes."""
        other = copy.copy(self)
        other._selection = selection
        other._condition = where(self._store, selection, few=True)
        other._allowed = None
        return other

    def nearest(self, queries: Vectors, expected: int) -> Iterator[Iterator[Neighbour]]:
        """For each query (n, dimensions), yield every selected track, nearest first.

        They are searched for together and as they are asked for; `expected` says how many will be, or 0 for all.
        """
        total = sum(index.ntotal for index in self._indexes)
        count = min(total, 2 * expected + 8 if expected else total)  # the caller drops seeds and copies
        is_filtered = self._selection != Selection()
        if is_filtered and self._allowed is None:
            proposed = self._candidates(queries, min(total, FILTER_OVERFETCH * count))
            first_batches: Iterable[list[int]] = (self._passing(candidates, count) for candidates in proposed)
        else:
            first_batches = self._candidates(queries, count)
        for query, candidates in zip(queries, first_batches):
            yield self._all_neighbours(query, candidates, count, total)

    def _all_neighbours(self, query: Vectors, candidates: list[int], count: int, total: int) -> Iterator[Neighbour]:
        """Yield the tracks of some first `candidates`, of which `count` were wanted; then search ever further."""
        yield from self._neighbours(query, candidates)
        seen = set(candidates)
        if self._selection != Selection():
            self._allowed = self._allowed or self._read_allowed()
            total = self._allowed.size
        if len(seen) >= count:
            count *= WIDENING
        while len(seen) < total:
            (candidates,) = self._candidates(query[None], min(total, count))
            yield from self._neighbours(query, [vector_id for vector_id in candidates if vector_id not in seen])
            if count >= total:
                return
            seen.update(candidates)
            count *= WIDENING

    def _passing(self, candidates: list[int], count: int) -> list[int]:
        """Return the first candidates that have a selected track: `count` or a few more, if there are so many."""
        condition, values = self._condition
        sql = f"""SELECT wanted.value FROM json_each(?) AS wanted CROSS JOIN vectors ON vectors.id = wanted.value
            WHERE EXISTS (SELECT 1 FROM tracks WHERE tracks.sound = vectors.sound AND {condition})"""
        passing: list[int] = []
        first = 0
        while first < len(candidates) and len(passing) < count:
            last = first + max(first, count)
            passing += [row[0] for row in self._store.run(sql, [json.dumps(candidates[first:last]), *values])]
            first = last
        return passing

    def _read_allowed(self) -> _AllowedIds:
        condition, values = where(self._store, self._selection)
        # One string crosses from SQLite to NumPy much faster than many rows do.
        # The "+" keeps SQLite from starting with all of the space's vectors.
        sql = f"SELECT group_concat(vectors.id) FROM tracks JOIN vectors USING (sound) WHERE +space = ? AND {condition}"
        ids = np.fromstring(self._store.value(sql, [self._space, *values]) or "", np.int64, sep=",")
        is_allowed = np.zeros(ids.max(initial=0) + 1, bool)
        is_allowed[ids] = True
        return _AllowedIds(int(is_allowed.sum()), faiss.IDSelectorBitmap(np.packbits(is_allowed, bitorder="little")))

    def _candidates(self, queries: Vectors, count: int) -> list[list[int]]:
        """Return for each query the ids of the `count` nearest vectors; among the selected ones, if those are known."""
        if not count or (self._allowed and not self._allowed.size):
            return [[] for _ in queries]
        selector = self._allowed.selector if self._allowed else None
        found = []
        for index in self._indexes:
            options = faiss.SearchParameters(sel=selector)
            if isinstance(index, faiss.IndexIVF):
                kept = self._allowed.size if self._allowed else index.ntotal
                is_exhaustive = index.ntotal <= EXHAUSTIVE_LIMIT and not self._quick
                lists = index.nlist if is_exhaustive else _lists_to_probe(index, kept, count)
                options = faiss.SearchParametersIVF(sel=selector, nprobe=lists)
            found.append(index.search(faiss_file.padded(queries, index), min(count, index.ntotal), params=options))
        similarities = np.hstack([similarities for similarities, _ in found])
        ids = np.hstack([ids for _, ids in found])
        order = np.argsort(-similarities, axis=1, kind="stable")[:, :count]
        best = np.take_along_axis(ids, order, axis=1)
        return [row[row >= 0].tolist() for row in best]  # FAISS fills up with -1

    def _neighbours(self, query: Vectors, candidates: list[int]) -> Iterator[Neighbour]:
        """Yield the selected tracks that have these vectors, in the order of their exact similarity."""
        condition, values = self._condition
        rows = self._store.run(
            f"""SELECT tracks.id, roots.path, folder, files.name, duration, song, tags, vector
            FROM json_each(?) AS wanted CROSS JOIN vectors ON vectors.id = wanted.value
            CROSS JOIN tracks ON tracks.sound = vectors.sound CROSS JOIN files ON files.id = file
            JOIN roots ON roots.id = files.root JOIN sounds ON sounds.id = tracks.sound
            WHERE {condition} ORDER BY sort_key, tracks.id""",
            [json.dumps(candidates), *values],
        ).fetchall()
        if not rows:
            return
        vectors = matrix([row[-1] for row in rows])
        similarities = np.clip((vectors * query).sum(axis=1), -1, 1)
        for number in np.argsort(-similarities, kind="stable"):
            track, root, folder, name, duration, song, tags, _ = rows[number]
            path = roots.absolute(root, folder, name)
            yield Neighbour(float(similarities[number]), track, path, duration, song, tags, vectors[number])
