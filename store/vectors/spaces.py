"""Vector spaces. Each set of models has its own, and only vectors of one space may be compared.

A library has one, except while it is analysed anew: a sound then keeps its old vector beside the new one.
"""

import json
from collections import Counter
from typing import NamedTuple

from ..database import Store
from ..selection import Selection, where
from ..tables import sounds

KEPT_PREFIX = "kept for "


class Layout(NamedTuple):
    """What must be known of a space's vectors once the code that made them is gone."""

    weights: dict[str, float]
    """The names whose scores open a vector, in order, each with its relative weight."""
    score_share: float
    """The squared length of that section."""
    atoms: int
    """The length of the sparse section, which closes a vector."""


class Space(NamedTuple):
    id: int
    version: str
    """Names the code and the models that made its vectors."""
    layout: Layout


Coverage = Counter[frozenset[int]]
"""The number of tracks for each set of spaces in which they have vectors."""


def all_spaces(store: Store) -> list[Space]:
    """List the spaces, oldest first."""
    rows = store.run("SELECT id, version, layout FROM spaces ORDER BY id")
    return [Space(number, version, Layout(**json.loads(layout))) for number, version, layout in rows]


def ids(store: Store) -> list[int]:
    """List the spaces' ids, oldest first."""
    return [row[0] for row in store.run("SELECT id FROM spaces ORDER BY id")]


def find(store: Store, version: str) -> int | None:
    number: int | None = store.value("SELECT id FROM spaces WHERE version = ?", [version])
    return number


def add(store: Store, version: str, layout: Layout) -> int:
    values = [version, json.dumps(layout._asdict())]
    return int(store.value("INSERT INTO spaces (version, layout) VALUES (?, ?) RETURNING id", values))


def drop(store: Store, space: int) -> None:
    """Delete a space, with its vectors and the results that were kept for them."""
    store.run("DELETE FROM spaces WHERE id = ?", [space])
    sounds.delete_all_results(store, kept_result(space))


def vectors_of(store: Store, sound: int) -> dict[int, bytes]:
    """Return a sound's vectors by space. A silent one has none."""
    return dict(store.run("SELECT space, vector FROM vectors WHERE sound = ?", [sound]))


def save_vector(store: Store, sound: int, space: int, vector: bytes) -> None:
    if vector != vectors_of(store, sound).get(space):
        # A changed vector gets a new id, which is how a search knows that the FAISS file lacks it.
        store.run("INSERT OR REPLACE INTO vectors (sound, space, vector) VALUES (?, ?, ?)", [sound, space, vector])


def delete_vectors(store: Store, sound: int) -> None:
    store.run("DELETE FROM vectors WHERE sound = ?", [sound])


def kept_result(space: int) -> str:
    """Return the name under which `keep_result` stores the result that a vector of this space was made from."""
    return f"{KEPT_PREFIX}{space}"


def keep_result(store: Store, sound: int, name: str) -> None:
    """Copy a result that is about to be replaced, for each of the sound's vectors that has no copy yet."""
    for space in vectors_of(store, sound):
        store.run(
            "INSERT OR IGNORE INTO results SELECT sound, ?, version, data FROM results WHERE sound = ? AND part = ?",
            [kept_result(space), sound, name],
        )


def left_behind(store: Store, old: int, new: int | None) -> list[int]:
    """List the sounds of listed tracks that have a vector in the `old` space and none in the `new` one."""
    rows = store.run(
        """SELECT DISTINCT sound FROM tracks WHERE NOT missing
        AND NOT EXISTS (SELECT 1 FROM vectors WHERE vectors.sound = tracks.sound AND space = ?)
        AND EXISTS (SELECT 1 FROM vectors WHERE vectors.sound = tracks.sound AND space = ?)""",
        [new, old],
    )
    return [row[0] for row in rows]


def coverage(store: Store, selection: Selection) -> Coverage:
    """Count the selected tracks by the spaces that hold them. This looks at every one of them."""
    condition, values = where(store, selection)
    rows = store.run(
        f"""SELECT (SELECT group_concat(space) FROM vectors WHERE vectors.sound = tracks.sound), count(*)
        FROM tracks WHERE {condition} GROUP BY 1""",
        values,
    )
    counts: Coverage = Counter()
    for listed, count in rows:
        if listed:  # silence is in no space
            counts[frozenset(map(int, listed.split(",")))] += count
    return counts


def likeliest_vectors(store: Store, space: int, name: str, limit: int) -> list[bytes]:
    """Return the vectors in a space of the tracks that most probably have an instrument."""
    rows = store.run(
        """SELECT vector FROM heard CROSS JOIN tracks USING (sound) CROSS JOIN vectors USING (sound)
        WHERE name = ? AND NOT missing AND space = ? ORDER BY score DESC, sort_key, tracks.id LIMIT ?""",
        [name, space, limit],
    )
    return [row[0] for row in rows]


def selected_vectors(store: Store, space: int, selection: Selection) -> dict[int, bytes]:
    """Return the vectors in a space by the ids of the selected tracks, in album order."""
    condition, values = where(store, selection)
    rows = store.run(
        f"""SELECT tracks.id, vector FROM tracks CROSS JOIN vectors ON vectors.sound = tracks.sound
        WHERE space = ? AND {condition} ORDER BY sort_key, tracks.id""",
        [space, *values],
    )
    return dict(rows)
