"""Walk a root, reaching each file by one route."""

import fnmatch
import os
import re
import stat
import sys
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from operator import attrgetter

from ...store import paths
from ...store.tables import roots
from ...store.tables.aliases import Alias
from ...store.tables.roots import Root
from .. import file_types
from ..windows import FileFacts, file_facts


def stamp_of(status: os.stat_result, change_time: int | None = None) -> str:
    """Sum up a file's state. The change time catches taggers that keep both size and modification time."""
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns if change_time is None else change_time}"


def size_in(stamp: str) -> int:
    """Return the file size that a stamp holds."""
    return int(stamp.partition(":")[0])


def is_unchanged(path: bytes, stamp: str) -> bool:
    """Tell whether a file is there, and still has a stamp."""
    try:
        current = stamp_of(os.stat(path))
    except OSError:
        return False
    if sys.platform == "win32":  # only the listing of its folder gives a file's change time
        return current.rpartition(":")[0] == stamp.rpartition(":")[0]
    return current == stamp


@dataclass
class FolderListing:
    """The files of one folder, each with its stamp."""

    folder: bytes
    """Relative to the root."""
    stamps: dict[bytes, str] = field(default_factory=dict)
    unreadable: dict[bytes, OSError] = field(default_factory=dict)
    """Entries that are there but could not be examined; an empty name is the folder itself."""
    starts_drive: bool = False
    """Whether the folder is on another device than the one above it."""
    modified: float = 0
    """When an entry was last added or removed, in seconds since 1970."""
    aliases: list[Alias] = field(default_factory=list)
    """The links that were met here."""

    @property
    def has_music(self) -> bool:
        return any(file_types.suffix(name) in file_types.AUDIO_SUFFIXES for name in self.stamps)


class Exclusions:
    """Shell patterns, each matched against names and against paths from the root, in any case."""

    def __init__(self, patterns: tuple[str, ...]) -> None:
        tidied = [_composed(pattern).replace(os.sep, "/").strip("/") for pattern in patterns]
        expressions = [fnmatch.translate(pattern) for pattern in tidied]
        # "Live [2004]" is a pattern, but people mean the name.
        expressions += [re.escape(pattern) + r"\Z" for pattern in tidied]
        self._expression = re.compile("|".join(expressions), re.IGNORECASE) if patterns else None

    def match_entry(self, folder: bytes, name: bytes) -> bool:
        """Tell whether an entry of a folder is excluded, by its name or by its path from the root."""
        if self._expression is None:
            return False
        return any(self._expression.match(_composed(os.fsdecode(text))) for text in (name, join(folder, name)))

    def match_path(self, path: bytes) -> bool:
        """Tell whether a path from the root, or any folder above it, is excluded."""
        names = path.split(b"/") if path else []
        return any(self.match_entry(b"/".join(names[:depth]), name) for depth, name in enumerate(names))


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def join(folder: bytes, name: bytes) -> bytes:
    """Join parts of a path from a root, either of which may be empty."""
    return folder + b"/" + name if folder and name else folder or name


def within(top: bytes, folder: bytes) -> bool:
    """Tell whether a folder is `top` or lies below it. Both are relative to one root."""
    return not top or folder == top or folder.startswith(top + b"/")


def _is_link(entry: os.DirEntry[bytes]) -> bool:
    if sys.platform == "win32" and entry.stat(follow_symlinks=False).st_reparse_tag == stat.IO_REPARSE_TAG_MOUNT_POINT:
        return True  # a junction
    return entry.is_symlink()


