"""Walk a root, reaching each file by one route."""

import fnmatch
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import attrgetter

from ..store import roots
from ..store.roots import Root
from . import kinds


def stamp_of(status: os.stat_result) -> str:
    """Sum up a file's state. The change time catches taggers that keep both size and modification time."""
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def size_in(stamp: str) -> int:
    return int(stamp.partition(":")[0])


def is_unchanged(path: bytes, stamp: str) -> bool:
    """Tell whether a file is there, and still has a stamp."""
    try:
        return stamp_of(os.stat(path)) == stamp
    except OSError:
        return False


@dataclass
class Listing:
    folder: bytes
    """Relative to the root."""
    stamps: dict[bytes, str] = field(default_factory=dict)
    unreadable: dict[bytes, OSError] = field(default_factory=dict)
    """Entries that are there but could not be examined; an empty name is the folder itself."""
    starts_drive: bool = False
    """Whether the folder is on another device than the one above it."""


class Exclusions:
    """Shell patterns, each matched against names and against paths from the root, in any case."""

    def __init__(self, patterns: tuple[str, ...]) -> None:
        expressions = [fnmatch.translate(_composed(pattern).strip("/")) for pattern in patterns]
        # "Live [2004]" is a pattern, but people mean the name.
        expressions += [re.escape(_composed(pattern).strip("/")) + r"\Z" for pattern in patterns]
        self._expression = re.compile("|".join(expressions), re.IGNORECASE) if patterns else None

    def cover(self, folder: bytes, name: bytes) -> bool:
        if self._expression is None:
            return False
        return any(self._expression.match(_composed(os.fsdecode(text))) for text in (name, join(folder, name)))

    def hide(self, path: bytes) -> bool:
        """Tell whether a path from the root, or any folder above it, is covered."""
        parts = path.split(b"/") if path else []
        return any(self.cover(b"/".join(parts[:depth]), name) for depth, name in enumerate(parts))


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def join(folder: bytes, name: bytes) -> bytes:
    return folder + b"/" + name if folder and name else folder or name


class Crawler:
    """One run's walks over the known roots."""

    def __init__(self, known: list[Root]) -> None:
        self._roots = known
        self._root_paths = {root.path for root in known}
        self._seen: set[tuple[int, int]] = set()  # folders, and files that may have another route

    def walk(self, root: Root, top: bytes = b"") -> Iterator[Listing]:
        """List the folder `top` of a root and all below it, except for other roots."""
        exclusions = Exclusions(root.excludes)
        pending: list[tuple[bytes, int | None]] = [] if exclusions.hide(top) else [(top, None)]
        while pending:
            folder, device = pending.pop()
            listing, path = Listing(folder), os.path.join(root.path, folder)
            try:
                if not self._is_new(status := os.stat(path)):
                    continue
                if device is None:
                    device = os.stat(os.path.dirname(path)).st_dev  # for the root, that is itself
                listing.starts_drive, device = status.st_dev != device, status.st_dev
                with os.scandir(path) as scan:
                    entries = sorted(scan, key=attrgetter("name"))
            except OSError as error:
                listing.unreadable[b""], entries = error, []
            if root.excludes:
                entries = [entry for entry in entries if not exclusions.cover(listing.folder, entry.name)]
            pending += [(below, device) for below in reversed(self._examine(entries, root, listing))]
            yield listing

    def _examine(self, entries: list[os.DirEntry[bytes]], root: Root, listing: Listing) -> list[bytes]:
        """Fill in a listing, and return its subfolders."""
        subfolders = []
        for entry in entries:
            name, linked = entry.name, entry.is_symlink()
            try:
                if linked and self._has_better_route(os.path.realpath(entry.path), root):
                    continue
                if entry.is_file():
                    status = entry.stat()
                    if not kinds.is_litter(name) and ((status.st_nlink == 1 and not linked) or self._is_new(status)):
                        listing.stamps[name] = stamp_of(status)
                elif entry.is_dir() and not kinds.is_housekeeping_folder(name) and entry.path not in self._root_paths:
                    subfolders.append(join(listing.folder, name))
            except OSError as error:
                if not isinstance(error, FileNotFoundError) and not linked:
                    listing.unreadable[name] = error
        return subfolders

    def _has_better_route(self, target: bytes, root: Root) -> bool:
        """Tell whether a link leads into a root, where the walk gets anyway, or back above its own."""
        owner = roots.owner(self._roots, target)
        if owner is None:
            return roots.contains(target, root.path)
        # git-annex and the like keep the real files in a folder that the walk skips.
        return not any(map(kinds.is_housekeeping_folder, roots.relative(owner, target).split(b"/")))

    def _is_new(self, status: os.stat_result) -> bool:
        identity = (status.st_dev, status.st_ino)
        new = identity not in self._seen or not status.st_ino  # some network drives have no inode numbers
        self._seen.add(identity)
        return new
