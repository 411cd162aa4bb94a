"""Open a library's database, and keep its writers in order."""

import os
import sqlite3
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from . import schema
from .errors import OTHER_PYTHON, BusyError, DamagedError, StoreError, damaged, primary_code

DATABASE_NAME = "library.db"
LOCK_NAME = "indexer.lock"
BUSY_SECONDS = 30
OLDEST_SQLITE = (3, 35)  # the first with RETURNING
# A full disk shows as any of the last three, by the file that could not grow.
_UNWRITABLE = (
    sqlite3.SQLITE_READONLY,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
)


class Store:
    """One connection, for one thread at a time. Without `create`, a missing library reads as an empty one."""

    def __init__(self, folder: Path, *, create: bool = False) -> None:
        _check_sqlite()
        self.folder = folder
        path = folder / DATABASE_NAME
        if folder.exists() and not folder.is_dir():
            raise StoreError(f"{folder} is a file, but a library is a folder; choose another with `Library(folder)`")
        if create:
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise StoreError(
                    f"cannot create {folder} ({error.strerror}); choose another with `Library(folder)`"
                ) from error
        self.on_disk = create or path.exists()
        self._connection = _open_file(path) if self.on_disk else _connect(":memory:")
        try:
            self._prepare(must_write=create)
        except BaseException:
            self.close()
            raise

    def _prepare(self, *, must_write: bool) -> None:
        """Refuse a database that is foreign or too new, and migrate one that is new or old."""
        with self.reading():
            version = schema.format_version(self._connection)
            is_timbrels = self.value("PRAGMA application_id") == schema.APPLICATION_ID
            is_empty = not self.value("SELECT count(*) FROM sqlite_master")
        if not is_timbrels and not is_empty:
            raise StoreError(
                f"{self.folder / DATABASE_NAME} is not a Timbrel library; choose another with `Library(folder)`"
            )
        if version > len(schema.MIGRATIONS):
            raise StoreError(f"the library in {self.folder} was written by a newer Timbrel; upgrade Timbrel to open it")
        self.run("PRAGMA synchronous = NORMAL")  # in WAL mode, a power cut loses the last commits but damages nothing
        if version < len(schema.MIGRATIONS):
            try:
                self._migrate()
            except sqlite3.DatabaseError as error:
                # A damaged library is read too, so that `backup` saves what it can.
                can_be_read = primary_code(error) in (*_UNWRITABLE, sqlite3.SQLITE_CORRUPT)
                if must_write or version not in schema.VIEWS or not can_be_read:
                    raise
                schema.read_as_latest(self._connection)
        self.run("PRAGMA foreign_keys = ON")

    def _migrate(self) -> None:
        self.run("PRAGMA page_size = 8192")
        self.run("PRAGMA journal_mode = WAL")
        with self.transaction():
            schema.migrate(self._connection)

    def format_version(self) -> int:
        """Return the format on disk, which is an earlier one if the library could not be migrated."""
        return schema.format_version(self._connection)

    def close(self) -> None:
        self._connection.close()
        if self.on_disk:
            _leave_empty_log(self.folder / DATABASE_NAME)

    def run(self, sql: str, parameters: Sequence[Any] = ()) -> sqlite3.Cursor:
        """Execute SQL. For the modules of this folder alone."""
        return self._connection.execute(sql, parameters)

    def value(self, sql: str, parameters: Sequence[Any] = ()) -> Any:
        """Return the first column of the first row, or None."""
        row = self.run(sql, parameters).fetchone()
        return None if row is None else row[0]

    def setting(self, name: str) -> Any:
        return self.value("SELECT value FROM settings WHERE name = ?", [name])

    def set_setting(self, name: str, value: object) -> None:
        self.run("INSERT OR REPLACE INTO settings VALUES (?, ?)", [name, value])

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit everything inside, or nothing."""
        with self._in_transaction("BEGIN IMMEDIATE"):
            yield

    @contextmanager
    def reading(self) -> Iterator[None]:
        """See one state of the library throughout, whatever an indexer commits meanwhile."""
        with self._in_transaction("BEGIN"):
            yield

    @contextmanager
    def _in_transaction(self, statement: str) -> Iterator[None]:
        """Begin a transaction with `statement`, or join the one that is open."""
        if self._connection.in_transaction:
            yield
            return
        self.run(statement)
        try:
            yield
            self._connection.commit()
        except BaseException:
            self._connection.rollback()
            raise

    @contextmanager
    def indexer_lock(self) -> Iterator[None]:
        """Keep other indexers out. SQLite's own lock works on every platform, and ends with its process."""
        path = self.folder / LOCK_NAME
        try:
            lock = _locked(path)
        except sqlite3.DatabaseError:
            if not path.is_file() or not path.stat().st_size:
                raise
            os.truncate(path, 0)  # it should be empty, so whatever it holds is damage
            lock = _locked(path)
        with closing(lock):
            yield

    def check_integrity(self) -> None:
        """Read every page, and raise StoreError if one is damaged. The full-text index is left to its own check."""
        for (result,) in self.run("PRAGMA integrity_check(2)").fetchall():
            if result != "ok" and "fts5" not in result.lower():
                raise DamagedError(damaged(self.folder, result.splitlines()[-1]))
        if row := self.run("PRAGMA foreign_key_check").fetchone():
            raise DamagedError(damaged(self.folder, f"a row of {row[0]} refers to one that is gone"))


