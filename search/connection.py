"""Open a library's database for one job."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..store.database import Store
from .errors import translated


@contextmanager
def opened(folder: Path, *, create: bool = False) -> Iterator[Store]:
    """Whatever goes wrong inside becomes a TimbrelError."""
    with translated(folder), closing(Store(folder, create=create)) as store:
        yield store


@contextmanager
def reading(folder: Path) -> Iterator[Store]:
    """See one state of the library throughout."""
    with opened(folder) as store, store.reading():
        yield store


@contextmanager
def alone(folder: Path) -> Iterator[Store]:
    """Change the library while no indexer runs."""
    with opened(folder, create=True) as store, store.sole_indexer():
        yield store
