"""Compare the folders with the library, and queue the files that must be read."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ...store.database import Store
from ...store.tables import aliases, backlog, files, roots
from ...store.tables.aliases import Alias
from ...store.tables.backlog import Kind
from ...store.tables.files import FileProblem, Place
from ...store.tables.roots import Root
from .. import file_types
from .crawl import Crawler, FolderListing, join, size_in, within
from .drives import Drives
from .moves import Move
from .workload import album_samples

if TYPE_CHECKING:
    from ..metadata.cue_matching import FolderSheets

UNPLUGGED = "its drive is not there, so its tracks are kept; plug it in, or drop them with `timbrel index --exclude`"
_EMPTY = files.fingerprint({})


@dataclass
class RunReport:
    """What a run has done so far."""

    analysed: int = 0
    missing: int = 0
    outdated: int = 0
    failed: list[FileProblem] = field(default_factory=list)
    warnings: list[FileProblem] = field(default_factory=list)
    offline: list[bytes] = field(default_factory=list)
    moved: list[Move] = field(default_factory=list)


def passing_reason(error: OSError) -> str:
    """Word a read error, which may pass and so is not recorded."""
    return f"could not be read ({error.strerror or error}); it is tried again at the next `timbrel index`"


def compare(store: Store, crawler: Crawler, root: Root, top: bytes, report: RunReport) -> Iterator[FolderListing]:
    """Walk the folder `top` of a root, yielding each folder on the way.

    New and changed files go to the backlog, and those that are gone are marked as missing.
    """
    gone: list[Place] = []
    known = files.fingerprints(store, root.id, top)
    unvisited = set(known)
    unread = files.unread_folders(store, root.id)
    drives = Drives(store, root, top)
    found_aliases: set[Alias] = set()
    found_music = bool(top)  # only a whole root can turn out to be offline
    for listing in crawler.walk(root, top):
        unvisited.discard(listing.folder)
        for name, error in listing.unreadable.items():
            unreadable = join(listing.folder, name)
            # What cannot be seen is not gone.
            unvisited = {folder for folder in unvisited if not within(unreadable, folder)}
            is_missing_root = not unreadable and isinstance(error, FileNotFoundError)
            if not is_missing_root:
                report.failed.append(FileProblem(roots.absolute(root.path, unreadable), passing_reason(error)))
        is_unchanged = known.get(listing.folder, _EMPTY) == files.fingerprint(listing.stamps)
        if b"" not in listing.unreadable and (listing.folder in unread or not is_unchanged):
            gone += _compare_folder(store, root, listing, report, is_unread=listing.folder in unread)
        drives.note(listing)
        found_aliases.update(listing.aliases)
        found_music = found_music or listing.has_music
        yield listing
    for folder in unvisited:
        gone += [Place(root.id, folder, name) for name in files.stamps(store, root.id, folder)]
    offline = not found_music and _looks_unplugged(store, root, gone)
    with store.transaction():
        roots.set_offline(store, root, offline)
        unplugged = drives.save()
        if offline:
            report.offline.append(root.path)
            return
        report.warnings += [FileProblem(roots.absolute(root.path, drive), UNPLUGGED) for drive in sorted(unplugged)]
        for place in gone:
            if not any(within(drive, place.folder) for drive in unplugged):
                files.mark_missing(store, place)
        known_aliases = {alias for alias in aliases.of_root(store, root.id) if within(top, alias.route)}
        unseen = {
            alias
            for alias in known_aliases - found_aliases
            if not any(within(drive, alias.route) for drive in unplugged)
        }
        aliases.update(store, root.id, gone=unseen, new=found_aliases - known_aliases)


def _looks_unplugged(store: Store, root: Root, gone: list[Place]) -> bool:
    """Tell an absent drive from a folder whose music has only been excluded, or that never had any."""
    if not os.path.isdir(root.path):
        return True
    vanished = (not os.path.lexists(roots.absolute(root.path, place.folder, place.name)) for place in gone)
    return roots.has_music(store, root) and any(vanished)


def _compare_folder(
    store: Store, root: Root, listing: FolderListing, report: RunReport, *, is_unread: bool
) -> list[Place]:
    """Queue a folder's new and changed files, and return the places of those that are gone."""
    known = files.stamps(store, root.id, listing.folder)
    is_empty = not listing.stamps and not listing.unreadable
    if (is_unread or known != listing.stamps) and not is_empty:
        try:
            sheets = _read_sheets(roots.absolute(root.path, listing.folder), listing)
        except OSError as error:  # without its sheet, an album would lose its tracks
            path = error.filename or roots.absolute(root.path, listing.folder)
            report.failed.append(FileProblem(os.fsencode(path), passing_reason(error)))
            return []
        _queue_changes(store, root, listing, known, sheets, report)
    gone = known.keys() - listing.stamps.keys() - listing.unreadable.keys()
    return [Place(root.id, listing.folder, name) for name in gone]


def _read_sheets(path: bytes, listing: FolderListing) -> "FolderSheets":
    from ..metadata import cue_matching

    for name, error in listing.unreadable.items():
        if file_types.suffix(name) == b"cue":
            raise error
    return cue_matching.read_sheets(path, listing.stamps)


def _queue_changes(
    store: Store, root: Root, listing: FolderListing, known: dict[bytes, str], sheets: "FolderSheets", report: RunReport
) -> None:
    """Record the folder's cue sheets, and queue each file that differs from its `known` stamp or is unread."""
    earlier_sheets = files.sheets(store, root.id, listing.folder)
    unread = files.unread_names(store, root.id, listing.folder)
    digests = files.digests(store, root.id, listing.folder)
    samples = album_samples(listing.stamps)
    # A sheet's row and the mark on the files that it outdates are committed together, so a crash loses neither.
    with store.transaction():
        for name, stamp in listing.stamps.items():
            place = Place(root.id, listing.folder, name)
            has_changed = known.get(name) != stamp
            is_sheet = name in sheets.warnings
            if is_sheet:
                warning = sheets.warnings[name]
                files.save_other(store, place, stamp, warning=warning)
                if warning and has_changed:
                    report.warnings.append(FileProblem(roots.absolute(root.path, listing.folder, name), warning))
                continue
            sheet = sheets.cuts.get(name)
            entry = backlog.Entry(place, stamp, sheet, None, size_in(stamp))
            if has_changed:
                kind_if_new = Kind.SAMPLE if name in samples else Kind.NEW
                backlog.add(store, entry, Kind.CHANGED if name in known else kind_if_new)
            elif name in unread or earlier_sheets.get(name) != sheet:
                _queue_unchanged(store, entry._replace(digest=digests[name], size=0) if name in digests else entry)


def _queue_unchanged(store: Store, entry: backlog.Entry) -> None:
    """Queue a file for its tags or its sheet. One that was not taken for music may be so if a sheet names it."""
    if entry.digest or entry.sheet:
        files.mark_unread(store, entry.place)
        backlog.add(store, entry, Kind.UNCHANGED if entry.digest else Kind.CHANGED)
    else:
        files.mark_read(store, entry.place)
