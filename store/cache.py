"""Stems and alignments that were worked out before: files in the library's folder, under a size limit."""

import contextlib
import hashlib
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from .database import Store

FOLDER_NAME = "cache"
DEFAULT_LIMIT = 2_000_000_000  # bytes: about twenty minutes of a stereo quartet
ABANDONED_SECONDS = 3600
_SUFFIX, _UNFINISHED = ".cached", ".part"


def key_of(*ingredients: object) -> str:
    return hashlib.sha256(repr(ingredients).encode()).hexdigest()[:32]


def set_limit(store: Store, size: int) -> None:
    store.set_setting("cache_limit", size)


class Cache:
    """Any number of processes may share it. The entry that was used longest ago goes first."""

    def __init__(self, store: Store) -> None:
        self._folder = store.folder / FOLDER_NAME
        limit = store.setting("cache_limit")
        self.limit: int = DEFAULT_LIMIT if limit is None else limit

    def _entries(self, suffix: str = _SUFFIX) -> list[tuple[float, int, Path]]:
        entries = []
        for path in self._folder.glob("*" + suffix):
            with contextlib.suppress(OSError):
                status = path.stat()
                entries.append((status.st_mtime, status.st_size, path))
        return sorted(entries)

    def size(self) -> int:
        return sum(size for _, size, _ in self._entries())

    def open(self, key: str) -> BinaryIO | None:
        path = self._folder / (key + _SUFFIX)
        with contextlib.suppress(OSError):
            os.utime(path)
        try:
            return open(path, "rb")
        except OSError:
            return None

    def scratch(self) -> BinaryIO:
        """Open a file that vanishes when closed. The system's temporary folder comes second: it is often memory."""
        try:
            return tempfile.TemporaryFile(dir=self._folder.parent)
        except OSError:
            return tempfile.TemporaryFile()

    @contextlib.contextmanager
    def adding(self, key: str, size: int) -> Iterator[BinaryIO]:
        """Give a file to fill, which stays open for the caller to read and close.

        It is kept if the block ends well, unless `size` is beyond the limit or the library cannot be written.
        """
        partial = None
        if size <= self.limit:
            with contextlib.suppress(OSError):
                self._folder.mkdir(exist_ok=True)
                self.trim(self.limit - size)
                descriptor, partial = tempfile.mkstemp(_UNFINISHED, dir=self._folder)
        file = open(descriptor, "w+b") if partial else self.scratch()  # noqa: SIM115
        try:
            yield file
            file.flush()
            if partial:
                with contextlib.suppress(OSError):  # Windows cannot rename an open file
                    os.replace(partial, self._folder / (key + _SUFFIX))
        except BaseException:
            with contextlib.suppress(OSError):
                file.close()
            raise
        finally:
            if partial:
                with contextlib.suppress(OSError):
                    os.unlink(partial)

    def trim(self, room: int) -> int:
        """Delete entries until they fit in `room` bytes. Return the bytes freed."""
        for changed, _, path in self._entries(_UNFINISHED):
            if changed < time.time() - ABANDONED_SECONDS:
                path.unlink(missing_ok=True)
        entries, freed = self._entries(), 0
        total = sum(size for _, size, _ in entries)
        for _, size, path in entries:
            if total - freed > room:
                path.unlink(missing_ok=True)
                freed += size
        return freed
