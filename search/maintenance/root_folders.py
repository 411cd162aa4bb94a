"""Move or forget the music folders (roots) of a library."""

import os

from ...store import paths
from ...store.database import Store
from ...store.tables import roots
from ...store.tables.roots import Root
from ..arguments import StrPath, input_path, typed_path
from ..errors import ArgumentError


def _root_at(store: Store, folder: StrPath) -> Root:
    """Find the root that the user means by `folder`, which need not exist any more."""
    known = roots.by_path(store)
    # As it was typed comes last, for a library from another system.
    spellings = (input_path(folder), typed_path(folder), os.fsencode(folder))
    for path in spellings:
        if path in known:
            return known[path]
    # It may be stored in another letter case, and an unplugged drive cannot tell its own.
    wanted = {os.path.normcase(paths.in_form("NFC", path)) for path in spellings}
    for path, root in known.items():
        if os.path.normcase(paths.in_form("NFC", paths.as_on_disk(path))) in wanted:
            return root
    raise ArgumentError(f"{os.fspath(folder)} is not one of the library's folders; `timbrel status` lists them")


def relocate(store: Store, old: StrPath, new: StrPath) -> None:
    """Move a root, and the roots inside it, from `old` to `new`."""
    moved = _root_at(store, old)
    target = input_path(new)
    known = roots.all_roots(store)
    if not os.path.isdir(target):
        raise ArgumentError(f"{os.fspath(new)} is not a folder; check the path")
    inside = {root for root in known if paths.contains(moved.path, root.path)}
    new_paths = {root: roots.absolute(target, roots.relative(moved, root.path)) for root in inside}
    other_paths = {root.path for root in known if root not in inside}
    if taken := other_paths & set(new_paths.values()):
        raise ArgumentError(
            f"{os.fsdecode(taken.pop())} is in the library already; drop one with `timbrel forget-root`"
        )
    # In the order in which no root lands on one that has yet to move.
    paths_grow = len(target) > len(moved.path)
    for root in sorted(inside, key=lambda root: len(root.path), reverse=paths_grow):
        roots.relocate(store, root, new_paths[root])


def forget_root(store: Store, folder: StrPath) -> None:
    roots.forget(store, _root_at(store, folder))
