"""Files that hold no data of their own are made again, and a read-only library shows all that it has."""

import json
import os
import shutil
import subprocess
from contextlib import closing

import pytest

from sounds import COMMAND, posix_only
from timbrel.store.cache import Cache
from timbrel.store.database import Store


@pytest.mark.parametrize("name", ["indexer.lock", "library.db-shm", "vectors.faiss"])
@pytest.mark.parametrize("content", ["junk", "a database's start"])
def test_junk_in_a_helper_file_is_harmless(own_examples, name, content):
    before = own_examples.similar("nocturne")
    start = (own_examples.folder / "library.db").read_bytes()[:3000]
    (own_examples.folder / name).write_bytes(b"junk" * 9000 if content == "junk" else start)
    assert own_examples.index().tracks == 12
    assert own_examples.similar("nocturne") == before


@pytest.fixture
def cache(tmp_path):
    with closing(Store(tmp_path, create=True)) as store:
        return Cache(store)


def entries(tmp_path):
    return list((tmp_path / "cache").iterdir())


def test_a_cache_entry_is_kept_and_read_from_its_start(cache, tmp_path):
    with cache.add("key", 5, lambda file: file.write(b"hello")) as added, cache.open("key") as opened:
        # Another process may finish the same work while this one reads it.
        with cache.add("key", 5, lambda file: file.write(b"hello")) as again:
            assert again.read() == b"hello"
        assert added.read() == opened.read() == b"hello"
        cache.trim(0)
    assert [path.suffix for path in entries(tmp_path)] in ([], [".cached"])


@pytest.mark.parametrize("damaged", [b"hellp", b"hell", b""])
def test_a_damaged_cache_entry_is_dropped(cache, tmp_path, damaged):
    cache.add("key", 5, lambda file: file.write(b"hello")).close()
    (entry,) = entries(tmp_path)
    entry.write_bytes(damaged)
    assert cache.open("key") is None
    assert entries(tmp_path) == []


def test_an_entry_that_fails_half_way_leaves_nothing(cache, tmp_path):
    with pytest.raises(ZeroDivisionError):
        cache.add("key", 5, lambda file: file.write(b"he") / 0)
    assert entries(tmp_path) == []


def make_read_only(folder):
    for path in (*folder.iterdir(), folder):
        path.chmod(0o555)


def attempt(folder, *words):
    # Root ignores permissions unless it gives up that right.
    prefix = ["setpriv", "--bounding-set=-dac_override,-dac_read_search,-fowner"] if os.geteuid() == 0 else []
    return subprocess.run([*prefix, COMMAND, *words, "--library", folder], capture_output=True, text=True)


@posix_only
def test_a_read_only_library_is_searched(own_examples):
    folder = own_examples.folder
    (folder / "vectors.faiss").unlink()
    make_read_only(folder)
    before = sorted(folder.iterdir())
    assert attempt(folder, "similar", "chorale", "-n", "3", "-f", "paths").stdout.count(".ogg") == 3
    assert "cannot be written" in attempt(folder, "index").stderr
    assert sorted(folder.iterdir()) == before


@pytest.fixture
def snapshot(own_examples, tmp_path):
    """A copy of a library in use, whose last correction is only in its write-ahead log."""
    with closing(Store(own_examples.folder)):
        own_examples.correct("nocturne", add=["banjo"])
        copy = shutil.copytree(own_examples.folder, tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm"))
    make_read_only(copy)
    return copy


@posix_only
def test_a_read_only_library_shows_what_is_in_its_log(snapshot):
    before = {path: path.read_bytes() for path in snapshot.iterdir()}
    assert before[snapshot / "library.db-wal"]
    assert json.loads(attempt(snapshot, "show", "nocturne", "-f", "json").stdout)["corrections"] == {"banjo": True}
    assert attempt(snapshot, "verify").returncode == 0
    assert "cannot be written" in attempt(snapshot, "correct", "nocturne", "--reset").stderr
    assert {path: path.read_bytes() for path in snapshot.iterdir()} == before


@posix_only
def test_a_log_that_cannot_be_read_is_named(snapshot):
    (snapshot / "library.db-wal").chmod(0)
    done = attempt(snapshot, "find")
    assert (done.returncode, done.stdout, "library.db-wal" in done.stderr) == (1, "", True)
