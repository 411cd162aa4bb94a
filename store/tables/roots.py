"""The music folders that a library covers."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from .. import paths
from ..database import Store


@dataclass(frozen=True)
class Root:
    """A folder that was given to `index`. Its files are stored relative to it."""

    id: int
    path: bytes
    """Absolute, with symbolic links resolved."""
    offline: bool
    excludes: tuple[str, ...]


def all_roots(store: Store) -> list[Root]:
    rows = store.run("SELECT id, path, offline, excludes FROM roots ORDER BY path")
    return [
        Root(root_id, paths.valid_here(path), bool(offline), tuple(json.loads(excludes)))
        for root_id, path, offline, excludes in rows
    ]


def by_path(store: Store) -> dict[bytes, Root]:
    return {root.path: root for root in all_roots(store)}


def owner(known: Mapping[bytes, Root], path: bytes) -> Root | None:
    """Return the innermost root that holds `path`, given the roots `by_path`."""
    return next((known[folder] for folder in paths.upwards(path) if folder in known), None)


def relative(root: Root, path: bytes) -> bytes:
    """Return a path below `root` as it is stored: with "/" between its parts, and empty for the root itself."""
    return path[len(root.path) :].replace(paths.SEPARATOR, b"/").strip(b"/")


def absolute(root: bytes, folder: bytes, name: bytes = b"") -> bytes:
    """Join a root's path with a stored folder and name, using this system's separator."""
    return os.path.normpath(os.path.join(*map(paths.valid_here, (root, folder, name))))


def add(store: Store, path: bytes) -> None:
    store.run("INSERT OR IGNORE INTO roots (path) VALUES (?)", [path])


def set_offline(store: Store, root: Root, offline: bool) -> None:
    store.run("UPDATE roots SET offline = ?1 WHERE id = ?2 AND offline != ?1", [offline, root.id])


def set_excludes(store: Store, root: Root, patterns: list[str]) -> None:
    store.run("UPDATE roots SET excludes = ? WHERE id = ?", [json.dumps(patterns), root.id])


def drives(store: Store, root: Root) -> set[bytes]:
    """Return the folders below a root at which another drive was mounted or linked."""
    return {folder for (folder,) in store.run("SELECT folder FROM drives WHERE root = ?", [root.id])}


def set_drives(store: Store, root: Root, folders: set[bytes]) -> None:
    known = drives(store, root)
    for folder in known - folders:
        store.run("DELETE FROM drives WHERE root = ? AND folder = ?", [root.id, folder])
    for folder in folders - known:
        store.run("INSERT INTO drives (root, folder) VALUES (?, ?)", [root.id, folder])


def relocate(store: Store, root: Root, path: bytes) -> None:
    store.run("UPDATE roots SET path = ?, offline = 0 WHERE id = ?", [path, root.id])


def respell(store: Store) -> None:
    """Spell each root as its disk now does. It may have been typed in another letter case, or renamed to one."""
    for root in all_roots(store):
        if (spelling := paths.as_on_disk(root.path)) != root.path:
            store.run("UPDATE OR IGNORE roots SET path = ? WHERE id = ?", [spelling, root.id])


def forget(store: Store, root: Root) -> None:
    store.run("DELETE FROM roots WHERE id = ?", [root.id])


def has_music(store: Store, root: Root, top: bytes = b"") -> bool:
    """Tell whether the library has tracks in the folder `top` of a root, or below it."""
    select = "SELECT 1 FROM files WHERE root = ?1 AND missing = 0 AND digest IS NOT NULL"
    if not top:
        return store.value(f"{select} LIMIT 1", [root.id]) is not None
    sql = f"{select} AND folder = ?2 UNION ALL {select} AND folder >= ?3 AND folder < ?4 LIMIT 1"
    return store.value(sql, [root.id, top, *paths.range_below(top)]) is not None


def listed_paths(store: Store, root: Root) -> Iterator[bytes]:
    """Yield the absolute path of each of a root's files that is not missing."""
    for folder, name in store.run("SELECT folder, name FROM files WHERE root = ? AND missing = 0", [root.id]):
        yield absolute(root.path, folder, name)
