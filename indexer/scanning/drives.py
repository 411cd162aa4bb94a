"""Follow the drives that are mounted or linked below a root, so that unplugging one deletes nothing."""

import os
import sys

from ...store import paths
from ...store.database import Store
from ...store.tables import roots
from ...store.tables.roots import Root
from . import mounts
from .crawl import Exclusions, FolderListing, within


class Drives:
    """The drives that one walk passes: those below its folder `top`, and those that hold it."""

    def __init__(self, store: Store, root: Root, top: bytes) -> None:
        self._store = store
        self._root = root
        self._top = top
        known = roots.drives(store, root)
        self._unseen = set(filter(self._is_passed, known))
        self._outside_walk = {drive for drive in known if not within(top, drive)}
        self._mounted = _drives_holding(root, top)
        self._first_mount_points = _mount_points(root)

    def _is_passed(self, drive: bytes) -> bool:
        return within(self._top, drive) or within(drive, self._top)

    def note(self, listing: FolderListing) -> None:
        if listing.starts_drive:
            self._mounted.add(listing.folder)
        if self._unseen and listing.has_music:
            self._unseen = {drive for drive in self._unseen if not within(drive, listing.folder)}

    def save(self) -> set[bytes]:
        """Record the drives after the walk. Return those that are unplugged, and have music that is still wanted."""
        if self._first_mount_points:
            mounted_throughout = self._first_mount_points & _mount_points(self._root)
            self._mounted.update(filter(self._is_passed, mounted_throughout))
        exclusions = Exclusions(self._root.excludes)
        unplugged = {
            drive
            for drive in self._unseen - self._mounted
            if not exclusions.match_path(drive) and roots.has_music(self._store, self._root, drive)
        }
        roots.set_drives(self._store, self._root, self._outside_walk | self._mounted | unplugged)
        return unplugged


def _drives_holding(root: Root, top: bytes) -> set[bytes]:
    """Return the folders on the way from a root to its folder `top` that are on another device than the one above."""
    drives = set()
    folder = top
    while folder:
        above = folder.rpartition(b"/")[0]
        try:
            if os.stat(roots.absolute(root.path, folder)).st_dev != os.stat(roots.absolute(root.path, above)).st_dev:
                drives.add(folder)
        except OSError:
            pass  # the walk reports it
        folder = above
    return drives


def _mount_points(root: Root) -> set[bytes]:
    """Return those below a root. On Linux, a bind mount may be on the same device as the folder above it."""
    if sys.platform != "linux":
        return set()
    return {
        roots.relative(root, point)
        for point, mount in mounts.by_mount_point().items()
        # An automounter keeps its place in the table while its drive is away.
        if point != root.path and paths.contains(root.path, point) and mount.file_system != "autofs"
    }
