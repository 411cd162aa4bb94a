"""What users said that a recording has or lacks. Like a score, it is tied to the audio, indexed or not."""

from ..database import Store
from .sounds import Span

_OF_SPAN = "digest = ? AND start = ? AND stop = ?"


def of_span(store: Store, span: Span) -> dict[str, bool]:
    """Return whether the user says that a name plays, for each name that they corrected."""
    rows = store.run(f"SELECT name, present FROM corrections WHERE {_OF_SPAN}", span.key())
    return {name: bool(present) for name, present in rows}


def of_sound(store: Store, sound: int) -> dict[str, bool]:
    """Like `of_span`, by a sound's id."""
    sql = "SELECT name, present FROM sounds CROSS JOIN corrections USING (digest, start, stop) WHERE id = ?"
    return {name: bool(present) for name, present in store.run(sql, [sound])}


def save(store: Store, span: Span, name: str, present: bool | None) -> None:
    """Record a correction; None withdraws it."""
    store.run(f"DELETE FROM corrections WHERE {_OF_SPAN} AND name = ?", [*span.key(), name])
    if present is not None:
        store.run("INSERT INTO corrections VALUES (?, ?, ?, ?, ?)", [*span.key(), name, present])


def forget_name(store: Store, name: str) -> None:
    store.run("DELETE FROM corrections WHERE name = ?", [name])


def corrected_sounds(store: Store) -> list[int]:
    sql = "SELECT DISTINCT id FROM corrections CROSS JOIN sounds USING (digest, start, stop)"
    return [row[0] for row in store.run(sql)]
