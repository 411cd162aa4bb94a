"""Say which tracks are wanted: filters become SQL and parameters."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal

from . import old_formats, paths, text
from .database import Store
from .tables import roots

_HAS_SCORE = """
    tracks.sound IN (SELECT sounds.id FROM scores CROSS JOIN sounds USING (digest, start, stop))
    OR tracks.cue_number = 0 AND EXISTS (
        SELECT 1 FROM files AS own CROSS JOIN files AS beside INDEXED BY score_files USING (root, folder, stem)
        WHERE own.id = tracks.file AND beside.is_score
    )"""

Stretch = Literal["longest", "longest_alone", "longest_rest"]
"""A column of `timelines`."""
Bounds = tuple[float | None, float | None]
"""The least and the greatest value, either of which may be left open."""


@dataclass(frozen=True)
class Selection:
    """Conditions that must all hold. None leaves one out; ranges include both ends."""

    words: str = ""
    required: tuple[str, ...] = ()
    """Instruments, or drums, that must play."""
    any_of: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()
    allowed: tuple[str, ...] | None = None
    """If given, no other name may play."""
    mostly: tuple[str, ...] = ()
    """Those of the required names that must play for `min_share` of a track."""
    min_share: float = 0
    stretches: tuple[tuple[str, Stretch], ...] = ()
    """Names, each with a kind of stretch that must last `stretch_seconds` if the track has the name."""
    stretch_seconds: float = 0
    drum_share: Bounds = (None, None)
    year: Bounds = (None, None)
    duration: Bounds = (None, None)
    descriptor_bounds: tuple[tuple[str, tuple[Bounds, ...]], ...] = ()
    """Descriptors, each with the ranges of which a track must lie in one."""
    descriptor_labels: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """Descriptors, each with the labels of which a track must have one."""
    title: tuple[str, ...] = ()
    """Of several, any will do. So it is with the next four."""
    artist: tuple[str, ...] = ()
    album: tuple[str, ...] = ()
    genre: tuple[str, ...] = ()
    folder: tuple[bytes, ...] = ()
    linked_files: tuple[int, ...] = ()
    """Files that count as being in `folder`, since they have another name there."""
    has_score: bool | None = None
    without_artists: tuple[str, ...] = ()
    without_genres: tuple[str, ...] = ()
    without_folders: tuple[tuple[bytes, tuple[int, ...]], ...] = ()
    """Each with its linked files."""


class _Conditions:
    """Collects SQL conditions on `tracks` that must all hold, with their parameters."""

    def __init__(self, *, few: bool) -> None:
        self._few = few
        self._sql: list[str] = []
        self._values: list[Any] = []

    def add(self, sql: str, *values: Any) -> None:
        self._sql.append(sql)
        self._values += values

    def add_on_column(self, column: str, test: str, *values: Any) -> None:
        """Test a column of `tracks`. For a few tracks, a leading "+" keeps SQLite from using that column's index."""
        self.add(f"{'+' if self._few else ''}{column} {test}", *values)

    def add_on_row(self, column: str, table: str, key: str, condition: str, *values: Any) -> None:
        """Test the row of another `table` whose `key` equals a `column` of `tracks`."""
        if self._few:
            self.add(f"EXISTS (SELECT 1 FROM {table} WHERE {key} = {column} AND ({condition}))", *values)
        else:
            self.add(f"{column} IN (SELECT {key} FROM {table} WHERE {condition})", *values)

    def joined(self) -> tuple[str, list[Any]]:
        return " AND ".join(self._sql), self._values


def _full_text_query(selection: Selection) -> str:
    terms = [text.match_words(selection.words)]
    wanted = {"title": selection.title, "artist": selection.artist, "album": selection.album, "genre": selection.genre}
    for column, phrases in wanted.items():
        if matches := [text.match_column(column, phrase) for phrase in phrases if phrase.strip()]:
            terms.append(f"({' OR '.join(matches)})")
    return " AND ".join(filter(None, terms))


def _add_words(store: Store, conditions: _Conditions, selection: Selection) -> None:
    unwanted = [text.match_column("artist", artist) for artist in selection.without_artists]
    unwanted += [text.match_column("genre", genre) for genre in selection.without_genres]
    for test, query in (("IN", _full_text_query(selection)), ("NOT IN", " OR ".join(unwanted))):
        if query:
            matches, values = old_formats.with_old_words(store, "SELECT rowid FROM words WHERE words MATCH ?", query)
            conditions.add_on_column("tracks.id", f"{test} ({matches})", *values)


def one_of(names: Sequence[str]) -> str:
    """Return a test with a parameter for each name."""
    return f"IN ({', '.join('?' * len(names))})"


