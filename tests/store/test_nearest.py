import os
import shutil
from contextlib import closing
from itertools import islice

import numpy as np
import pytest

from timbrel.store import faiss_file, files, roots, sounds
from timbrel.store.database import Store
from timbrel.store.nearest import Ranking
from timbrel.store.query import Selection

COUNT = 1500


def add(store, vectors, first=0):
    """Give each vector a track whose id is its number plus one."""
    with store.transaction():
        roots.add(store, b"/music")
        for number, vector in enumerate(vectors, first):
            digest = str(number).encode()
            sound = sounds.save(store, sounds.Span(digest, 0, None), 10, None)
            heard = {f"one in {n}": 1 for n in (2, 100) if number % n == 0}
            sounds.publish(store, sound, summary={}, heard=heard, drum_share=0, vector=vector.astype("<f2").tobytes())
            place, tracks = files.Place(1, b"", digest), [files.NewTrack(0, sound, {})]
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
    return (np.argsort(-(vectors[::every] * query).sum(axis=1), kind="stable")[:count] * every).tolist()


@pytest.mark.parametrize("every", [1, 2, 100])
@pytest.mark.parametrize("limit", [10**6, 100], ids=["exact", "approximate"])
def test_even_a_rare_filter_gives_a_full_and_right_list(store, monkeypatch, every, limit):
    monkeypatch.setattr(faiss_file, "EXACT_LIMIT", limit)
    vectors, heard = random_vectors(COUNT), (f"one in {every}",) * (every > 1)
    for query in vectors[:20]:
        assert nearest(store, query, heard=heard) == exact(vectors, query, every=every)
    assert len(nearest(store, vectors[0], 0, heard=heard)) == COUNT // every


def test_new_and_changed_vectors_are_found_without_a_rebuild(store):
    assert faiss_file.ensure(store)
    before = (store.folder / faiss_file.FILE_NAME).read_bytes()
    vectors = np.vstack([random_vectors(COUNT), random_vectors(10, seed=1)])
    add(store, vectors[COUNT:], COUNT)
    vectors[3] = -vectors[3]
    sounds.publish(store, 4, summary={}, heard={}, drum_share=0, vector=vectors[3].astype("<f2").tobytes())
    assert not faiss_file.ensure(store)
    for query in (vectors[-1], vectors[3], -vectors[3]):
        assert nearest(store, query) == exact(vectors, query)
    assert (store.folder / faiss_file.FILE_NAME).read_bytes() == before


@pytest.mark.parametrize("harm", ["deleted", "emptied", "cut", "overwritten", "foreign"])
def test_a_bad_faiss_file_is_rebuilt(store, tmp_path, harm):
    faiss_file.ensure(store)
    path, vectors = store.folder / faiss_file.FILE_NAME, random_vectors(COUNT)
    data = path.read_bytes()
    if harm == "deleted":
        path.unlink()
    elif harm == "foreign":
        with closing(Store(tmp_path / "other", create=True)) as other:
            add(other, random_vectors(COUNT, seed=2))
            faiss_file.ensure(other)
        shutil.copy2(tmp_path / "other" / path.name, path)
    else:
        path.write_bytes(
            {"emptied": b"", "cut": data[:999], "overwritten": data[:99] + bytes(9000) + data[9099:]}[harm]
        )
    assert nearest(store, vectors[5]) == exact(vectors, vectors[5])
    assert faiss_file.usable(store, thorough=True)


def test_only_a_thorough_check_sees_damage_that_keeps_the_time(store):
    faiss_file.ensure(store)
    path = store.folder / faiss_file.FILE_NAME
    times, data = path.stat(), path.read_bytes()
    path.write_bytes(data[:500] + bytes(8) + data[508:])
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert not faiss_file.ensure(store)
    assert faiss_file.ensure(store, thorough=True)
