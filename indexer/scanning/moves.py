"""Recognise a music folder that has come back in another place, as a drive does under a new name."""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...store import paths
from ...store.database import Store
from ...store.tables import moved_roots, roots
from ...store.tables.roots import Root
from .crawl import size_in

SAMPLED_FILES = 30
# Of a folder's music. With less, the other place may hold copies of some albums while the drive is only unplugged.
MOVED_FRACTION = 2 / 3


class Move(NamedTuple):
    old: bytes
    new: bytes


def _is_absent(store: Store, root: Root) -> bool:
    """Tell whether a root's music is gone. Its mount point may have stayed, or have gone to another drive."""
    first_file = moved_roots.first_file(store, root)
    if first_file is None or os.path.lexists(roots.absolute(root.path, *first_file)):
        return False
    return not any(_sampled_files_at(root.path, moved_roots.sample(store, root, SAMPLED_FILES)))


def _sampled_files_at(place: bytes, sample: list[tuple[bytes, bytes, str]]) -> Iterator[bool]:
    """Tell for each sampled file whether `place` has one of its path and size."""
    for folder, name, stamp in sample:
        try:
            size = os.stat(roots.absolute(place, folder, name)).st_size
        except OSError:
            yield False
        else:
            yield not stamp or size == size_in(stamp)


def _holds(place: bytes, sample: list[tuple[bytes, bytes, str]]) -> bool:
    misses = 0
    for is_there in _sampled_files_at(place, sample):
        misses += not is_there
        if len(sample) - misses < MOVED_FRACTION * len(sample):
            return False
    return bool(sample)


def _candidates(root: Root, starts: Sequence[bytes]) -> Iterator[bytes]:
    """Yield where a root would be if some first part of its path had become one of `starts`."""
    for above in reversed(list(paths.upwards(root.path))):
        rest = root.path[len(above) :].lstrip(paths.SEPARATOR)
        yield from (roots.absolute(start, rest) for start in starts)


def _new_place(store: Store, root: Root, starts: Sequence[bytes], taken: set[bytes]) -> bytes | None:
    sample = moved_roots.sample(store, root, SAMPLED_FILES)
    for candidate in _candidates(root, starts):
        if os.path.isdir(candidate) and _holds(candidate, sample):
            place = paths.as_on_disk(os.path.realpath(candidate))
            if place not in taken:
                return place
    return None


def follow_named(store: Store, new_folders: Sequence[bytes]) -> list[Move]:
    """Before a walk, relocate the absent roots whose files lie unchanged in, below or beside `new_folders`."""
    known = roots.by_path(store)
    taken = set(known)
    starts = list(dict.fromkeys(above for folder in new_folders for above in paths.upwards(folder)))
    moves = []
    for root in known.values():
        is_absent = _is_absent(store, root)
        place = _new_place(store, root, starts, taken) if is_absent and starts else None
        moved_roots.note_absence(store, root, is_absent and not place)
        if place:
            roots.relocate(store, root, place)
            taken.add(place)
            moves.append(Move(root.path, place))
    return moves


def follow_audio(store: Store) -> list[Move]:
    """After a run, dissolve the absent roots whose audio has turned up elsewhere, renamed or retagged."""
    moves = []
    for root in roots.all_roots(store):
        pairs = moved_roots.successors(store, root)
        if pairs and len(pairs) >= MOVED_FRACTION * moved_roots.music_file_count(store, root):
            heir = next(other for other in roots.all_roots(store) if other.id == pairs[0].new_root)
            with store.transaction():
                moved_roots.dissolve(store, root, pairs)
            moves.append(Move(root.path, heir.path))
    return moves
