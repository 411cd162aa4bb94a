"""The public exceptions, and the conversion of the lower layers' errors into them."""

import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..dsp.errors import ModelError, SoundError
from ..dsp.manifest import MODEL_FOLDER
from ..indexer import damage
from ..indexer.errors import IndexerError, describe, own_fault
from ..store.errors import DamagedValueError, StoreError, explain, is_damaged_value
from .track import Track


class TimbrelError(Exception):
    """Anything that Timbrel cannot do. The message is one line with the cause and the remedy."""


class AmbiguousTrackError(TimbrelError):
    """Words or a path name several tracks. `candidates` holds the first of them."""

    def __init__(self, message: str, candidates: list[Track]) -> None:
        super().__init__(message)
        self.candidates = candidates


class UnknownTrackError(TimbrelError):
    """No track has the given id or matches the given words."""


class ScoreMismatchError(TimbrelError):
    """A score does not seem to be of the recording."""


@contextmanager
def errors_naming(file: str | bytes | os.PathLike[str]) -> Iterator[None]:
    """Turn a SoundError into a TimbrelError whose message starts with the name of `file`."""
    try:
        yield
    except SoundError as error:
        raise TimbrelError(f"{os.fsdecode(file)}: {error}") from error


def _noted_damage(library: Path, error: Exception) -> TimbrelError:
    damage.note(library)
    return TimbrelError(
        f"a value in the library in {library} is damaged ({str(error)[:100]}); "
        "`timbrel index` mends it, and `timbrel verify` tells whether any is left"
    )


@contextmanager
def as_timbrel_errors(library: Path) -> Iterator[None]:
    """Turn what the layers below raise into TimbrelError."""
    try:
        yield
    except (SoundError, StoreError, IndexerError) as error:
        raise TimbrelError(str(error)) from error
    except (DamagedValueError, zlib.error) as error:
        raise _noted_damage(library, error) from error
    except sqlite3.Error as error:
        if is_damaged_value(error):
            raise _noted_damage(library, error) from error
        raise TimbrelError(explain(error, library)) from error
    except (ImportError, MemoryError, ModelError) as error:
        raise TimbrelError(own_fault(describe(error))) from error
    except OSError as error:
        if isinstance(error.filename, str) and Path(error.filename).is_relative_to(MODEL_FOLDER):
            raise TimbrelError(own_fault(describe(error))) from error
        prefix = ""
        if isinstance(error.filename, str | bytes | Path):
            prefix = f"{os.fsdecode(error.filename)}: "
        raise TimbrelError(f"{prefix}{error.strerror or error}; check the path and the disk") from error
