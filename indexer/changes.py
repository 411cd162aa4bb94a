"""Compare the folders with the library, and queue the files that must be read."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..store.database import Store
from ..store.tables import backlog, files, roots
from ..store.tables.files import FileProblem, Place
from ..store.tables.roots import Root
from . import file_types
from .crawl import Crawler, Exclusions, Listing, join, size_in
from .metadata import cue_matching

UNPLUGGED = "its drive is not there, so its tracks are kept; plug it in, or drop them with `timbrel index --exclude`"


@dataclass
class RunReport:
    """What a run has done so far."""

    analysed: int = 0
    missing: int = 0
    failed: list[FileProblem] = field(default_factory=list)
    warnings: list[FileProblem] = field(default_factory=list)
    offline: list[bytes] = field(default_factory=list)


def passing_reason(error: OSError) -> str:
    return f"could not be read ({error.strerror or error}); it is tried again at the next `timbrel index`"


def compare(store: Store, crawler: Crawler, root: Root, top: bytes, report: RunReport) -> Iterator[int]:
    """Walk the folder `top` of a root, yielding the number of files in each folder on the way.

    New and changed files go to the backlog, and those that are gone are marked as missing.
    """
    gone: list[Place] = []
    unvisited = {folder for folder in files.folders(store, root.id) if _within(top, folder)}
    has_music, mounted, absent = bool(top), set(), {each for each in roots.drives(store, root) if _within(top, each)}
    for listing in crawler.walk(root, top):
        unvisited.discard(listing.folder)
        for name, error in listing.unreadable.items():
            hidden = join(listing.folder, name)
            unvisited = {folder for folder in unvisited if not _within(hidden, folder)}
            if hidden or not isinstance(error, FileNotFoundError):
                report.failed.append(FileProblem(roots.absolute(root.path, hidden), passing_reason(error)))
        if b"" not in listing.unreadable:
            gone += _compare_folder(store, root, listing, report)
        if listing.starts_drive:
            mounted.add(listing.folder)
        if (absent or not has_music) and any(
            file_types.suffix(name) in file_types.AUDIO_SUFFIXES for name in listing.stamps
        ):
            has_music, absent = True, {drive for drive in absent if not _within(drive, listing.folder)}
        yield len(listing.stamps)
    gone += [Place(root.id, folder, name) for folder in unvisited for name in files.stamps(store, root.id, folder)]
    offline = not top and not has_music and _looks_unplugged(store, root, gone)
    unplugged = _unplugged_drives(store, root, absent - mounted)
    with store.transaction():
        roots.set_offline(store, root, offline)
        elsewhere = {drive for drive in roots.drives(store, root) if not _within(top, drive)}
        roots.set_drives(store, root, elsewhere | mounted | unplugged)
        if offline:
            report.offline.append(root.path)
            return
        report.warnings += [FileProblem(roots.absolute(root.path, drive), UNPLUGGED) for drive in sorted(unplugged)]
        for place in gone:
            if not any(_within(drive, place.folder) for drive in unplugged):
                files.mark_missing(store, place)


def _unplugged_drives(store: Store, root: Root, absent: set[bytes]) -> set[bytes]:
    """Of the drives that are no longer mounted, return those that have music which is still wanted."""
    exclusions = Exclusions(root.excludes)
    return {drive for drive in absent if not exclusions.hide(drive) and roots.has_music(store, root, drive)}


def _looks_unplugged(store: Store, root: Root, gone: list[Place]) -> bool:
    """Tell an absent drive from a folder whose music has only been excluded, or that never had any."""
    if not os.path.isdir(root.path):
        return True
    vanished = (not os.path.lexists(roots.absolute(root.path, place.folder, place.name)) for place in gone)
    return roots.has_music(store, root) and any(vanished)


def _within(top: bytes, folder: bytes) -> bool:
    return not top or folder == top or folder.startswith(top + b"/")


def _compare_folder(store: Store, root: Root, listing: Listing, report: RunReport) -> list[Place]:
    """Queue a folder's new and changed files, and return the places of those that are gone."""
    known, found = files.stamps(store, root.id, listing.folder), listing.stamps
    if known == found or not (found or listing.unreadable):  # an empty folder may be an unplugged drive
        return [Place(root.id, listing.folder, name) for name in known.keys() - found.keys()]
    path = roots.absolute(root.path, listing.folder)
    try:
        if unread := next(
            (error for name, error in listing.unreadable.items() if file_types.suffix(name) == b"cue"), None
        ):
            raise unread
        division = cue_matching.read_sheets(path, found)
    except OSError as error:  # without its sheet, an album would lose its tracks
        report.failed.append(FileProblem(os.fsencode(error.filename or path), passing_reason(error)))
        return []
    earlier = files.sheets(store, root.id, listing.folder)
    # A sheet's row and the mark on the files that it outdates are committed together, so a crash loses neither.
    with store.transaction():
        for name, stamp in found.items():
            place, sheet = Place(root.id, listing.folder, name), division.cuts.get(name)
            if name in division.warnings:
                files.save_other(store, place, stamp, warning=division.warnings[name])
                if (warning := division.warnings[name]) and known.get(name) != stamp:
                    report.warnings.append(FileProblem(os.path.join(path, name), warning))
            elif known.get(name) != stamp or earlier.get(name) != sheet:
                if earlier.get(name) != sheet:
                    files.outdate(store, place)
                backlog.add(store, backlog.Entry(place, stamp, sheet), size_in(stamp), new=name not in known)
    return [Place(root.id, listing.folder, name) for name in known.keys() - found.keys() - listing.unreadable.keys()]
