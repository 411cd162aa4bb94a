"""Let a short command get the indexer's lock from a watcher, whose run may last for hours and can be resumed.

A watcher keeps a file in the library while it indexes. Whoever deletes that file asks it to break off.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from ..connection import open_exclusive
from ..errors import TimbrelError

MARKER_NAME = "watcher.busy"
LONGEST_WAIT_SECONDS = 120.0  # a watcher breaks off only between two files, and one may be hours long
_PAUSE_SECONDS = 0.1  # between tries of the lock


@contextlib.contextmanager
def offering_way(library: Path) -> Iterator[Callable[[], bool]]:
    """For a watcher that holds the lock. Yield a function that tells whether someone is waiting for it."""
    marker = library / MARKER_NAME
    marker.touch()
    try:
        yield lambda: not marker.exists()
    finally:
        with contextlib.suppress(OSError):
            marker.unlink()


def ask_for_way(library: Path) -> None:
    """If a watcher is indexing, have it break off, and wait until it has."""
    try:
        (library / MARKER_NAME).unlink()
    except OSError:
        return
    deadline = time.monotonic() + LONGEST_WAIT_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(TimbrelError), open_exclusive(library):
            return
        time.sleep(_PAUSE_SECONDS)
