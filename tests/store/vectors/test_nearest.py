import os
import shutil
from contextlib import closing
from itertools import islice

import faiss
import numpy as np
import pytest

from timbrel.store.database import Store
from timbrel.store.selection import Selection
from timbrel.store.tables import files, roots, sounds
from timbrel.store.tables.tracks import NewTrack
from timbrel.store.vectors import faiss_file, spaces
from timbrel.store.vectors.nearest import Ranking

COUNT = 1500
SPACE = 1
LAYOUT = spaces.Layout(weights={}, score_share=0, atoms=32)


def add(store, vectors, first=0):
    """Give each vector a track whose id is its number plus one."""
    with store.transaction():
        roots.add(store, os.fsencode(store.folder))
        if not spaces.ids(store):
            spaces.add(store, "first", LAYOUT)
        for number, vector in enumerate(vectors, first):
            digest = str(number).encode()
            sound = sounds.save(store, sounds.Span(digest, 0, None), 10, None)
            names = {f"one in {n}": 1 for n in (2, 100) if number % n == 0}
            stored = vector.astype("<f2").tobytes()
            sounds.save_summary(store, sound, summary={}, detected=names, drum_share=0)
            spaces.save_vector(store, sound, SPACE, stored)
            place = files.Place(1, b"", digest)
            tracks = [NewTrack(0, sound, {})]
            files.save(store, place, row=None, stamp="0", digest=digest, sheet=None, warning=None, tracks=tracks)


def random_vectors(count, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(count, 5)) @ rng.normal(size=(5, 32))
    return (points / np.linalg.norm(points, axis=1, keepdims=True)).astype("f2").astype("f4")


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "library", create=True)) as store:
        add(store, random_vectors(COUNT))
        yield store


def nearest(store, query, count=10, **selection):
    (ranked,) = Ranking(store, Selection(**selection)).nearest(query[None], count)
    return [each.track - 1 for each in islice(ranked, count or None)]


def exact(vectors, query, count=10, every=1):
    """Return the numbers of the nearest vectors, among those whose number is a multiple of `every`."""
    cosines = (vectors[::every] * query).sum(axis=1)
    order = np.argsort(-cosines, kind="stable")
    return (order[:count] * every).tolist()


@pytest.mark.parametrize("every", [1, 2, 100])
@pytest.mark.parametrize("limit", [10**6, 100], ids=["exact", "approximate"])
def test_even_a_rare_filter_gives_a_full_and_right_list(store, monkeypatch, every, limit):
    monkeypatch.setattr(faiss_file, "EXACT_LIMIT", limit)
    vectors = random_vectors(COUNT)
    names = (f"one in {every}",) if every > 1 else ()
    for query in vectors[:20]:
        assert nearest(store, query, required=names) == exact(vectors, query, every=every)
    assert len(nearest(store, vectors[0], 0, required=names)) == COUNT // every


def test_new_and_changed_vectors_are_found_without_a_rebuild(store):
    assert faiss_file.ensure(store)
    before = (store.folder / faiss_file.FILE_NAME).read_bytes()
    vectors = np.vstack([random_vectors(COUNT), random_vectors(10, seed=1)])
    add(store, vectors[COUNT:], COUNT)
    vectors[3] = -vectors[3]
    spaces.save_vector(store, 4, SPACE, vectors[3].astype("<f2").tobytes())
    assert not faiss_file.ensure(store)
    for query in (vectors[-1], vectors[3], -vectors[3]):
        assert nearest(store, query) == exact(vectors, query)
    assert (store.folder / faiss_file.FILE_NAME).read_bytes() == before


@pytest.mark.parametrize("harm", ["deleted", "emptied", "cut", "overwritten", "foreign"])
def test_a_bad_faiss_file_is_rebuilt(store, tmp_path, harm):
    faiss_file.ensure(store)
    path = store.folder / faiss_file.FILE_NAME
    vectors = random_vectors(COUNT)
    data = path.read_bytes()
    if harm == "deleted":
        path.unlink()
    elif harm == "foreign":
        with closing(Store(tmp_path / "other", create=True)) as other:
            add(other, random_vectors(COUNT, seed=2))
            faiss_file.ensure(other)
        shutil.copy2(tmp_path / "other" / path.name, path)
    else:
        damaged = {"emptied": b"", "cut": data[:999], "overwritten": data[:99] + bytes(9000) + data[9099:]}
        path.write_bytes(damaged[harm])
    assert nearest(store, vectors[5]) == exact(vectors, vectors[5])
    assert faiss_file.usable(store, SPACE)


@pytest.mark.parametrize("place", [0, 4, 500, -60, -7, -2], ids=["kind", "header", "vectors", "json", "length", "sum"])
def test_damage_that_keeps_size_and_time_heals(store, place):
    faiss_file.ensure(store)
    path = store.folder / faiss_file.FILE_NAME
    times = path.stat()
    intact = path.read_bytes()
    damaged = bytearray(intact)
    damaged[place] ^= 1
    path.write_bytes(damaged)
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    vectors = random_vectors(COUNT)
    assert nearest(store, vectors[5]) == exact(vectors, vectors[5])
    assert path.read_bytes() == intact


@pytest.mark.parametrize("limit", [10**6, 100], ids=["exact", "approximate"])
def test_a_faiss_that_cannot_map_reads_the_file(store, monkeypatch, limit):
    monkeypatch.setattr(faiss_file, "EXACT_LIMIT", limit)
    faiss_file.ensure(store)
    read_index = faiss.read_index

    def as_on_macos(source, flags=0):
        if flags:
            raise RuntimeError("Not implemented")
        return read_index(source)

    monkeypatch.setattr(faiss, "read_index", as_on_macos)
    monkeypatch.delattr(faiss_file, "rebuild")
    vectors = random_vectors(COUNT)
    assert nearest(store, vectors[5]) == exact(vectors, vectors[5])


def test_the_file_is_replaced_while_a_search_holds_the_old_one(store):
    faiss_file.ensure(store)
    held = Ranking(store, Selection())
    add(store, random_vectors(1, seed=1), COUNT)
    faiss_file.rebuild(store, SPACE)
    assert faiss_file.usable(store, SPACE).count == COUNT + 1
    (ranked,) = held.nearest(random_vectors(COUNT)[5:6], 1)
    assert next(ranked).track == 6


@pytest.mark.parametrize("limit", [10**6, 100], ids=["exact", "approximate"])
def test_each_space_is_searched_alone_and_has_its_own_file(store, monkeypatch, limit):
    monkeypatch.setattr(faiss_file, "EXACT_LIMIT", limit)
    old = random_vectors(COUNT)
    new = random_vectors(COUNT // 2, seed=1)
    with store.transaction():
        space = spaces.add(store, "second", LAYOUT)
        for number, vector in enumerate(new):
            spaces.save_vector(store, number + 1, space, vector.astype("<f2").tobytes())
    assert nearest(store, new[5]) == exact(new, new[5])
    assert nearest(store, new[5], required=("one in 100",)) == exact(new, new[5], every=100)
    (ranked,) = Ranking(store, Selection(), SPACE).nearest(old[5:6], 10)
    assert [each.track - 1 for each in islice(ranked, 10)] == exact(old, old[5])
    assert not faiss_file.ensure(store)

    spaces.drop(store, SPACE)
    assert nearest(store, new[5]) == exact(new, new[5])
    faiss_file.ensure(store)
    assert [path.name for path in store.folder.glob("vectors*")] == [faiss_file.FILE_NAME]
