"""Rank the tracks of a selection by their vectors."""

import json
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import faiss
import numpy as np
from numpy.typing import NDArray

from ..database import Store
from ..query import Selection, where
from ..tables import roots
from . import faiss_file
from .faiss_file import matrix

Vectors = NDArray[np.float32]

PROBED_LISTS = 20  # of an approximate index, when no filter thins them out
HOPEFUL_FACTOR = 16  # a filter that keeps more than one track in so many needs no list of them
WIDENING = 4


class Neighbour(NamedTuple):
    similarity: float
    track: int
    path: bytes
    duration: float
    song: str | None
    tags: str
    """As JSON, since few callers need them."""
    vector: Vectors


def vector_of(store: Store, sound: int) -> Vectors | None:
    """Return a sound's vector; a silent one has none."""
    blob = store.value("SELECT vector FROM vectors WHERE sound = ?", [sound])
    return None if blob is None else matrix([blob])[0]


class Ranking:
    """Searches one selection. Use it inside one `Store.reading`.

    FAISS proposes ids from its snapshot and from the newer vectors; SQLite then drops those that are gone or
    filtered out, and gives the exact vectors that set the order.
    """

    def __init__(self, store: Store, selection: Selection) -> None:
        self._store, self._selection = store, selection
        self._condition = where(store, selection, few=True)
        self._indexes: list[Any] = []
        if not faiss_file.vector_count(store):
            return
        snapshot, last_id = faiss_file.load_or_rebuild(store)
        self._indexes.append(snapshot)
        if newer := store.run("SELECT id, vector FROM vectors WHERE id > ?", [last_id]).fetchall():
            tail = faiss_file.exact_index(snapshot.d)
            faiss_file.add(tail, newer)
            self._indexes.append(tail)

    def nearest(self, queries: Vectors, expected: int) -> Iterator[Iterator[Neighbour]]:
        """For each query (n, dimensions), yield every selected track, nearest first.

        They are searched for together and as they are asked for; `expected` says how many will be, or 0 for all.
        """
        total = sum(index.ntotal for index in self._indexes)
        count = min(total, 2 * expected + 8 if expected else total)
        if self._selection != Selection():
            count = min(total, count * HOPEFUL_FACTOR)
        for query, proposed in zip(queries, self._propose(queries, count, None)):
            yield self._widening(query, proposed, count)

    def _widening(self, query: Vectors, proposed: list[int], count: int) -> Iterator[Neighbour]:
        yield from self._confirm(query, proposed)
        seen, allowed = set(proposed), self._allowed
        while True:
            count = min(len(allowed), count * WIDENING)
            proposed = self._propose(query[None], count, allowed)[0]
            yield from self._confirm(query, [number for number in proposed if number not in seen])
            if count == len(allowed):
                return
            seen.update(proposed)

    @cached_property
    def _allowed(self) -> NDArray[np.int64]:
        condition, values = where(self._store, self._selection)
        sql = f"SELECT group_concat(vectors.id) FROM tracks JOIN vectors USING (sound) WHERE {condition}"
        return np.unique(np.fromstring(self._store.value(sql, values) or "", np.int64, sep=","))

    def _propose(self, queries: Vectors, count: int, allowed: NDArray[np.int64] | None) -> list[list[int]]:
        if not count:
            return [[] for _ in queries]
        selector = None if allowed is None else faiss.IDSelectorBatch(allowed)
        found = []
        for index in self._indexes:
            options = faiss.SearchParameters(sel=selector)
            if isinstance(index, faiss.IndexIVF):
                # The fewer vectors are allowed, and the more are wanted, the further the search must reach.
                kept = index.ntotal if allowed is None else len(allowed)
                lists = PROBED_LISTS * math.sqrt(index.ntotal / kept) + 8 * index.nlist * count / kept
                options = faiss.SearchParametersIVF(sel=selector, nprobe=min(index.nlist, math.ceil(lists)))
            found.append(index.search(faiss_file.padded(queries, index), min(count, index.ntotal), params=options))
        similarities, ids = (np.hstack(columns) for columns in zip(*found))
        best = np.take_along_axis(ids, np.argsort(-similarities, axis=1, kind="stable")[:, :count], axis=1)
        return [row[row >= 0].tolist() for row in best]

    def _confirm(self, query: Vectors, proposed: list[int]) -> Iterator[Neighbour]:
        condition, values = self._condition
        rows = self._store.run(
            f"""SELECT tracks.id, roots.path, folder, files.name, duration, song, tags, vector
            FROM json_each(?) AS wanted CROSS JOIN vectors ON vectors.id = wanted.value
            CROSS JOIN tracks ON tracks.sound = vectors.sound CROSS JOIN files ON files.id = file
            JOIN roots ON roots.id = files.root JOIN sounds ON sounds.id = tracks.sound
            WHERE {condition} ORDER BY sort_key, tracks.id""",
            [json.dumps(proposed), *values],
        ).fetchall()
        if not rows:
            return
        vectors = matrix([row[-1] for row in rows])
        similarities = np.clip((vectors * query).sum(axis=1), -1, 1)
        for number in np.argsort(-similarities, kind="stable"):
            track, root, folder, name, duration, song, tags, _ = rows[number]
            path = roots.absolute(root, folder, name)
            yield Neighbour(float(similarities[number]), track, path, duration, song, tags, vectors[number])
