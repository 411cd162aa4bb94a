"""The other names of indexed files and folders: symbolic links, their targets, and hard links."""

from collections.abc import Collection
from typing import NamedTuple

from .. import paths
from ..database import Store
from . import roots


class Alias(NamedTuple):
    """A name under which the library does not list a file or a folder. Paths are absolute."""

    route: bytes
    """Where the walk met it, relative to the root."""
    path: bytes
    listed_as: bytes


def of_root(store: Store, root: int) -> set[Alias]:
    return set(map(Alias._make, store.run("SELECT route, path, listed_as FROM aliases WHERE root = ?", [root])))


def by_route(store: Store) -> dict[bytes, bytes]:
    """Map the absolute path at which the walk met each alias to what it is listed as."""
    rows = store.run("SELECT roots.path, route, listed_as FROM aliases JOIN roots ON roots.id = root")
    return {roots.absolute(root, route): listed_as for root, route, listed_as in rows}


def update(store: Store, root: int, *, gone: Collection[Alias], new: Collection[Alias]) -> None:
    for alias in gone:
        store.run("DELETE FROM aliases WHERE root = ? AND route = ? AND path = ?", [root, alias.route, alias.path])
    for alias in new:
        store.run("INSERT INTO aliases VALUES (?, ?, ?, ?)", [root, *alias])


def paths_outside(store: Store) -> list[tuple[bytes, bytes]]:
    """Return the targets of the links that the walk followed, each with the link."""
    rows = store.run("SELECT aliases.path, listed_as, roots.path FROM aliases JOIN roots ON roots.id = root")
    return [(path, listed_as) for path, listed_as, root in rows if not paths.contains(root, path)]


def listed_names(store: Store, path: bytes) -> list[bytes]:
    """Return what the library may call a path that is an alias, or lies below one."""
    above = list(paths.upwards(path))
    rows = store.run(f"SELECT path, listed_as FROM aliases WHERE path IN ({', '.join('?' * len(above))})", above)
    return [listed_as + path[len(alias) :] for alias, listed_as in rows]


def listed_below(store: Store, folder: bytes) -> list[bytes]:
    """Return what the library calls the aliases that lie below a folder."""
    bounds = paths.range_below(folder.rstrip(paths.SEPARATOR), paths.SEPARATOR)
    return [row[0] for row in store.run("SELECT listed_as FROM aliases WHERE path >= ? AND path < ?", bounds)]
