"""Which file each song of a Subsonic server is, and the facts of files by which that is told."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..database import Store
from . import roots

_STATE = "server "  # with a server's address, names the setting that says what its songs were matched with


class MusicFile(NamedTuple):
    id: int
    path: bytes
    stamp: str
    digest: bytes
    duration: float
    tags: str
    """As JSON, since few are needed. Those of its first track."""


def music_files(store: Store, *, name: bytes | None = None, size: int | None = None) -> Iterator[MusicFile]:
    """Yield the listed music files: all, or those that have this name or this size."""
    condition = "name = ?1 OR stamp LIKE ?2" if name or size else "?1 IS NULL OR ?2"
    rows = store.run(
        f"""SELECT files.id, path, folder, name, stamp, files.digest, total(duration), min(tags) FROM files
        CROSS JOIN tracks ON file = files.id CROSS JOIN sounds ON sounds.id = sound JOIN roots ON roots.id = root
        WHERE NOT files.missing AND ({condition}) GROUP BY files.id""",
        [name, f"{size}:%"],
    )
    for file, root, folder, file_name, *facts in rows:
        yield MusicFile(file, roots.absolute(root, folder, file_name), *facts)


def tracks_of_file(store: Store, file: int) -> list[int]:
    return [row[0] for row in store.run("SELECT id FROM tracks WHERE file = ? ORDER BY cue_number", [file])]


def whole_file_tracks(store: Store) -> dict[int, int]:
    """Return the track of each file that no cue sheet divides."""
    return dict(store.run("SELECT file, id FROM tracks WHERE cue_number = 0 AND NOT missing"))


def library_state(store: Store) -> str:
    """Return a text that changes when music is added, removed or moved."""
    sql = "SELECT count(*), max(id), total(length(folder) + length(name)) FROM files WHERE missing = 0"
    return " ".join(map(str, store.run(sql).fetchone()))


def load(store: Store, server: str) -> tuple[dict[str, int], str | None]:
    """Return the file of each of a server's songs, and the state that `save` was given."""
    files = dict(store.run("SELECT song, file FROM server_songs WHERE server = ?", [server]))
    return files, store.setting(_STATE + server)


def save(store: Store, server: str, files: Iterable[tuple[str, int]], state: str) -> None:
    store.run("DELETE FROM server_songs WHERE server = ?", [server])
    for song, file in files:
        store.run("INSERT INTO server_songs SELECT ?, ?, id FROM files WHERE id = ?", [server, song, file])
    store.set_setting(_STATE + server, state)
