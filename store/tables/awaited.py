"""Folders that came from a backup. Until its music is found, each keeps a sample of its audio to be recognised by."""

import json
import os
from collections.abc import Sequence

from ..database import Store
from . import roots
from .roots import Root


def add(store: Store, root: Root, sample: Sequence[bytes]) -> None:
    for digest in sample:
        store.run("INSERT INTO awaited VALUES (?, ?)", [root.id, digest])


def sample_of(store: Store, root: Root) -> list[bytes]:
    return [row[0] for row in store.run("SELECT digest FROM awaited WHERE root = ?", [root.id])]


def _holder(store: Store, root: Root) -> int | None:
    """Return the id of the root that holds more than half of an awaited root's sample."""
    holder: int | None = store.value(
        """SELECT files.root FROM awaited CROSS JOIN files USING (digest) WHERE awaited.root = ?1 AND NOT missing
        GROUP BY files.root HAVING 2 * count(DISTINCT digest) > (SELECT count(*) FROM awaited WHERE root = ?1)
        ORDER BY count(DISTINCT digest) DESC""",
        [root.id],
    )
    return holder


def add_excludes(store: Store, root_id: int, patterns: Sequence[str]) -> bool:
    """Give a root further exclusions, and tell whether any was new."""
    own = json.loads(store.value("SELECT excludes FROM roots WHERE id = ?", [root_id]))
    merged = list(dict.fromkeys([*own, *patterns]))
    store.run("UPDATE roots SET excludes = ? WHERE id = ?", [json.dumps(merged), root_id])
    return len(merged) > len(own)


def settle(store: Store) -> set[int]:
    """Hand the exclusions of each awaited root to the root that its music has turned up in.

    Return the ids of the roots that gained some. An awaited root that is itself absent is then forgotten.
    """
    waiting = {row[0] for row in store.run("SELECT root FROM awaited")}
    changed = set()
    for root in [root for root in roots.all_roots(store) if root.id in waiting]:
        holder = root.id if roots.has_music(store, root) else _holder(store, root)
        if holder is None:
            continue
        store.run("DELETE FROM awaited WHERE root = ?", [root.id])
        if add_excludes(store, holder, root.excludes):
            changed.add(holder)
        if holder != root.id and not os.path.isdir(root.path):
            roots.forget(store, root)
    return changed
