"""The scores that users gave. Each is a copy, tied to the audio and not to its path, indexed or not."""

import zlib
from typing import NamedTuple

from ..database import Store
from .sounds import Span


class LinkedScore(NamedTuple):
    name: bytes
    data: bytes


def linked(store: Store, span: Span) -> LinkedScore | None:
    row = store.run("SELECT name, data FROM scores WHERE digest = ? AND start = ? AND stop = ?", span.key()).fetchone()
    return LinkedScore(row[0], zlib.decompress(row[1])) if row else None


def link(store: Store, span: Span, score: LinkedScore) -> None:
    store.run(
        "INSERT OR REPLACE INTO scores VALUES (?, ?, ?, ?, ?)", [*span.key(), score.name, zlib.compress(score.data)]
    )


def unlink(store: Store, span: Span) -> bool:
    """Remove the link, and tell whether there was one."""
    return store.run("DELETE FROM scores WHERE digest = ? AND start = ? AND stop = ?", span.key()).rowcount > 0
