"""Compare the folders with the library, and queue the files that must be read."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..store import backlog, files, roots
from ..store.database import Store
from ..store.files import Place, Trouble
from ..store.roots import Root
from . import kinds
from .crawl import Crawler, Listing, join, size_in


@dataclass
class Report:
    """What a run has done so far."""

    analysed: int = 0
    unchanged: int = 0
    missing: int = 0
    failed: list[Trouble] = field(default_factory=list)
    warnings: list[Trouble] = field(default_factory=list)
    offline: list[bytes] = field(default_factory=list)


def passing_reason(error: OSError) -> str:
    return f"could not be read ({error.strerror or error}); it is tried again at the next `timbrel index`"


def compare(store: Store, crawler: Crawler, root: Root, top: bytes, report: Report) -> Iterator[int]:
    """Walk the folder `top` of a root, yielding the number of files in each folder on the way.

    New and changed files go to the backlog, and those that are gone are marked as missing.
    """
    gone: list[Place] = []
    unvisited = {folder for folder in files.folders(store, root.id) if _within(top, folder)}
    has_music = bool(top)
    for listing in crawler.walk(root, top):
        unvisited.discard(listing.folder)
        for name, error in listing.unreadable.items():
            hidden = join(listing.folder, name)
            unvisited = {folder for folder in unvisited if not _within(hidden, folder)}
            if hidden or not isinstance(error, FileNotFoundError):
                report.failed.append(Trouble(roots.absolute(root.path, hidden), passing_reason(error)))
        if b"" not in listing.unreadable:
            gone += _compare_folder(store, root, listing, report)
        has_music = has_music or any(kinds.suffix(name) in kinds.AUDIO_SUFFIXES for name in listing.stamps)
        yield len(listing.stamps)
    gone += [Place(root.id, folder, name) for folder in unvisited for name in files.stamps(store, root.id, folder)]
    offline = not top and not has_music and _looks_unplugged(store, root, gone)
    with store.transaction():
        roots.set_offline(store, root, offline)
        if offline:
            report.offline.append(root.path)
        else:
            for place in gone:
                files.mark_missing(store, place)


def _looks_unplugged(store: Store, root: Root, gone: list[Place]) -> bool:
    """Tell an absent drive from a folder whose music has only been excluded, or that never had any."""
    if not os.path.isdir(root.path):
        return True
    vanished = (not os.path.lexists(roots.absolute(root.path, place.folder, place.name)) for place in gone)
    return roots.has_music(store, root) and any(vanished)


def _within(top: bytes, folder: bytes) -> bool:
    return not top or folder == top or folder.startswith(top + b"/")


def _compare_folder(store: Store, root: Root, listing: Listing, report: Report) -> list[Place]:
    known, found = files.stamps(store, root.id, listing.folder), listing.stamps
    if known == found:
        report.unchanged += len(found)
        return []
    for name, stamp in found.items():
        if known.get(name) == stamp:
            report.unchanged += 1
        else:
            backlog.add(store, Place(root.id, listing.folder, name), stamp, size_in(stamp), new=name not in known)
    return [Place(root.id, listing.folder, name) for name in known.keys() - found.keys() - listing.unreadable.keys()]
