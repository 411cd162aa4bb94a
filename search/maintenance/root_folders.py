"""Correct tracks, and move or forget the folders of a library."""

import os
from collections.abc import Sequence

from ...dsp.vocabulary import FAMILY_OF
from ...indexer import summaries
from ...store import paths
from ...store.database import Store
from ...store.query import TrackRow
from ...store.tables import roots, sounds
from ...store.tables.roots import Root
from ..errors import TimbrelError
from ..tracks.filters import StrPath, lane_names, real_path, typed_path


def correct(store: Store, row: TrackRow, *, add: Sequence[str], remove: Sequence[str], reset: bool) -> None:
    if not row.id:
        raise TimbrelError(
            f"{os.fsdecode(row.path)} is not indexed as it is now; run `timbrel index` on its folder first"
        )
    added, removed = lane_names(store, add), lane_names(store, remove)
    if both := set(added) & set(removed):
        raise TimbrelError(f"{both.pop()} cannot be both added and removed; choose one")
    verdicts: dict[str, bool | None] = dict.fromkeys(sounds.corrections(store, row.sound)) if reset else {}
    # The newer word wins: a family's removal withdraws its members' additions, and the reverse.
    for member, family in FAMILY_OF.items():
        if family in removed:
            verdicts[member] = None
        if member in added:
            verdicts[family] = None
    for name, present in (verdicts | dict.fromkeys(added, True) | dict.fromkeys(removed, False)).items():
        sounds.correct(store, row.sound, name, present)
    summaries.publish(store, row.sound, summaries.Plan(store).sparse_part)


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