class Crawler:
    """One run's walks over the known roots."""

    def __init__(
        self, known: Mapping[bytes, Root], listed_elsewhere: Callable[[bytes], bytes | None] = lambda _: None
    ) -> None:
        """`listed_elsewhere` gives the name that a file or folder has in the folders that this run does not walk."""
        self._roots = known
        self._listed_elsewhere = listed_elsewhere
        self._seen: dict[tuple[int, ...], bytes] = {}  # folders, and files that may have another route

    def walk(self, root: Root, top: bytes = b"") -> Iterator[FolderListing]:
        """List the folder `top` of a root and all below it, except for other roots."""
        exclusions = Exclusions(root.excludes)
        if exclusions.match_path(top):
            return
        # Folders, each with its absolute path and the device of the one above.
        pending: list[tuple[bytes, bytes, int | None]] = [(top, roots.absolute(root.path, top), None)]
        while pending:
            folder, path, parent_device = pending.pop()
            listing = FolderListing(folder)
            try:
                status = os.stat(path)
                if earlier := self._earlier_route(path, status.st_ino, status.st_dev):
                    if not paths.contains(earlier, path):
                        yield FolderListing(folder, aliases=[Alias(folder, path, earlier)])
                    continue
                if parent_device is None:
                    parent_device = os.stat(os.path.dirname(path) if folder else path).st_dev
                listing.starts_drive = status.st_dev != parent_device
                listing.modified = status.st_mtime
                with os.scandir(path) as scan:
                    entries = sorted(scan, key=attrgetter("name"))
            except OSError as error:
                listing.unreadable[b""] = error
                yield listing
                continue
            if root.excludes:
                entries = [entry for entry in entries if not exclusions.match_entry(folder, entry.name)]
            subfolders = self._examine(entries, root, listing, status.st_dev)
            pending += [(join(folder, entry.name), entry.path, status.st_dev) for entry in reversed(subfolders)]
            yield listing

    def _examine(
        self, entries: list[os.DirEntry[bytes]], root: Root, listing: FolderListing, device: int
    ) -> list[os.DirEntry[bytes]]:
        """Fill in the listing of a folder on `device`, and return its subfolders."""
        subfolders = []
        facts = file_facts(roots.absolute(root.path, listing.folder)) if sys.platform == "win32" else {}
        for entry in entries:
            name = entry.name
            linked = False
            try:
                # Nearly every entry is a plain file with one name, so this case comes first and makes few calls.
                if entry.is_file(follow_symlinks=False) and (status := entry.stat()).st_nlink == 1:
                    if not file_types.is_litter(name):
                        listing.stamps[name] = stamp_of(status)
                    continue
                linked = _is_link(entry)
                if linked and not self._follows(entry, root, listing):
                    continue
                if entry.is_file():
                    if not file_types.is_litter(name):
                        self._add_file(entry, listing, linked, device, facts.get(name))
                elif entry.is_dir() and not file_types.is_housekeeping_folder(name) and entry.path not in self._roots:
                    subfolders.append(entry)
            except OSError as error:
                # A file that has just been deleted, or a link to nowhere, is simply not there.
                if not isinstance(error, FileNotFoundError) and not linked:
                    listing.unreadable[name] = error
        return subfolders

    def _add_file(
        self, file: os.DirEntry[bytes], listing: FolderListing, linked: bool, device: int, facts: FileFacts | None
    ) -> None:
        """List a file with its stamp, or as an alias if it was reached before by another route."""
        status = file.stat()
        if facts is None or linked:
            facts = FileFacts(status.st_ctime_ns, status.st_ino)
        # Size and time guard against a network drive that gives several files one number.
        identity = (facts.file_id, status.st_dev or device, status.st_size, status.st_mtime_ns)
        if earlier := self._earlier_route(file.path, *identity):
            listing.aliases.append(Alias(join(listing.folder, file.name), file.path, earlier))
        else:
            listing.stamps[file.name] = stamp_of(status, facts.change_time)

    def _follows(self, link: os.DirEntry[bytes], root: Root, listing: FolderListing) -> bool:
        """Decide whether to follow a link, and list whichever of its two names the library will not use."""
        target = paths.as_on_disk(os.path.realpath(link.path))
        route = join(listing.folder, link.name)
        if not self._has_better_route(target, root):
            listing.aliases.append(Alias(route, target, link.path))
            return True
        if not paths.contains(target, link.path):  # a link to a folder above it would have every folder hold all
            listing.aliases.append(Alias(route, link.path, target))
        return False

    def _has_better_route(self, target: bytes, root: Root) -> bool:
        """Tell whether a link's target is in a root, where the walk gets anyway, or above the link's own root."""
        owner = roots.owner(self._roots, target)
        if owner is None:
            return paths.contains(target, root.path)
        # git-annex and the like keep the real files in a folder that the walk skips.
        names = roots.relative(owner, target).split(b"/")
        return not any(file_types.is_housekeeping_folder(name) for name in names)

    def _earlier_route(self, path: bytes, inode: int, *more: int) -> bytes | None:
        """Note a visit to a file or folder of this identity. If another route came first, return that one's path."""
        identity = (inode, *more)
        earlier = self._seen.get(identity) if inode else None  # some network drives have no inode numbers
        earlier = earlier or self._listed_elsewhere(path)
        self._seen.setdefault(identity, earlier or path)
        return earlier