def _add_names(store: Store, conditions: _Conditions, selection: Selection) -> None:
    has_none = "NOT EXISTS (SELECT 1 FROM {0} WHERE {0}.sound = tracks.sound AND {1})".format
    for name in selection.required:
        conditions.add_on_row("tracks.sound", "heard", "heard.sound", "name = ?", name)
    if names := selection.any_of:
        conditions.add_on_row("tracks.sound", "heard", "heard.sound", f"name {one_of(names)}", *names)
    for name in selection.excluded:
        conditions.add(has_none("heard", "name = ?"), name)
    if selection.allowed is not None:
        conditions.add(has_none("heard", f"name NOT {one_of(selection.allowed)}"), *selection.allowed)
    for name in selection.mostly:
        conditions.add(has_none("timelines", "name = ? AND share < ?"), name, selection.min_share)
    for name, stretch in selection.stretches:
        conditions.add(has_none("timelines", f"name = ? AND {stretch} < ?"), name, selection.stretch_seconds)


def _add_descriptors(conditions: _Conditions, selection: Selection) -> None:
    def add(test: str, *values: Any) -> None:
        conditions.add_on_row("tracks.id", "descriptors", "track", test, *values)

    for name, ranges in selection.descriptor_bounds:
        ends = [(name, -math.inf if low is None else low, math.inf if high is None else high) for low, high in ranges]
        add(" OR ".join(["name = ? AND value BETWEEN ? AND ?"] * len(ranges)), *chain.from_iterable(ends))
    for name, labels in selection.descriptor_labels:
        add(f"name = ? AND value {one_of(labels)}", name, *labels)


def _in_folders(store: Store, folders: Sequence[bytes], linked_files: tuple[int, ...]) -> tuple[str, list[Any]]:
    """Return a condition on `files`."""
    conditions = []
    values = []
    for folder in folders:
        is_below, folder_values = files_below(store, folder)
        conditions.append(is_below)
        values += folder_values
    if linked_files:
        conditions.append("files.id IN (SELECT value FROM json_each(?))")
        values.append(json.dumps(linked_files))
    return _any(conditions), values


def _any(conditions: Sequence[str]) -> str:
    """Join conditions as a balanced tree, since SQLite limits the depth of an expression."""
    if len(conditions) == 1:
        return conditions[0]
    middle = len(conditions) // 2
    return f"({_any(conditions[:middle])}) OR ({_any(conditions[middle:])})"


def _add_folders(store: Store, conditions: _Conditions, selection: Selection) -> None:
    if selection.folder:
        is_inside, values = _in_folders(store, selection.folder, selection.linked_files)
        conditions.add_on_row("tracks.file", "files", "files.id", is_inside, *values)
    for folder, linked_files in selection.without_folders:
        is_inside, values = _in_folders(store, [folder], linked_files)
        conditions.add(f"NOT EXISTS (SELECT 1 FROM files WHERE files.id = tracks.file AND ({is_inside}))", *values)


def where(store: Store, selection: Selection, *, few: bool = False) -> tuple[str, list[Any]]:
    """Return a condition on `tracks`, and its parameters.

    With `few`, the caller looks at a handful of tracks, so lists of all that match are avoided.
    """
    conditions = _Conditions(few=few)
    conditions.add("NOT tracks.missing")
    _add_words(store, conditions, selection)
    _add_names(store, conditions, selection)
    bounds = zip((">=", "<="), selection.year, selection.drum_share, selection.duration)
    for comparison, year, drum_share, duration in bounds:
        if year is not None:
            conditions.add_on_column("tracks.year", f"{comparison} ?", year)
        if drum_share is not None:
            conditions.add_on_row("tracks.sound", "sounds", "sounds.id", f"drum_share {comparison} ?", drum_share)
        if duration is not None:
            conditions.add_on_row("tracks.sound", "sounds", "sounds.id", f"duration {comparison} ?", duration)
    _add_descriptors(conditions, selection)
    _add_folders(store, conditions, selection)
    if selection.has_score is not None:
        conditions.add(f"({_HAS_SCORE})" if selection.has_score else f"NOT ({_HAS_SCORE})")
    return conditions.joined()


def files_below(store: Store, folder: bytes) -> tuple[str, list[Any]]:
    """Return a condition on `files`. Roots go into one parameter, since SQLite limits the length of an expression."""
    known = roots.all_roots(store)
    whole = [root.id for root in known if paths.contains(folder, root.path)]
    conditions = ["root IN (SELECT value FROM json_each(?))"]
    values: list[Any] = [json.dumps(whole)]
    for root in known:
        if root.path != folder and paths.contains(root.path, folder):
            inner = roots.relative(root, folder)
            conditions.append("root = ? AND (folder = ? OR folder >= ? AND folder < ?)")
            values += [root.id, inner, *paths.range_below(inner)]
    return " OR ".join(conditions), values