def _check_sqlite() -> None:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise StoreError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and Timbrel needs {'.'.join(map(str, OLDEST_SQLITE))} "
            f"or later; {OTHER_PYTHON}"
        )


def _log_of(path: Path) -> Path:
    return path.with_name(path.name + "-wal")


def _leave_empty_log(path: Path) -> None:
    """Put an empty log in place of the one that SQLite deletes, so that every copy of the folder has one.

    A killed process leaves its log behind. A copy without one, laid over that folder, would have it replayed.
    """
    with suppress(OSError):
        status = path.stat()
        is_own = sys.platform == "win32" or status.st_uid == os.geteuid()  # or its owner could not write to the log
        if is_own and os.access(path, os.W_OK):
            _log_of(path).touch(stat.S_IMODE(status.st_mode), exist_ok=False)


def _locked(path: Path) -> sqlite3.Connection:
    lock = sqlite3.connect(path, timeout=1, isolation_level=None)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        lock.close()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise BusyError("another timbrel is indexing this library; wait for it to end, or stop it") from error
        raise
    return lock


def _connect(address: str) -> sqlite3.Connection:
    return sqlite3.connect(address, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False, uri=True)


def address_of(path: PurePath) -> str:
    """Return the URI of an absolute path. SQLite takes no host, so the server of a Windows share joins the path."""
    text = path.as_posix()
    return "file://" + quote(os.fsencode(text if text.startswith("/") else "/" + text), safe="/:")


def _readable(address: str, *settings: str) -> sqlite3.Connection:
    """Connect and read the header, since SQLite opens nothing before it must."""
    connection = _connect(address)
    try:
        for setting in settings:
            connection.execute(f"PRAGMA {setting}")
        schema.format_version(connection)
    except BaseException:
        connection.close()
        raise
    return connection


def _open_file(path: Path) -> sqlite3.Connection:
    try:
        return _readable(address_of(path.absolute()))
    except sqlite3.Error as error:
        if primary_code(error) not in _UNWRITABLE:
            raise
    return _open_read_only(path)


def _open_read_only(path: Path) -> sqlite3.Connection:
    """Open a database beside which nothing can be created, as even a reader in WAL mode would like to."""
    address = address_of(path.absolute())
    log = _log_of(path)
    if not log.exists() or not log.stat().st_size:
        return _connect(address + "?immutable=1")
    # The log holds the latest commits, which an immutable database ignores. In exclusive mode SQLite indexes the
    # log in memory instead of in a -shm file; a file that is open for reading cannot be locked so, hence no locks.
    without_locks = "win32-none" if sys.platform == "win32" else "unix-none"
    try:
        return _readable(f"{address}?mode=ro&vfs={without_locks}", "locking_mode = EXCLUSIVE")
    except sqlite3.OperationalError as error:
        raise StoreError(
            f"the latest changes to the library are in {log}, which cannot be read here ({error}); "
            "check its permissions, or copy the whole folder to a place that can be written"
        ) from error
