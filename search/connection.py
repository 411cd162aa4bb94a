"""Open a library's database for one job."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..store.database import Store
from .errors import as_timbrel_errors


@contextmanager
def open_store(folder: Path, *, create: bool = False) -> Iterator[Store]:
    """Open the library in `folder`. Errors of the lower layers that are raised in the block become TimbrelError."""
    with as_timbrel_errors(folder), closing(Store(folder, create=create)) as store:
        yield store


@contextmanager
def read_snapshot(folder: Path) -> Iterator[Store]:
    """Open the library in a read transaction, so that all queries in the block see the same state."""
    with open_store(folder) as store, store.reading():
        yield store


@contextmanager
def open_exclusive(folder: Path) -> Iterator[Store]:
    """Open the library and take the indexer's lock; fail if an indexer holds it."""
    with open_store(folder, create=True) as store, store.indexer_lock():
        yield store
