"""The models that belong to a library: its dictionary, and the instruments that it was taught."""

import hashlib
from typing import Literal, NamedTuple

from ..database import Store

TAUGHT_RATE = 15360  # Hz, of the example sounds

Role = Literal["active", "pending"]
"""Searches use the active dictionary while tracks are encoded with the pending one."""


class StoredDictionary(NamedTuple):
    version: str
    origin: str
    """Either "shipped" or "learned"."""
    data: bytes


def _version(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def as_stored(origin: str, data: bytes) -> StoredDictionary:
    """Describe a dictionary as `dictionary` would once it is saved."""
    return StoredDictionary(_version(data), origin, data)


def dictionary(store: Store, role: Role) -> StoredDictionary | None:
    row = store.run("SELECT version, origin, data FROM dictionaries WHERE role = ?", [role]).fetchone()
    return StoredDictionary(*row) if row else None


def save_dictionary(store: Store, role: Role, origin: str, data: bytes) -> None:
    store.run("INSERT OR REPLACE INTO dictionaries VALUES (?, ?, ?, ?)", [_version(data), role, origin, data])


def drop_dictionary(store: Store, role: Role) -> None:
    store.run("DELETE FROM dictionaries WHERE role = ?", [role])


def taught_versions(store: Store) -> dict[str, str]:
    """Return the taught instruments, each with a checksum of its examples."""
    return dict(store.run("SELECT name, version FROM lessons ORDER BY name"))


def taught_examples(store: Store, name: str) -> bytes:
    """Return the sound that an instrument was taught from, as mono 16-bit samples at TAUGHT_RATE."""
    return bytes(store.value("SELECT sound FROM lessons WHERE name = ?", [name]))


def is_taught_intact(store: Store, name: str) -> bool:
    """Tell whether an instrument is taught, and its example sound still has the checksum that it was saved with."""
    row = store.run("SELECT version, sound FROM lessons WHERE name = ?", [name]).fetchone()
    return row is not None and row[0] == _version(row[1])


def save_taught(store: Store, name: str, sound: bytes) -> None:
    store.run("INSERT OR REPLACE INTO lessons VALUES (?, ?, ?)", [name, _version(sound), sound])


def forget_taught(store: Store, name: str) -> None:
    store.run("DELETE FROM lessons WHERE name = ?", [name])
