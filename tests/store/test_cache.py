"""The cache keeps whole entries, and drops the rest."""

from contextlib import closing

import pytest

from timbrel.search import Library
from timbrel.store.cache import Cache, trim
from timbrel.store.database import Store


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
        trim(tmp_path, 0)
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


def test_what_a_killed_process_left_is_counted_and_cleared(cache, tmp_path):
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache/0123.part").write_bytes(bytes(700))
    library = Library(tmp_path)
    assert library.status().cache_bytes == library.clear_cache() == 700
    assert entries(tmp_path) == []


def test_clearing_the_cache_does_not_disturb_a_running_split(cache, tmp_path):
    with cache.add("key", 5, lambda file: (file.write(b"hello"), Library(tmp_path).clear_cache())) as added:
        assert added.read() == b"hello"


def test_the_cache_is_cleared_even_if_the_database_cannot_be_read(cache, tmp_path):
    cache.add("key", 5, lambda file: file.write(b"hello")).close()
    (tmp_path / "library.db").write_bytes(b"junk" * 100)
    assert Library(tmp_path).clear_cache() == 5
