"""What is needed to recognise the music of an absent root in another place, and to move its tracks there."""

from typing import NamedTuple

from ..database import Store
from . import tracks
from .roots import Root

_ABSENT = "absent "  # with a root's path, names the setting that holds the last track id from before it went


class Succession(NamedTuple):
    """A file of an absent root, and the copy that takes its place. All three are ids."""

    old_file: int
    new_file: int
    new_root: int


def first_file(store: Store, root: Root) -> tuple[bytes, bytes] | None:
    """Return the folder and name of one of a root's music files."""
    sql = "SELECT folder, name FROM files WHERE root = ? AND missing = 0 AND digest IS NOT NULL LIMIT 1"
    found: tuple[bytes, bytes] | None = store.run(sql, [root.id]).fetchone()
    return found


def sample(store: Store, root: Root, count: int) -> list[tuple[bytes, bytes, str]]:
    """Return the folder, name and stamp of about `count` of a root's music files, spread evenly over it."""
    return store.run(
        """SELECT folder, name, stamp FROM (
            SELECT *, row_number() OVER (ORDER BY id) AS number, count(*) OVER () AS total FROM files
            WHERE root = ? AND NOT missing AND digest IS NOT NULL
        ) WHERE number % max(1, total / ?) = 0""",
        [root.id, count],
    ).fetchall()


def note_absence(store: Store, root: Root, is_absent: bool) -> None:
    """Remember which tracks the library had when it first found a root absent."""
    name = _ABSENT + root.path.hex()
    if not is_absent:
        store.run("DELETE FROM settings WHERE name = ?", [name])
    elif store.setting(name) is None:
        store.set_setting(name, tracks.last_id(store))


def successors(store: Store, root: Root) -> list[Succession]:
    """Pair an absent root's files with copies that were added since it went."""
    last_earlier_track = store.setting(_ABSENT + root.path.hex())
    if last_earlier_track is None:
        return []
    rows = store.run(
        """SELECT DISTINCT old.id, new.id, new.root, old.name = new.name AS is_namesake FROM tracks
        CROSS JOIN files AS new ON new.id = file CROSS JOIN files AS old ON old.digest = new.digest
        WHERE tracks.id > ? AND NOT new.missing AND new.root != old.root AND +old.root = ? AND NOT old.missing
        ORDER BY is_namesake DESC, old.id, new.id""",
        [last_earlier_track, root.id],
    )
    paired: set[int] = set()
    pairs = []
    for old, new, new_root, _ in rows:
        if old not in paired and new not in paired:
            paired |= {old, new}
            pairs.append(Succession(old, new, new_root))
    return pairs


def music_file_count(store: Store, root: Root) -> int:
    return int(
        store.value("SELECT count(*) FROM files WHERE root = ? AND NOT missing AND digest IS NOT NULL", [root.id])
    )


def dissolve(store: Store, root: Root, pairs: list[Succession]) -> None:
    """Give the ids of a root's tracks to their `successors`, keep the others as missing, and forget the root."""
    for old, new, _ in pairs:
        tracks.hand_over_ids(store, old, new)
        store.run("DELETE FROM files WHERE id = ?", [old])
    heir = pairs[0].new_root
    store.run("UPDATE tracks SET missing = 1 WHERE file IN (SELECT id FROM files WHERE root = ?)", [root.id])
    store.run("UPDATE files SET root = ?, missing = 1 WHERE root = ? AND digest IS NOT NULL", [heir, root.id])
    note_absence(store, root, is_absent=False)
    store.run("DELETE FROM roots WHERE id = ?", [root.id])
