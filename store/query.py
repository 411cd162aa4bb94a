"""Select tracks: filters become SQL and parameters."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from . import paths, text
from .database import Store
from .tables import roots
from .tables.files import Tags
from .tables.sounds import Span

PAGE = 500  # tracks that are read at once
_HAS_SCORE = """
    tracks.sound IN (SELECT sounds.id FROM scores CROSS JOIN sounds USING (digest, start, stop))
    OR tracks.cue_number = 0 AND EXISTS (
        SELECT 1 FROM files AS own CROSS JOIN files AS beside INDEXED BY score_files USING (root, folder, stem)
        WHERE own.id = tracks.file AND beside.is_score
    )"""


@dataclass(frozen=True)
class Selection:
    """Conditions that must all hold. None leaves one out; ranges include both ends."""

    words: str = ""
    required: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()
    drum_share: tuple[float | None, float | None] = (None, None)
    year: tuple[int | None, int | None] = (None, None)
    duration: tuple[float | None, float | None] = (None, None)
    title: str | None = None
    artist: str | None = None
    album: str | None = None
    genre: str | None = None
    folder: bytes | None = None
    has_score: bool | None = None


def where(store: Store, selection: Selection, *, few: bool = False) -> tuple[str, list[Any]]:
    """Return a condition on `tracks`, and its parameters.

    With `few`, the caller looks at a handful of tracks, so lists of all that match are avoided.
    """
    clauses: list[tuple[str, Sequence[Any]]] = [("NOT tracks.missing", [])]

    def member(column: str, table: str, key: str, condition: str, values: Sequence[Any]) -> None:
        if few:
            clauses.append((f"EXISTS (SELECT 1 FROM {table} WHERE {key} = {column} AND ({condition}))", values))
        else:
            clauses.append((f"{column} IN (SELECT {key} FROM {table} WHERE {condition})", values))

    named = {column: getattr(selection, column) for column in ("title", "artist", "album", "genre")}
    phrases = [text.match_column(column, phrase) for column, phrase in named.items() if phrase and phrase.strip()]
    if query := " ".join([text.match_words(selection.words), *phrases]).strip():
        clauses.append((f"{'+' * few}tracks.id IN (SELECT rowid FROM words WHERE words MATCH ?)", [query]))
    for name in selection.required:
        member("tracks.sound", "heard", "heard.sound", "name = ?", [name])
    for name in selection.excluded:
        clauses.append(("NOT EXISTS (SELECT 1 FROM heard WHERE heard.sound = tracks.sound AND name = ?)", [name]))
    for side, sign in enumerate((">=", "<=")):
        if selection.year[side] is not None:
            clauses.append((f"{'+' * few}tracks.year {sign} ?", [selection.year[side]]))
        for column, ends in (("drum_share", selection.drum_share), ("duration", selection.duration)):
            if ends[side] is not None:
                member("tracks.sound", "sounds", "sounds.id", f"{column} {sign} ?", [ends[side]])
    if selection.folder is not None:
        member("tracks.file", "files", "files.id", *_below(store, selection.folder))
    if selection.has_score is not None:
        clauses.append((f"{'' if selection.has_score else 'NOT '}({_HAS_SCORE})", []))
    return " AND ".join(sql for sql, _ in clauses), [value for _, values in clauses for value in values]


def _below(store: Store, folder: bytes) -> tuple[str, list[Any]]:
    """Return a condition on `files`. Roots go into one parameter, since SQLite limits the length of an expression."""
    known = roots.all_roots(store)
    whole = [root.id for root in known if paths.contains(folder, root.path)]
    conditions = ["root IN (SELECT value FROM json_each(?))"]
    values: list[Any] = [json.dumps(whole)]
    for root in known:
        if root.path != folder and paths.contains(root.path, folder):
            inner = roots.relative(root, folder)
            conditions.append("root = ? AND (folder = ? OR folder >= ? AND folder < ?)")
            values += [root.id, inner, inner + b"/", inner + b"0"]  # "0" follows "/"
    return " OR ".join(conditions), values


def track_ids(
    store: Store, selection: Selection, *, ranked_by: Sequence[str] = (), limit: int = 0, offset: int = 0
) -> list[int]:
    """List tracks by the confidence of the `ranked_by` names, which they must have, and then by folder and name."""
    condition, values = where(store, selection, few=bool(ranked_by))
    joins = "heard AS lead CROSS JOIN " if ranked_by else ""
    if ranked_by:
        condition = f"lead.name = ? AND lead.sound = tracks.sound AND {condition}"
        others = " * (SELECT score FROM heard WHERE heard.sound = tracks.sound AND name = ?)" * (len(ranked_by) - 1)
        order, values = f"lead.score{others} DESC, ", [ranked_by[0], *values, *ranked_by[1:]]
    else:
        condition, order = f"tracks.missing = 0 AND {condition}", ""
    sql = f"SELECT tracks.id FROM {joins}tracks WHERE {condition} ORDER BY {order}sort_key, tracks.id LIMIT ? OFFSET ?"
    return [row[0] for row in store.run(sql, [*values, min(limit, 2**62) or -1, min(offset, 2**62)])]


def admits(store: Store, selection: Selection, track: int) -> bool:
    """Tell whether a track is selected. One that is not indexed, with the id 0, passes only if nothing is asked."""
    condition, values = where(store, selection, few=True)
    sql = f"SELECT 1 FROM tracks WHERE tracks.id = ? AND {condition}"
    return selection == Selection() or store.value(sql, [track, *values]) is not None


def tracks_at(store: Store, path: bytes) -> list[int]:
    """List the tracks of the file at an absolute path: several, if a cue sheet divides it."""
    root = roots.owner(roots.by_path(store), path)
    if root is None:
        return []
    folder, name = os.path.split(roots.relative(root, path))
    rows = store.run(
        """SELECT tracks.id FROM files JOIN tracks ON file = files.id
        WHERE root = ? AND folder = ? AND name = ? AND NOT files.missing ORDER BY cue_number""",
        [root.id, folder, name],
    )
    return [row[0] for row in rows]


class TrackRow(NamedTuple):
    id: int
    sound: int
    path: bytes
    stamp: str
    cue_number: int
    span: Span
    duration: float
    tags: Tags
    summary: dict[str, Any]


def track_rows(store: Store, ids: Sequence[int]) -> Iterator[TrackRow]:
    """Yield the listed tracks among `ids`, in that order."""
    for first in range(0, len(ids), PAGE):
        rows = store.run(
            """SELECT tracks.id, tracks.sound, roots.path, folder, name, stamp, cue_number, duration, tags,
                summary, sounds.digest, start, stop
            FROM json_each(?) AS wanted CROSS JOIN tracks ON tracks.id = wanted.value JOIN files ON files.id = file
            JOIN roots ON roots.id = files.root JOIN sounds ON sounds.id = tracks.sound
            JOIN summaries ON summaries.sound = tracks.sound WHERE NOT tracks.missing ORDER BY wanted.key""",
            [json.dumps(list(ids[first : first + PAGE]))],
        ).fetchall()
        for number, sound, root, folder, name, stamp, cue_number, duration, tags, summary, *key in rows:
            path, span = roots.absolute(root, folder, name), Span.from_key(*key)
            yield TrackRow(
                number, sound, path, stamp, cue_number, span, duration, json.loads(tags), json.loads(summary)
            )


def count(store: Store, selection: Selection) -> int:
    condition, values = where(store, selection)
    return int(store.value(f"SELECT count(*) FROM tracks WHERE {condition}", values))


def heard_counts(store: Store, selection: Selection) -> dict[str, int]:
    """Count the selected tracks that have each name."""
    condition, values = where(store, selection)
    sql = f"SELECT name, count(*) FROM tracks CROSS JOIN heard USING (sound) WHERE {condition} GROUP BY name"
    return dict(store.run(sql, values))


def totals(store: Store) -> tuple[dict[int, int], float]:
    """Return the number of listed tracks by root, and their length in seconds."""
    listed = "FROM tracks CROSS JOIN files ON files.id = file WHERE NOT tracks.missing"
    by_root = dict(store.run(f"SELECT root, count(*) {listed} GROUP BY root"))
    seconds = store.value("SELECT total(duration) FROM tracks JOIN sounds ON sounds.id = sound WHERE NOT missing")
    return by_root, seconds
