"""Sounds: stretches of audio, with their results. Copies of a file share them."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..database import Store
from . import roots

TO_THE_END = -1.0


class Span(NamedTuple):
    """What identifies a sound. `end` is None for the end of the file."""

    digest: bytes
    start: float
    end: float | None

    def key(self) -> list[Any]:
        """Return the values of the columns digest, start and stop."""
        return [self.digest, self.start, TO_THE_END if self.end is None else self.end]

    @classmethod
    def from_key(cls, digest: bytes, start: float, stop: float) -> "Span":
        return cls(digest, start, None if stop == TO_THE_END else stop)


def find(store: Store, span: Span) -> int | None:
    number: int | None = store.value("SELECT id FROM sounds WHERE digest = ? AND start = ? AND stop = ?", span.key())
    return number


def save(store: Store, span: Span, duration: float, warning: str | None) -> int:
    """Add or update a sound, and return its id."""
    values = [duration, warning, *span.key()]
    sound = store.value(
        "UPDATE sounds SET duration = ?, warning = ? WHERE digest = ? AND start = ? AND stop = ? RETURNING id", values
    )
    if sound is None:
        sound = store.value(
            "INSERT INTO sounds (duration, warning, digest, start, stop) VALUES (?, ?, ?, ?, ?) RETURNING id", values
        )
    return int(sound)


def ids(store: Store) -> list[int]:
    return [row[0] for row in store.run("SELECT id FROM sounds")]


def duration(store: Store, sound: int) -> float:
    return float(store.value("SELECT duration FROM sounds WHERE id = ?", [sound]))


def save_result(store: Store, sound: int, name: str, version: str, data: bytes) -> None:
    store.run("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)", [sound, name, version, data])


def results(store: Store, sound: int) -> dict[str, bytes]:
    """Return a sound's stored results by name."""
    return dict(store.run("SELECT part, data FROM results WHERE sound = ?", [sound]))


def versions(store: Store, sound: int) -> dict[str, str]:
    """Return the version of each of a sound's results, by name."""
    return dict(store.run("SELECT part, version FROM results WHERE sound = ?", [sound]))


def delete_result(store: Store, sound: int, name: str) -> None:
    store.run("DELETE FROM results WHERE sound = ? AND part = ?", [sound, name])


def delete_all_results(store: Store, name: str) -> None:
    store.run("DELETE FROM results WHERE part = ?", [name])


def outdated(store: Store, wanted: dict[str, str]) -> list[int]:
    """List the sounds of listed tracks that lack the wanted version of some result."""
    found: set[int] = set()
    total = store.value("SELECT count(*) FROM sounds")
    for name, version in wanted.items():
        if store.value("SELECT count(*) FROM results WHERE part = ? AND version = ?", [name, version]) < total:
            rows = store.run(
                """SELECT sound FROM tracks WHERE NOT missing
                EXCEPT SELECT sound FROM results WHERE part = ? AND version = ?""",
                [name, version],
            )
            found.update(row[0] for row in rows)
    return sorted(found)


def tracks_by_root(store: Store, sounds: list[int]) -> dict[int, int]:
    """Count the listed tracks that hold these sounds, in each root."""
    rows = store.run(
        """SELECT files.root, count(*) FROM json_each(?) AS wanted CROSS JOIN tracks ON sound = wanted.value
        CROSS JOIN files ON files.id = file WHERE NOT tracks.missing GROUP BY files.root""",
        [json.dumps(sounds)],
    )
    return dict(rows)


class SoundFile(NamedTuple):
    """A file from which a sound can be read."""

    path: bytes
    stamp: str
    span: Span


def files_of(store: Store, sound: int) -> Iterator[SoundFile]:
    """Yield the listed files that hold a sound."""
    for root, folder, name, stamp, digest, start, stop in store.run(
        """SELECT path, folder, name, stamp, sounds.digest, start, stop FROM tracks JOIN sounds ON sounds.id = sound
        JOIN files ON files.id = file JOIN roots ON roots.id = root WHERE sound = ? AND NOT tracks.missing""",
        [sound],
    ).fetchall():
        yield SoundFile(roots.absolute(root, folder, name), stamp, Span.from_key(digest, start, stop))


def save_summary(
    store: Store, sound: int, *, summary: dict[str, Any], detected: dict[str, float], drum_share: float
) -> None:
    """Replace what searches see of a sound: its summary, and the names that filters match."""
    store.run("UPDATE sounds SET drum_share = ? WHERE id = ?", [drum_share, sound])
    store.run("INSERT OR REPLACE INTO summaries VALUES (?, ?)", [sound, json.dumps(summary, separators=(",", ":"))])
    store.run("DELETE FROM heard WHERE sound = ?", [sound])
    for name, probability in detected.items():
        store.run("INSERT INTO heard VALUES (?, ?, ?)", [sound, name, probability])
