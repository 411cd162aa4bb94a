"""The scores that users gave. Each is a copy, tied to the audio and not to its path, indexed or not."""

import json
import zlib
from typing import NamedTuple

from ..database import Store
from .sounds import Span

_OF_SPAN = "digest = ? AND start = ? AND stop = ?"


class PlayedPart(NamedTuple):
    """A part of a score that the recording plays, and whose instrument the score names."""

    name: str
    label: str
    ranges: list[tuple[float, float]]
    """When it plays, in seconds of the recording."""


LineUp = tuple[PlayedPart, ...]


class LinkedScore(NamedTuple):
    name: bytes
    data: bytes
    line_up: LineUp = ()
    """Empty for a score that was forced, or that was last aligned before format 6."""


def _unpack_line_up(packed: bytes | None) -> LineUp:
    """A damaged one counts as none, since the next alignment gives it again."""
    try:
        parts = json.loads(zlib.decompress(packed)) if packed else []
    except zlib.error:
        return ()
    return tuple(PlayedPart(name, label, list(map(tuple, ranges))) for name, label, ranges in parts)


def from_columns(name: bytes, data: bytes, line_up: bytes | None) -> LinkedScore:
    """Raises zlib.error if the score is damaged."""
    return LinkedScore(name, zlib.decompress(data), _unpack_line_up(line_up))


def linked(store: Store, span: Span) -> LinkedScore | None:
    row = store.run(f"SELECT name, data, line_up FROM scores WHERE {_OF_SPAN}", span.key()).fetchone()
    return from_columns(*row) if row else None


def line_up_of_span(store: Store, span: Span) -> LineUp:
    return _unpack_line_up(store.value(f"SELECT line_up FROM scores WHERE {_OF_SPAN}", span.key()))


def line_up_of_sound(store: Store, sound: int) -> LineUp:
    sql = "SELECT line_up FROM sounds CROSS JOIN scores USING (digest, start, stop) WHERE id = ?"
    return _unpack_line_up(store.value(sql, [sound]))


def link(store: Store, span: Span, score: LinkedScore) -> None:
    line_up = zlib.compress(json.dumps(score.line_up).encode())
    values = [*span.key(), score.name, zlib.compress(score.data), line_up]
    store.run("INSERT OR REPLACE INTO scores VALUES (?, ?, ?, ?, ?, ?)", values)


def unlink(store: Store, span: Span) -> bool:
    """Remove the link, and tell whether there was one."""
    return store.run(f"DELETE FROM scores WHERE {_OF_SPAN}", span.key()).rowcount > 0
