"""What can be wrong with a library on disk."""

import sqlite3
from pathlib import Path

OTHER_PYTHON = "install Timbrel with a Python from python.org, conda-forge or uv"


class StoreError(Exception):
    """The library cannot be used. The message is one line with the cause and the remedy."""


def explain(error: sqlite3.Error, folder: Path) -> str:
    """Say what a SQLite error means for the user."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if str(error) in ("no such module: fts5", "no such table: json_each"):
        return f"the SQLite of this Python lacks FTS5 or JSON ({error}); {OTHER_PYTHON}"
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return damaged(folder, str(error))
    if code == sqlite3.SQLITE_FULL:
        return f"the disk that holds {folder} is full; free some space and run the command again, nothing is lost"
    if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM):
        return f"the library in {folder} cannot be written; check its permissions, or choose another with --library"
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return f"another program has locked the library in {folder}; close it and try again"
    return f"the library in {folder} failed ({error}); check the disk and its free space, then run `timbrel verify`"


def damaged(folder: Path, cause: str) -> str:
    """Word the message for a damaged database."""
    return (
        f"the library in {folder} is damaged ({cause}) and was left as it is; "
        "restore a backup, or move it away and index again"
    )
