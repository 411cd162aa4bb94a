"""Correct tracks, and move or forget the folders of a library."""

import os

from ...store import paths
from ...store.database import Store
from ...store.tables import roots
from ...store.tables.roots import Root
from ..arguments import StrPath, real_path, typed_path
from ..errors import TimbrelError


def _root_at(store: Store, folder: StrPath) -> Root:
    known = roots.by_path(store)
    # As it was typed comes last, for a library from another system.
    spellings = (real_path(folder), typed_path(folder), os.fsencode(folder))
    if root := next((known[path] for path in spellings if path in known), None):
        return root
    # It may be stored in another letter case, and an unplugged drive cannot tell its own.
    wanted = {os.path.normcase(path) for path in spellings}
    for path, root in known.items():
        if os.path.normcase(paths.as_on_disk(path)) in wanted:
            return root
    raise TimbrelError(f"{os.fspath(folder)} is not one of the library's folders; `timbrel status` lists them")


def relocate(store: Store, old: StrPath, new: StrPath) -> None:
    moved, target, known = _root_at(store, old), real_path(new), roots.all_roots(store)
    if not os.path.isdir(target):
        raise TimbrelError(f"{os.fspath(new)} is not a folder; check the path")
    inside = {root for root in known if paths.contains(moved.path, root.path)}
    places = {root: roots.absolute(target, roots.relative(moved, root.path)) for root in inside}
    if taken := {root.path for root in known if root not in inside} & set(places.values()):
        raise TimbrelError(f"{os.fsdecode(taken.pop())} is in the library already; drop one with `timbrel forget-root`")
    # In the order in which no root lands on one that has yet to move.
    for root in sorted(inside, key=lambda root: len(root.path), reverse=len(target) > len(moved.path)):
        roots.relocate(store, root, places[root])


def forget_root(store: Store, folder: StrPath) -> None:
    roots.forget(store, _root_at(store, folder))
