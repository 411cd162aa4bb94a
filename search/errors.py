"""The public exceptions, and the conversion of the lower layers' errors into them."""

import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..dsp.errors import ModelError, SoundError
from ..dsp.manifest import MODEL_FOLDER
from ..indexer import damage
from ..indexer.errors import IndexerError, describe, own_fault
from ..store.errors import (
    BusyError,
    DamagedError,
    DamagedValueError,
    StoreError,
    explain,
    is_damaged_value,
    primary_code,
)

if TYPE_CHECKING:
    from .track import Track


class TimbrelError(Exception):
    """Anything that Timbrel cannot do. The message is one line with the cause and the remedy.

    A message names an argument as Python spells it, in backticks: `overwrite=True`, `method="auto"`, or `score=` for
    any value. The command prints its own flags in their place.
    """


class ArgumentError(TimbrelError):
    """An argument has the wrong type, lies outside its range, or does not go with another."""


class UnknownTrackError(TimbrelError):
    """No track has the given id or matches the given words."""


class AmbiguousTrackError(TimbrelError):
    """Words or a path name several tracks. `candidates` holds the first of them."""

    def __init__(self, message: str, candidates: "list[Track]") -> None:
        super().__init__(message)
        self.candidates = candidates

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self), self.candidates)  # so that it can cross to another process


class UnreadableFileError(TimbrelError):
    """A recording, score or playlist is not there, or is not what it should be."""


class OutputExistsError(TimbrelError):
    """A file that was to be written exists. `overwrite=True` would replace it."""


class ScoreMismatchError(TimbrelError):
    """A score does not seem to be of the recording. `force=True` would use it anyway."""


class LibraryBusyError(TimbrelError):
    """Another process is indexing the library, or has locked it. The same call may succeed later."""


class LibraryDamagedError(TimbrelError):
    """The library's database is damaged. The message says how to mend it."""


_BY_SQLITE_CODE = {
    sqlite3.SQLITE_BUSY: LibraryBusyError,
    sqlite3.SQLITE_LOCKED: LibraryBusyError,
    sqlite3.SQLITE_CORRUPT: LibraryDamagedError,
    sqlite3.SQLITE_NOTADB: LibraryDamagedError,
}


@contextmanager
def errors_naming(file: str | bytes | os.PathLike[str]) -> Iterator[None]:
    """Turn a SoundError into an UnreadableFileError whose message starts with the name of `file`."""
    try:
        yield
    except SoundError as error:
        raise UnreadableFileError(f"{os.fsdecode(file)}: {error}") from error


def unforeseen(error: BaseException) -> str:
    """Word an error that is no fault of the user's, in one line."""
    return own_fault(describe(error))


def _noted_damage(library: Path, error: Exception) -> TimbrelError:
    damage.note(library)
    return LibraryDamagedError(
        f"a value in the library in {library} is damaged ({str(error)[:100]}); "
        "`timbrel index` mends it, and `timbrel verify` tells whether any is left"
    )


@contextmanager
def as_timbrel_errors(library: Path) -> Iterator[None]:
    """Turn what the layers below raise into TimbrelError."""
    try:
        yield
    except BusyError as error:
        raise LibraryBusyError(str(error)) from error
    except DamagedError as error:
        raise LibraryDamagedError(str(error)) from error
    except (SoundError, StoreError, IndexerError) as error:
        raise TimbrelError(str(error)) from error
    except (DamagedValueError, zlib.error) as error:
        raise _noted_damage(library, error) from error
    except sqlite3.Error as error:
        if is_damaged_value(error):
            raise _noted_damage(library, error) from error
        raise _BY_SQLITE_CODE.get(primary_code(error), TimbrelError)(explain(error, library)) from error
    except (ImportError, MemoryError, ModelError) as error:
        raise TimbrelError(unforeseen(error)) from error
    except OSError as error:
        if isinstance(error.filename, str) and Path(error.filename).is_relative_to(MODEL_FOLDER):
            raise TimbrelError(unforeseen(error)) from error
        prefix = ""
        if isinstance(error.filename, str | bytes | Path):
            prefix = f"{os.fsdecode(error.filename)}: "
        raise TimbrelError(f"{prefix}{error.strerror or error}; check the path and the disk") from error
