"""What a library of an earlier format still lacks after its tables were migrated, until it is next indexed.

`indexer/upgrading.py` makes up for each of these.
"""

import unicodedata
from typing import Any

from .database import Store

_TIMELINES_UNFILLED = "timelines_unfilled"  # set by the migration to format 3
_CORRECTIONS_UNAPPLIED = "corrections_unapplied"  # set by the migration to format 4


def lacks_timeline_table(store: Store) -> bool:
    """A library of format 1 or 2 gets none where it is read-only."""
    return store.format_version() < 3


def lacks_timelines(store: Store) -> bool:
    """Formats 1 and 2 had neither timelines nor shares of time."""
    return lacks_timeline_table(store) or bool(store.setting(_TIMELINES_UNFILLED))


def sounds_without_timelines(store: Store) -> list[int]:
    return [row[0] for row in store.run("SELECT id FROM sounds WHERE id NOT IN (SELECT sound FROM timelines)")]


def mark_timelines_filled(store: Store) -> None:
    store.run("DELETE FROM settings WHERE name = ?", [_TIMELINES_UNFILLED])


def has_old_corrections(store: Store) -> bool:
    """Before format 4 a correction implied more, which the summaries of corrected sounds still show."""
    return store.format_version() < 4 or bool(store.setting(_CORRECTIONS_UNAPPLIED))


def mark_corrections_applied(store: Store) -> None:
    store.run("DELETE FROM settings WHERE name = ?", [_CORRECTIONS_UNAPPLIED])


def with_old_words(store: Store, matches: str, query: str) -> tuple[str, list[Any]]:
    """Widen `matches`, the SQL for a full-text `query`, to the unread files. Return it with its parameters.

    The words of formats 1 and 2 are decomposed, and lack every mark.
    """
    decomposed = unicodedata.normalize("NFKD", query)
    old_query = "".join(letter for letter in decomposed if unicodedata.category(letter) not in ("Mn", "Mc"))
    if old_query == query or not store.value("SELECT 1 FROM unread"):
        return matches, [query]
    old_matches = f"SELECT id FROM tracks JOIN unread USING (file) WHERE id IN ({matches})"
    return f"{matches} UNION {old_matches}", [query, old_query]
