"""Stems and alignments that were worked out before: files in the library's folder, under a size limit."""

import contextlib
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, cast

from .checksums import checksum_of
from .database import Store

FOLDER_NAME = "cache"
DEFAULT_LIMIT = 2_000_000_000  # bytes: about twenty minutes of a stereo quartet
_SUFFIX = ".cached"
_UNFINISHED = ".part"


def key_of(*ingredients: object) -> str:
    """Name an entry by everything that its content depends on."""
    return hashlib.sha256(repr(ingredients).encode()).hexdigest()[:32]


def set_limit(store: Store, size: int) -> None:
    store.set_setting("cache_limit", size)


def _entries(folder: Path) -> list[tuple[float, int, Path]]:
    """List (time of last use, size, path), oldest first. Unfinished files count: a killed process leaves one."""
    entries = []
    for path in (*folder.glob("*" + _SUFFIX), *folder.glob("*" + _UNFINISHED)):
        with contextlib.suppress(OSError):
            status = path.stat()
            entries.append((status.st_mtime, status.st_size, path))
    return sorted(entries)


def trim(library: Path, room: int) -> int:
    """Delete entries until they fit in `room` bytes, and return the bytes freed. This needs no database."""
    entries = _entries(library / FOLDER_NAME)
    total = sum(size for _, size, _ in entries)
    freed = 0
    for _, size, path in entries:
        if (total - freed > room or not room) and _delete(path):
            freed += size
    return freed


def _path(folder: Path, key: str, file: BinaryIO) -> Path:
    """Return where an entry with this content belongs, and rewind the file."""
    checksum = checksum_of(file, file.seek(0, os.SEEK_END))
    file.seek(0)
    return folder / f"{key}.{checksum:08x}{_SUFFIX}"


class NewEntry:
    """An entry whose `file` is being written, and may be read meanwhile. Others find it only after `keep`."""

    def __init__(self, key: str, file: BinaryIO, partial: Path | None) -> None:
        """`partial` is the file's path in the cache, or None for a scratch file."""
        self.file = file
        self._key = key
        self._partial = partial

    def keep(self) -> BinaryIO:
        """Put the finished file into the cache, and return it open at its start. On Windows it is opened anew."""
        self.file.flush()
        self.file.seek(0)
        if self._partial is None:
            return self.file
        path = _path(self._partial.parent, self._key, self.file)
        if sys.platform == "win32":
            self.file.close()  # Windows cannot rename an open file
            with contextlib.suppress(PermissionError):  # nor replace one: another process is reading the same bytes
                os.replace(self._partial, path)
            self.file = open(path, "rb")  # noqa: SIM115 - `close` closes it
        else:
            with contextlib.suppress(OSError):  # it may have been trimmed meanwhile, and can still be read
                os.replace(self._partial, path)
        _delete(self._partial)
        return self.file

    def close(self) -> None:
        """Close the file, and delete it unless it was kept."""
        with contextlib.suppress(OSError):
            self.file.close()
        if self._partial:
            _delete(self._partial)


class Cache:
    """Any number of processes may share it. The entry that was used longest ago goes first."""

    def __init__(self, store: Store) -> None:
        self._folder = store.folder / FOLDER_NAME
        limit = store.setting("cache_limit")
        self.limit: int = DEFAULT_LIMIT if limit is None else limit

    def size(self) -> int:
        return sum(size for _, size, _ in _entries(self._folder))

    def open(self, key: str) -> BinaryIO | None:
        """Open an entry at its start. One that fails the checksum in its name is deleted."""
        for path in self._folder.glob(f"{key}.*{_SUFFIX}"):
            with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
                file = stack.enter_context(open(path, "rb"))
                if path == _path(self._folder, key, file):
                    with contextlib.suppress(OSError):
                        os.utime(path)
                    stack.pop_all()
                    return file
            _delete(path)
        return None

    def scratch(self) -> BinaryIO:
        """Open a file that vanishes when closed. The system's temporary folder comes second: it is often memory."""
        folder: Path | None = self._folder.parent
        try:
            # On Windows, tempfile would try names for hours in a folder that it may not write to.
            with self._create(self._folder.parent) as probe:
                pass
            os.unlink(probe.name)
        except OSError:
            folder = None
        file: Any = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 - on Windows it is a wrapper, of another type
        return cast(BinaryIO, file)

    @staticmethod
    def _create(folder: Path) -> BinaryIO:
        return open(folder / f"{os.urandom(8).hex()}{_UNFINISHED}", "x+b")

    def begin(self, key: str, size: int) -> NewEntry:
        """Start an entry of about `size` bytes. Beyond the limit, or in a read-only library, it is not kept."""
        if partial := self._make_room(size):
            return NewEntry(key, partial, Path(partial.name))
        return NewEntry(key, self.scratch(), None)

    def add(self, key: str, size: int, fill: Callable[[BinaryIO], object]) -> BinaryIO:
        """Have `fill` write a whole entry of about `size` bytes, and return it as an open file at its start."""
        entry = self.begin(key, size)
        try:
            fill(entry.file)
            return entry.keep()
        except BaseException:
            entry.close()
            raise

    def _make_room(self, size: int) -> BinaryIO | None:
        """Return a new file in the cache, or None if there can be none of this size."""
        if size > self.limit:
            return None
        try:
            self._folder.mkdir(exist_ok=True)
            trim(self._folder.parent, self.limit - size)
            return self._create(self._folder)
        except OSError:
            return None


def _delete(path: Path) -> bool:
    """Tell whether a file could be deleted. On Windows, one that is open cannot."""
    try:
        path.unlink()
    except OSError:
        return False
    return True
