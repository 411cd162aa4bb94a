"""Learn from the system which folders have changed."""

import contextlib
import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Collection

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import ObservedWatch

from ...store import paths
from .. import file_types

QUIET_SECONDS = 2.0  # without a change, before files count as whole
LONGEST_WAIT_SECONDS = 60.0  # for that, while a large copy goes on
_NETWORK_TYPES = re.compile(r"nfs|cifs|smb|afp|9p|davfs|webdav|ceph|gluster|drvfs|vboxsf|virtiofs|fuse\.|macfuse")
_CHANGES: list[type[events.FileSystemEvent]] = [
    *(events.FileCreatedEvent, events.FileModifiedEvent, events.FileDeletedEvent, events.FileMovedEvent),
    *(events.DirCreatedEvent, events.DirDeletedEvent, events.DirMovedEvent),
]


def _mounts() -> dict[bytes, str]:
    """Return the type of the file system at each mount point."""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "linux":
            with open("/proc/self/mounts", "rb") as file:
                rows = [line.split() for line in file]
            return {row[1].replace(b"\\040", b" "): row[2].decode() for row in rows}
        if sys.platform == "darwin":
            listing = subprocess.run(["/sbin/mount"], capture_output=True, timeout=10, check=True).stdout
            return {place: kind.decode() for place, kind in re.findall(rb" on (.*) \((\w+)", listing)}
    return {}


def is_on_network(folder: bytes) -> bool:
    """Tell whether changes to a folder, or to one below it, may be made elsewhere and go unreported."""
    if folder.startswith(b"\\\\"):  # on Windows, the real path of a mapped drive is like this too
        return True
    mounts = _mounts()
    own = next((place for place in paths.upwards(folder) if place in mounts), folder)
    return any(
        _NETWORK_TYPES.match(kind) for place, kind in mounts.items() if place == own or paths.contains(folder, place)
    )


def _identity(folder: bytes) -> tuple[int, int] | None:
    try:
        status = os.stat(folder)
    except OSError:
        return None
    return status.st_dev, status.st_ino


class Watcher(events.FileSystemEventHandler):
    """Collects the folders in which something has changed, except for `ignored` and those below it."""

    def __init__(self, ignored: bytes) -> None:
        self._ignored = ignored
        self._observer = Observer()
        self._observer.start()
        self._watches: dict[bytes, tuple[ObservedWatch | None, tuple[int, int] | None]] = {}
        self._lock = threading.Lock()
        self._changed: set[bytes] = set()
        self._first_change = 0.0
        self._last_change = 0.0

    def close(self) -> None:
        self._observer.stop()

    def note(self, folder: bytes) -> None:
        with self._lock:
            self._last_change = time.monotonic()
            if not self._changed:
                self._first_change = self._last_change
            self._changed.add(folder)

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        for path in map(os.fsencode, filter(None, (event.src_path, event.dest_path))):
            if not paths.contains(self._ignored, path) and not file_types.is_litter(os.path.basename(path)):
                self.note(os.path.dirname(path))

    def follow(self, folders: Collection[bytes]) -> set[bytes]:
        """Watch these folders, anew where another drive has come or gone. Return those that cannot be watched."""
        for folder, (watch, identity) in list(self._watches.items()):
            if folder not in folders or _identity(folder) != identity:
                del self._watches[folder]
                self.note(folder)
                if watch:
                    with contextlib.suppress(KeyError, OSError):
                        self._observer.unschedule(watch)
        for folder in set(folders) - self._watches.keys():
            watch = None
            with contextlib.suppress(OSError):  # it is not there, or the system allows no more watches
                watch = self._observer.schedule(self, os.fsdecode(folder), recursive=True, event_filter=_CHANGES)
            self._watches[folder] = (watch, _identity(folder))
        return {folder for folder, (watch, identity) in self._watches.items() if identity and not watch}

    def take(self) -> set[bytes]:
        """Return the changed folders and forget them, once the changes have paused."""
        with self._lock:
            now = time.monotonic()
            if now < min(self._last_change + QUIET_SECONDS, self._first_change + LONGEST_WAIT_SECONDS):
                return set()
            changed = self._changed
            self._changed = set()
            return changed
