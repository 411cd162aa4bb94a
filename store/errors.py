"""What can be wrong with a library on disk."""

import errno
import logging
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

OTHER_PYTHON = "install Timbrel with a Python from python.org, conda-forge or uv"
_FULL_BELOW_BYTES = 100_000  # SQLite's log and its index need about 64 kB to begin with
_READ_ONLY = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM)
# A full disk is an I/O error when it hits SQLite's -shm file.
_LOCKED_OR_FULL = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)

_log = logging.getLogger(__name__)


class StoreError(Exception):
    """The library cannot be used. The message is one line with the cause and the remedy."""


class BusyError(StoreError):
    """Another indexer has the library."""


class DamagedError(StoreError):
    """SQLite's own checks find the database damaged."""


class DamagedValueError(Exception):
    """A value that was derived from the music cannot be read, though SQLite finds its page sound."""


def primary_code(error: sqlite3.Error) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def is_read_only(error: BaseException) -> bool:
    """Tell a library that may not be written from one that is locked, full or failing."""
    if isinstance(error, OSError):
        return error.errno in (errno.EACCES, errno.EPERM, errno.EROFS)
    if not isinstance(error, sqlite3.Error):
        return error.__cause__ is not None and is_read_only(error.__cause__)
    is_read_through_views = str(error).endswith("because it is a view")  # an earlier format, which was not migrated
    return is_read_through_views or primary_code(error) in _READ_ONLY


def is_locked_or_full(error: BaseException) -> bool:
    return isinstance(error, sqlite3.Error) and primary_code(error) in _LOCKED_OR_FULL


def is_damaged_value(error: sqlite3.Error) -> bool:
    return str(error).startswith(("malformed JSON", "Could not decode to UTF-8"))


def _is_full(folder: Path) -> bool:
    import shutil

    with suppress(OSError):
        return shutil.disk_usage(folder).free < _FULL_BELOW_BYTES
    return False


def explain(error: sqlite3.Error, folder: Path) -> str:
    """Say what a SQLite error means for the user."""
    code = primary_code(error)
    if str(error) in ("no such module: fts5", "no such table: json_each"):
        return f"the SQLite of this Python lacks FTS5 or JSON ({error}); {OTHER_PYTHON}"
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return damaged(folder, str(error))
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return f"another program has locked the library in {folder}; close it and try again"
    if code == sqlite3.SQLITE_FULL or _is_full(folder):
        return (
            f"the disk that holds {folder} is full, and nothing is lost; "
            "free some space, as `timbrel clear-cache` may, and run the command again"
        )
    if is_read_only(error):
        remedy = "check its permissions, or choose another with `Library(folder)`"
        return f"the library in {folder} cannot be written; {remedy}"
    return f"the library in {folder} failed ({error}); check the disk and its free space, then run `timbrel verify`"


def damaged(folder: Path, cause: str) -> str:
    """Word the message for a damaged database."""
    return (
        f"the library in {folder} is damaged ({cause}) and was left as it is; save what you told it with "
        "`timbrel backup FILE`, then move the folder away, index again and run `timbrel restore FILE`"
    )


@contextmanager
def optional_write(folder: Path, subject: str) -> Iterator[list[str]]:
    """Go on if the block cannot store `subject`, which the job can do without.

    That is expected of a read-only library. Any other fault is logged, and worded in the list that this yields.
    """
    faults: list[str] = []
    try:
        yield faults
    except (sqlite3.DatabaseError, StoreError) as error:
        if isinstance(error, sqlite3.IntegrityError | sqlite3.ProgrammingError):
            raise  # Timbrel's own mistake
        if is_read_only(error):
            _log.debug("%s was not stored, since the library is read-only", subject)
            return
        cause = explain(error, folder) if isinstance(error, sqlite3.Error) else str(error)
        faults.append(f"{subject} was not stored: {cause}")
        _log.warning("%s", faults[0])
