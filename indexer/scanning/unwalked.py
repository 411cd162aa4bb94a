"""Keep a file with several names listed once, though a run walks only some of the folders that hold them."""

import os
import stat
from collections.abc import Iterable, Iterator

from ...store import paths
from ...store.database import Store
from ...store.tables import aliases, files, roots
from ...store.tables.files import Place
from ...store.tables.roots import Root
from .crawl import is_unchanged

Identity = tuple[int, int, int, int]


class Unwalked:
    """The part of a library that lies outside the `walked` folders, whose paths are absolute."""

    def __init__(self, store: Store, walked: Iterable[bytes]) -> None:
        self._store = store
        self._walked = set(walked)
        self._roots = roots.by_path(store)
        self._is_empty = self._walked.issuperset(self._roots)
        self._aliases = {} if self._is_empty else aliases.by_route(store)
        self._by_identity: dict[Identity, bytes] | None = None

    def _holds(self, path: bytes) -> bool:
        return self._walked.isdisjoint(paths.upwards(path))

    def affected_folders(self) -> set[bytes]:
        """Return the folders here that must be walked too, since a name in them is tied to a walked one."""
        if not self._aliases:
            return set()
        # A walked folder may itself lie behind a link.
        names = {name for folder in self._walked for name in aliases.listed_names(self._store, folder)}
        names = {name for name in names if self._holds(name) and os.path.isdir(name)}
        for alias, listed_as in self._aliases.items():
            if self._holds(alias) and not self._holds(listed_as):
                must_take_over = os.path.exists(alias) and not paths.is_same_file(alias, listed_as)
                if must_take_over:
                    names.add(alias)
            elif self._holds(listed_as) and not self._holds(alias) and self._may_have_changed(listed_as):
                names.add(listed_as)
        return {name if name in self._roots else os.path.dirname(name) for name in names}

    def listed_name(self, path: bytes) -> bytes | None:
        """Return the name under which this part lists the file or folder that a walk has met at `path`."""
        if self._is_empty:
            return None
        if known := self._known_name(path):
            return known
        if self._by_identity is None:
            # The search looks at every listed file, so it waits for a new name that may be a second one.
            if not _may_have_other_names(path) or self._is_listed(path):
                return None
            self._by_identity = dict(self._identities())
        identity = _identity(path)
        found = self._by_identity.get(identity) if identity else None
        return found if found and not self._is_listed(path) else None

    def _known_name(self, path: bytes) -> bytes | None:
        """Ask the aliases that earlier walks recorded."""
        for above in paths.upwards(path) if self._aliases else ():
            if above in self._aliases:
                name = self._aliases[above] + path[len(above) :]
                if self._holds(name) and paths.is_same_file(name, path) and self._is_listed(name):
                    return name
        return None

    def _identities(self) -> Iterator[tuple[Identity, bytes]]:
        """Yield this part's folders, and those of its files that may have other names."""
        folders: set[bytes] = set()
        for root in self._roots.values():
            if root.offline or not self._holds(root.path):
                continue
            for path in filter(self._holds, roots.listed_paths(self._store, root)):
                if _may_have_other_names(path) and (identity := _identity(path)):
                    yield identity, path
                folder = os.path.dirname(path)
                while folder not in folders and paths.contains(root.path, folder):
                    folders.add(folder)
                    if identity := _identity(folder):
                        yield identity, folder
                    folder = os.path.dirname(folder)

    def _is_listed(self, path: bytes) -> bool:
        root = roots.owner(self._roots, path)
        if root is None:
            return False
        if os.path.isdir(path):
            return roots.has_music(self._store, root, roots.relative(root, path))
        return files.id_at(self._store, _place(root, path)) is not None

    def _may_have_changed(self, path: bytes) -> bool:
        root = roots.owner(self._roots, path)
        if root is None or not os.path.exists(path):
            return False
        if os.path.isdir(path):
            return True
        place = _place(root, path)
        stamp = files.stamps(self._store, root.id, place.folder).get(place.name)
        return stamp is not None and not is_unchanged(path, stamp)


def _place(root: Root, path: bytes) -> Place:
    folder, _, name = roots.relative(root, path).rpartition(b"/")
    return Place(root.id, folder, name)


def _may_have_other_names(path: bytes) -> bool:
    try:
        status = os.lstat(path)
    except OSError:
        return False
    if stat.S_ISREG(status.st_mode):
        return status.st_nlink > 1
    is_junction = bool(getattr(status, "st_reparse_tag", 0))
    return stat.S_ISLNK(status.st_mode) or is_junction or os.path.ismount(os.fsdecode(path))  # Windows takes no bytes


def _identity(path: bytes) -> Identity | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    # Some network drives have no inode numbers, and some give several files one number.
    return (status.st_ino, status.st_dev, status.st_size, status.st_mtime_ns) if status.st_ino else None
