"""Learn from the system which folders have changed."""

import contextlib
import logging
import os
import queue
import threading
import time
from collections.abc import Collection, Mapping
from typing import NamedTuple

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import ObservedWatch

from ...store import paths
from .. import file_types
from . import mounts
from .mounts import Mount

QUIET_SECONDS = 2.0  # without a change, before files count as whole
LONGEST_WAIT_SECONDS = 60.0  # for that, while a large copy goes on
# Older releases of watchdog lack these. They drop an overflow without a word, and call new permissions a modification.
_NEWER_EVENTS = ("EventsLostEvent", "FileAttribEvent", "DirAttribEvent")
_EVENTS_LOST = "events_lost"
_CHANGES: list[type[events.FileSystemEvent]] = [
    *(events.FileCreatedEvent, events.FileModifiedEvent, events.FileDeletedEvent, events.FileMovedEvent),
    *(events.DirCreatedEvent, events.DirDeletedEvent, events.DirMovedEvent),
    *(getattr(events, name) for name in _NEWER_EVENTS if hasattr(events, name)),
]

# Without a handler, Python would print watchdog's tracebacks for faults that a rescan makes good.
logging.getLogger("watchdog").addHandler(logging.NullHandler())


class _Ground(NamedTuple):
    """What a watch was set on. The system reports neither a folder's own renaming nor a mount."""

    device: int
    inode: int
    mounts: dict[bytes, Mount]


def _ground(folder: bytes, table: Mapping[bytes, Mount]) -> _Ground | None:
    try:
        status = os.stat(folder)
    except OSError:
        return None
    return _Ground(status.st_dev, status.st_ino, mounts.affecting(folder, table))


class Watcher(events.FileSystemEventHandler):
    """Collects the folders in which something has changed, except for `ignored` and those below it."""

    def __init__(self, ignored: bytes) -> None:
        self._ignored = ignored
        self._lock = threading.Lock()
        self._changed: set[bytes] = set()
        self._deleted: set[bytes] = set()
        self._first_change = 0.0
        self._last_change = 0.0
        self._start()

    def _start(self) -> None:
        self._watches: dict[bytes, tuple[ObservedWatch | None, _Ground | None]] = {}
        self._observer = Observer()
        self._observer.start()

    def close(self) -> None:
        self._observer.stop()

    def restart(self) -> None:
        """Drop all watches, any of which may have died unnoticed. The next `follow` sets them anew."""
        self.close()
        self._start()

    def _note(self, folder: bytes) -> None:
        with self._lock:
            self._last_change = time.monotonic()
            if not self._changed:
                self._first_change = self._last_change
            self._changed.add(folder)

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        source = os.fsencode(event.src_path)
        if event.event_type == _EVENTS_LOST:  # its path is the watched folder
            self._note(source)
            return
        if event.event_type == events.EVENT_TYPE_DELETED and source in self._watches:
            with self._lock:  # its watch has ended, and a new folder there may get the same inode
                self._deleted.add(source)
        for path in filter(None, (source, os.fsencode(event.dest_path))):
            if not paths.contains(self._ignored, path) and not file_types.is_litter(os.path.basename(path)):
                self._note(os.path.dirname(path))

    def follow(self, folders: Collection[bytes]) -> set[bytes]:
        """Watch these folders, and return those that do not report their changes.

        A folder is watched anew if it was replaced, or a drive in it has come or gone. A new watch counts as a change.
        """
        table = mounts.by_mount_point()
        grounds = {folder: _ground(folder, table) for folder in folders}
        with self._lock:
            deleted = self._deleted
            self._deleted = set()
        for folder, (watch, ground) in list(self._watches.items()):
            if folder not in grounds or grounds[folder] != ground or folder in deleted:
                del self._watches[folder]
                if watch:
                    with contextlib.suppress(KeyError, OSError):
                        self._observer.unschedule(watch)
        for folder in grounds.keys() - self._watches.keys():
            self._watches[folder] = (None, None)  # so that an event that comes at once finds it
            watch = self._schedule(folder) if grounds[folder] else None
            self._watches[folder] = (watch, grounds[folder])
            self._note(folder)
        unwatched = {folder for folder, (watch, ground) in self._watches.items() if ground and not watch}
        return unwatched | {folder for folder in folders if mounts.is_on_network(folder, table)}

    def _schedule(self, folder: bytes) -> ObservedWatch | None:
        """Return None if the folder cannot be opened, or the system allows no more watches."""
        try:
            return self._observer.schedule(self, os.fsdecode(folder), recursive=True, event_filter=_CHANGES)
        except (OSError, queue.Empty):  # on Windows, watchdog waits in vain for a thread that has failed
            return None

    def take(self, *, at_once: bool = False) -> set[bytes]:
        """Return the changed folders and forget them, once the changes have paused or `at_once`."""
        with self._lock:
            due = min(self._last_change + QUIET_SECONDS, self._first_change + LONGEST_WAIT_SECONDS)
            if time.monotonic() < due and not at_once:
                return set()
            changed = self._changed
            self._changed = set()
            return changed
