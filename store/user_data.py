"""All that a library was told, and cannot compute again. It is read part by part, so that damage loses the least."""

import json
import sqlite3
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from .database import Store
from .tables import awaited, models, roots, scores
from .tables.scores import LinkedScore
from .tables.sounds import Span

SAMPLE_FILES = 50  # of each folder; enough to tell whether more than half of it is somewhere else
_DAMAGE = (sqlite3.DatabaseError, zlib.error, ValueError, TypeError)


@dataclass
class RecordingData:
    """What the user said of one stretch of audio."""

    path: bytes = b""
    """Where it was last seen, if that is known. It only names the recording in messages."""
    corrections: dict[str, bool] = field(default_factory=dict)
    score: LinkedScore | None = None
    descriptors: dict[str, float | str | None] = field(default_factory=dict)
    """The values that the user gave."""


@dataclass
class MusicFolder:
    path: bytes
    excludes: list[str]
    sample: list[bytes]
    """Digests of some of its audio."""


@dataclass
class UserData:
    recordings: dict[Span, RecordingData] = field(default_factory=dict)
    taught: dict[str, bytes] = field(default_factory=dict)
    """The example sound of each instrument, as `models.taught_examples` gives it."""
    folders: list[MusicFolder] = field(default_factory=list)
    cache_limit: int | None = None


def _recording(data: UserData, digest: bytes, start: float, stop: float) -> RecordingData:
    return data.recordings.setdefault(Span.from_key(digest, start, stop), RecordingData())


def _read_corrections(store: Store, data: UserData) -> None:
    for *key, name, present in store.run("SELECT digest, start, stop, name, present FROM corrections"):
        _recording(data, *key).corrections[name] = bool(present)


def _read_descriptors(store: Store, data: UserData) -> None:
    for *key, name, value in store.run("SELECT digest, start, stop, name, value FROM descriptor_corrections"):
        if not isinstance(value, float | int | str | None):
            raise ValueError("neither a number nor a label")
        _recording(data, *key).descriptors[name] = value


def _read_scores(store: Store, data: UserData) -> None:
    failure = None
    for *key, name, packed, line_up in store.run("SELECT digest, start, stop, name, data, line_up FROM scores"):
        try:
            score = scores.from_columns(name, packed, line_up)
        except zlib.error as error:
            failure = error
        else:
            _recording(data, *key).score = score
    if failure:
        raise failure


def _read_taught(store: Store, data: UserData) -> None:
    for name in models.taught_versions(store):
        data.taught[name] = models.taught_examples(store, name)
    if not all(models.is_taught_intact(store, name) for name in data.taught):
        raise ValueError("wrong checksum")


def _sample(store: Store, root: roots.Root) -> list[bytes]:
    sql = "SELECT DISTINCT digest FROM files WHERE root = ? AND NOT missing AND digest IS NOT NULL ORDER BY 1 LIMIT ?"
    with suppress(*_DAMAGE):  # the folder can still be found by its path
        return [row[0] for row in store.run(sql, [root.id, SAMPLE_FILES])] or awaited.sample_of(store, root)
    return []


def _read_folders(store: Store, data: UserData) -> None:
    # Not `roots.all_roots`, which reads all or nothing, and through an index.
    for root_id, path, excludes in store.run("SELECT id, path, excludes FROM roots NOT INDEXED").fetchall():
        sample = _sample(store, roots.Root(root_id, path, offline=False, excludes=()))
        data.folders.append(MusicFolder(path, json.loads(excludes), sample))


def _read_settings(store: Store, data: UserData) -> None:
    data.cache_limit = store.setting("cache_limit")


def _last_path(store: Store, digest: bytes) -> bytes:
    sql = "SELECT path, folder, name FROM files JOIN roots ON roots.id = root WHERE digest = ? ORDER BY missing"
    with suppress(*_DAMAGE):
        if place := store.run(sql, [digest]).fetchone():
            return roots.absolute(*place)
    return b""


_READERS: dict[str, Callable[[Store, UserData], None]] = {
    "corrections": _read_corrections,
    "corrected tempos, keys and energies": _read_descriptors,
    "linked scores": _read_scores,
    "taught instruments": _read_taught,
    "folders": _read_folders,
    "settings": _read_settings,
}


def read(store: Store) -> tuple[UserData, list[str]]:
    """Return all that can be read, and the kinds of data of which some could not."""
    data = UserData()
    damaged = []
    # Once SQLite has met damage, it fails again as the transaction ends.
    with suppress(sqlite3.DatabaseError), store.reading():
        for kind, reader in _READERS.items():
            try:
                reader(store, data)
            except _DAMAGE:
                damaged.append(kind)
        for span, recording in data.recordings.items():
            recording.path = _last_path(store, span.digest)
    return data, damaged
