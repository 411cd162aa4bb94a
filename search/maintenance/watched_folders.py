"""Which folders a watcher follows, as the library's folders are added, relocated and forgotten."""

import os
from collections.abc import Collection, Sequence

from ...store import paths
from ...store.database import Store
from ...store.tables import aliases, roots

MOST_FOLDERS = 100  # that are rescanned one by one; for more, the followed folders that hold them are
MOST_LINKS = 1000  # that are looked at for a folder to watch; git-annex has one for every file


class WatchedFolders:
    """The `named` folders wherever their roots go, or with none, all roots."""

    def __init__(self, named: Sequence[bytes]) -> None:
        self._named = named
        self._anchors: dict[bytes, tuple[int, bytes]] = {}  # each named folder's root id, and its path from there
        self.places = {folder: folder for folder in named}
        """The folders to watch, each with the followed folder that it is or that links to it."""

    @property
    def followed(self) -> set[bytes]:
        return set(self.places.values())

    def update(self, store: Store) -> None:
        """Catch up with the library."""
        followed = self._named_in_library(store) if self._named else set(roots.by_path(store))
        links = aliases.paths_outside(store)
        # A folder that was moved may have left a link in its place.
        places = {os.path.realpath(folder): folder for folder in followed}
        for target, link in links[:MOST_LINKS]:
            holder = next((above for above in paths.upwards(link) if above in followed), None)
            if holder and os.path.isdir(target):
                places.setdefault(target, holder)
        self.places = places

    def _named_in_library(self, store: Store) -> set[bytes]:
        known = roots.by_path(store)
        root_paths = {root.id: path for path, root in known.items()}
        # SQLite gives the id of a forgotten root to the next new one.
        self._anchors = {folder: anchor for folder, anchor in self._anchors.items() if anchor[0] in root_paths}
        found = {roots.absolute(root_paths[root_id], inside) for root_id, inside in self._anchors.values()}
        for folder in self._named:
            if root := roots.owner(known, folder):
                self._anchors.setdefault(folder, (root.id, roots.relative(root, folder)))
                found.add(folder)
        return found

    def to_rescan(self, changed: Collection[bytes]) -> set[bytes]:
        """Turn the folders in which the system saw changes into folders of the library."""
        folders = set()
        for folder in changed:
            place = next((above for above in paths.upwards(folder) if above in self.places), None)
            if place:
                holder = self.places[place]
                folders.add(folder if holder == place and len(changed) <= MOST_FOLDERS else holder)
        return folders
