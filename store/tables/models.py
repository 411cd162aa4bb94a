"""The models that belong to a library: its dictionary, and the instruments that it was taught."""

import hashlib
from typing import Literal, NamedTuple

from ..database import Store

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


def drop_pending_dictionary(store: Store) -> None:
    store.run("DELETE FROM dictionaries WHERE role = 'pending'")


def taught_versions(store: Store) -> dict[str, str]:
    """Return the taught instruments, each with a checksum of its examples."""
    return dict(store.run("SELECT name, version FROM lessons ORDER BY name"))


def taught_examples(store: Store, name: str) -> bytes:
    """Return the sound that an instrument was taught from, as 16-bit samples."""
    return bytes(store.value("SELECT sound FROM lessons WHERE name = ?", [name]))


def save_taught(store: Store, name: str, sound: bytes) -> None:
    store.run("INSERT OR REPLACE INTO lessons VALUES (?, ?, ?)", [name, _version(sound), sound])


def forget_taught(store: Store, name: str) -> None:
    store.run("DELETE FROM lessons WHERE name = ?", [name])


def forget_corrections(store: Store, name: str) -> None:
    """Delete every correction of a name."""
    store.run("DELETE FROM corrections WHERE name = ?", [name])
