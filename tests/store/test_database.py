"""Opening, migrating and sharing the database."""

import contextlib
import sqlite3
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from timbrel.search import Library, TimbrelError
from timbrel.store import schema
from timbrel.store.database import Store, address_of


def test_a_new_library_is_in_wal_mode_with_its_version(tmp_path):
    Store(tmp_path, create=True).close()
    with closing(sqlite3.connect(tmp_path / "library.db")) as db:
        assert db.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        assert db.execute("PRAGMA user_version").fetchone() == (len(schema.MIGRATIONS),)


def test_reading_a_missing_library_creates_nothing(tmp_path):
    assert Library(tmp_path / "none").find() == []
    assert not list(tmp_path.iterdir())


def test_an_old_sqlite_is_named(library, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 31, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.31.1")
    with pytest.raises(TimbrelError, match=r"has SQLite 3\.31\.1, and Timbrel needs 3\.35"):
        library.find()


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (PureWindowsPath(r"\\nas\share\a b\library.db"), "file:////nas/share/a%20b/library.db"),
        (PureWindowsPath(r"C:\50% #1\library.db"), "file:///C:/50%25%20%231/library.db"),
        (PurePosixPath("/what?/library.db"), "file:///what%3F/library.db"),
    ],
)
def test_the_address_of_a_database_has_no_host(path, address):
    assert address_of(path) == address


def test_a_migration_runs_once_and_keeps_the_tracks(own_examples, monkeypatch):
    before = own_examples.find()

    def add_mood(db):
        db.table("tracks").add_column("mood", str)

    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, add_mood])
    assert own_examples.find() == own_examples.find() == before
    with closing(Store(own_examples.folder)) as store:
        assert store.value("SELECT count(*) FROM tracks WHERE mood IS NULL") == 12


def test_a_failed_migration_changes_nothing(own_examples, monkeypatch):
    def broken(db):
        db.execute("DELETE FROM summaries")
        db.execute("no such statement")

    with monkeypatch.context() as patch, pytest.raises(TimbrelError):
        patch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, broken])
        own_examples.find()
    assert len(own_examples.find()) == 12


@pytest.mark.parametrize(
    ("statement", "complaint"), [("PRAGMA user_version = 999", "newer"), ("PRAGMA application_id = 7", "not a Timbrel")]
)
def test_a_newer_or_foreign_library_is_refused_untouched(own_examples, statement, complaint):
    path = own_examples.folder / "library.db"
    with closing(sqlite3.connect(path)) as db:
        db.execute(statement)
    before = path.read_bytes()
    for action in (own_examples.find, own_examples.index):
        with pytest.raises(TimbrelError, match=complaint):
            action()
    assert path.read_bytes() == before


@pytest.mark.parametrize("kept", [0, 20000], ids=["header", "pages"])
def test_a_damaged_database_is_reported_and_kept(own_examples, kept):
    path = own_examples.folder / "library.db"
    damaged = path.read_bytes()[:kept].ljust(path.stat().st_size, b"\x55")
    path.write_bytes(damaged)
    for action in (own_examples.find, own_examples.index, own_examples.verify):
        with pytest.raises(TimbrelError, match="damaged"):
            action()
    assert path.read_bytes() == damaged


def test_searches_work_while_a_writer_is_busy_and_a_second_indexer_is_refused(own_examples):
    with closing(Store(own_examples.folder)) as store, store.indexer_lock(), store.transaction():
        store.run("DELETE FROM tracks")
        assert len(own_examples.similar("nocturne")) == 11
        with pytest.raises(TimbrelError, match="another timbrel"):
            own_examples.index()


def test_verify_finds_damage_and_leaves_the_file(own_examples):
    path = own_examples.folder / "library.db"
    with contextlib.closing(sqlite3.connect(path)) as connection:
        (page,) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = 'heard'").fetchone()
    data = bytearray(path.read_bytes())
    data[(page - 1) * 8192 : page * 8192] = b"\xff" * 8192
    path.write_bytes(data)
    with pytest.raises(TimbrelError, match="damaged"):
        own_examples.verify()
    assert path.read_bytes() == data
