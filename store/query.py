"""List, count and read tracks."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from . import text
from .database import Store
from .errors import DamagedValueError
from .selection import Selection, files_below, one_of, where
from .tables import files, roots
from .tables.sounds import Span
from .tags.values import Tags

PAGE = 500  # tracks that are read at once
_LARGEST_COUNT = 2**62  # SQLite's integers have 64 bits
_SUMMARY_FIELDS = {"instruments", "scores", "drums", "drum_share", "drum_segments"}


class Order(NamedTuple):
    """Ranks tracks by the product of a measure of each of `names`, and of the greatest of `best_of`."""

    measure: Literal["probability", "share"]
    names: tuple[str, ...]
    best_of: tuple[str, ...] = ()


class DescriptorOrder(NamedTuple):
    """Sorts tracks by a descriptor. Those without a value come last."""

    name: str
    descending: bool


def _ranked(store: Store, selection: Selection, order: Order) -> tuple[str, list[Any]]:
    """Return the query that lists tracks by the names of `order`, which they must have."""
    condition, values = where(store, selection, few=bool(order.names))
    table, column = ("heard", "score") if order.measure == "probability" else ("timelines", "share")
    groups = [(name,) for name in order.names] + ([order.best_of] if order.best_of else [])
    factor = f"(SELECT max({column}) FROM {table} WHERE {table}.sound = tracks.sound AND name {{}})"
    source = "tracks WHERE"
    if order.names:  # the index of the first name gives the tracks, and their probabilities
        source = "heard AS lead CROSS JOIN tracks WHERE lead.name = ? AND lead.sound = tracks.sound AND"
        values = [order.names[0], *values]
    factors = [factor.format(one_of(group)) for group in groups]
    if order.names and order.measure == "probability":
        factors[0] = "lead.score"
        groups = groups[1:]
    sql = f"SELECT tracks.id FROM {source} {condition} ORDER BY {' * '.join(factors)} DESC, sort_key, tracks.id"
    return sql, values + [name for group in groups for name in group]


def track_ids(
    store: Store, selection: Selection, *, order: Order | DescriptorOrder | None = None, limit: int = 0, offset: int = 0
) -> list[int]:
    """List tracks by `order`, and then in album order."""
    if isinstance(order, Order):
        sql, values = _ranked(store, selection, order)
    elif order:
        condition, values = where(store, selection)
        value = "(SELECT value FROM descriptors WHERE track = tracks.id AND name = ?)"
        direction = "DESC" if order.descending else "ASC"
        sql = f"SELECT id FROM tracks WHERE {condition} ORDER BY {value} {direction} NULLS LAST, sort_key, id"
        values.append(order.name)
    else:
        condition, values = where(store, selection)
        # "missing = 0", unlike "NOT missing", lets SQLite read the tracks in order from an index.
        sql = f"SELECT tracks.id FROM tracks WHERE tracks.missing = 0 AND {condition} ORDER BY sort_key, tracks.id"
    page = [min(limit, _LARGEST_COUNT) or -1, min(offset, _LARGEST_COUNT)]
    return [track_id for (track_id,) in store.run(f"{sql} LIMIT ? OFFSET ?", [*values, *page])]


def least_probable(
    store: Store,
    selection: Selection,
    *,
    names: Sequence[str],
    families: Mapping[str, Sequence[str]],
    below: float,
    limit: int,
) -> list[tuple[int, str]]:
    """List detections whose probability is `below` some, the lowest first, as a track and a name. Copies count once.

    Unless `names` are given, a family is left out where a member is detected: it has that member's probability.
    """
    condition, values = where(store, selection, few=True)
    pairs = [f"{family}/{member}" for family, members in families.items() for member in members]
    is_wanted = f"detection.name {one_of(names)}"
    if not names:
        is_wanted = f"""NOT EXISTS (SELECT 1 FROM heard AS member
            WHERE member.sound = detection.sound AND detection.name || '/' || member.name {one_of(pairs)})"""
    # They are sorted first, so that only as many are looked into as are listed. "LIMIT -1" keeps that order.
    return store.run(
        f"""SELECT (SELECT min(id) FROM tracks WHERE tracks.sound = detection.sound AND {condition}) AS track,
            detection.name
        FROM (SELECT sound, name FROM heard WHERE score < ? ORDER BY score, sound, name LIMIT -1) AS detection
        WHERE {is_wanted} AND track IS NOT NULL LIMIT ?""",
        [*values, below, *(names or pairs), min(limit, _LARGEST_COUNT) or -1],
    ).fetchall()


def is_selected(store: Store, selection: Selection, track: int) -> bool:
    """Tell whether a track is selected. One that is not indexed, with the id 0, passes only if nothing is asked."""
    condition, values = where(store, selection, few=True)
    sql = f"SELECT 1 FROM tracks WHERE tracks.id = ? AND {condition}"
    return selection == Selection() or store.value(sql, [track, *values]) is not None


def files_at(store: Store, places: Iterable[bytes]) -> list[int]:
    """List the files that are at these absolute paths, or below them."""
    known = roots.by_path(store)
    found: list[int] = []
    for path in places:
        if root := roots.owner(known, path):
            folder, _, name = roots.relative(root, path).rpartition(b"/")
            if file := files.id_at(store, files.Place(root.id, folder, name)):
                found.append(file)
                continue
        is_below, values = files_below(store, path)
        found += [row[0] for row in store.run(f"SELECT id FROM files WHERE missing = 0 AND ({is_below})", values)]
    return found


def tracks_at(store: Store, path: bytes) -> list[int]:
    """List the tracks of the file at an absolute path: several, if it is a cue sheet or a sheet divides it."""
    root = roots.owner(roots.by_path(store), path)
    if root is None:
        return []
    folder, _, name = roots.relative(root, path).rpartition(b"/")
    named = "name = ?"
    if name.lower().endswith(b".cue"):
        named = "instr(CAST(tags AS BLOB), ?)"
        name = json.dumps({"sheet": [os.fsdecode(name)]}).strip("{}").encode()
    rows = store.run(
        f"""SELECT tracks.id FROM files JOIN tracks ON file = files.id
        WHERE root = ? AND folder = ? AND {named} AND NOT files.missing ORDER BY cue_number""",
        [root.id, folder, name],
    )
    return [row[0] for row in rows]


def tracks_of_sound(store: Store, sound: int) -> list[int]:
    sql = "SELECT id FROM tracks WHERE sound = ? AND NOT missing ORDER BY sort_key, id"
    return [row[0] for row in store.run(sql, [sound])]


def tracks_titled(store: Store, title: str) -> list[int]:
    """List the tracks whose title has the words of `title`, and no others."""
    words = text.searchable([title])
    rows = store.run(
        """SELECT id FROM words CROSS JOIN tracks ON id = words.rowid
        WHERE words MATCH ? AND title = ? AND NOT missing ORDER BY sort_key, id""",
        [text.match_column("title", title), words],
    )
    return [row[0] for row in rows]


class TrackPlace(NamedTuple):
    """Where a track is. Its folder is relative to its root, and its cue sheet, if it has one, lies beside its file."""

    id: int
    sound: int
    cue_number: int
    start: float
    root: bytes
    folder: bytes
    name: bytes
    sheet: bytes | None


def track_places(store: Store) -> Iterator[TrackPlace]:
    """Yield every listed track, in the order of the files."""
    rows = store.run(
        """SELECT tracks.id, sound, cue_number, iif(cue_number, (SELECT start FROM sounds WHERE id = sound), 0),
            roots.path, folder, name, iif(instr(CAST(tags AS BLOB), CAST('"sheet"' AS BLOB)), tags, NULL)
        FROM tracks CROSS JOIN files ON files.id = file CROSS JOIN roots ON roots.id = root WHERE NOT tracks.missing"""
    )
    for *place, tags in rows:
        sheets = _stored_object(tags).get("sheet") if tags else None
        yield TrackPlace._make([*place, sheets[0].encode(errors="surrogateescape") if sheets else None])


class TrackRow(NamedTuple):
    """A track with its file, its sound and the summary of its analysis."""

    id: int
    sound: int
    path: bytes
    stamp: str
    cue_number: int
    span: Span
    duration: float
    tags: Tags
    summary: dict[str, Any]
    descriptors: Mapping[str, float | str | None] = MappingProxyType({})


def _stored_object(text: str, fields: Set[str] = frozenset()) -> dict[str, Any]:
    """Parse a JSON object, which must have these fields."""
    with suppress(ValueError):
        value = json.loads(text)
        if isinstance(value, dict) and value.keys() >= fields:
            return value
    raise DamagedValueError("the tags or the summary of a track cannot be read")


def track_rows(store: Store, ids: Sequence[int]) -> Iterator[TrackRow]:
    """Yield the listed tracks among `ids`, in that order."""
    for first in range(0, len(ids), PAGE):
        rows = store.run(
            """SELECT tracks.id, tracks.sound, roots.path, folder, name, stamp, cue_number, duration, tags,
                summary, (SELECT json_group_object(name, value) FROM descriptors WHERE track = tracks.id),
                sounds.digest, start, stop
            FROM json_each(?) AS wanted CROSS JOIN tracks ON tracks.id = wanted.value JOIN files ON files.id = file
            JOIN roots ON roots.id = files.root JOIN sounds ON sounds.id = tracks.sound
            JOIN summaries ON summaries.sound = tracks.sound WHERE NOT tracks.missing ORDER BY wanted.key""",
            [json.dumps(list(ids[first : first + PAGE]))],
        ).fetchall()
        for track_id, sound, root, folder, name, stamp, cue_number, duration, tags, summary, values, *span in rows:
            yield TrackRow(
                id=track_id,
                sound=sound,
                path=roots.absolute(root, folder, name),
                stamp=stamp,
                cue_number=cue_number,
                span=Span.from_key(*span),
                duration=duration,
                tags=_stored_object(tags),
                summary=_stored_object(summary, _SUMMARY_FIELDS),
                descriptors=_stored_object(values),
            )


def count(store: Store, selection: Selection) -> int:
    condition, values = where(store, selection)
    return int(store.value(f"SELECT count(*) FROM tracks WHERE {condition}", values))


def instrument_counts(store: Store, selection: Selection) -> dict[str, int]:
    """Count the selected tracks that have each name."""
    condition, values = where(store, selection)
    sql = f"SELECT name, count(*) FROM tracks CROSS JOIN heard USING (sound) WHERE {condition} GROUP BY name"
    return dict(store.run(sql, values))


def tags_of_some(store: Store, selection: Selection, most: int) -> list[Tags]:
    """Return the tags of up to `most` of the selected tracks."""
    condition, values = where(store, selection)
    rows = store.run(f"SELECT tags FROM tracks WHERE {condition} LIMIT ?", [*values, most])
    return [_stored_object(tags) for (tags,) in rows]


def folders_with_tracks(store: Store) -> set[bytes]:
    """Return the folders that hold listed tracks, and those above them up to their roots."""
    rows = store.run(
        """SELECT DISTINCT roots.path, folder FROM tracks CROSS JOIN files ON files.id = file
        JOIN roots ON roots.id = files.root WHERE NOT tracks.missing"""
    )
    found: set[bytes] = set()
    for root, folder in rows:
        names = folder.split(b"/") if folder else []
        found.update(roots.absolute(root, b"/".join(names[:depth])) for depth in range(len(names) + 1))
    return found


def cell_counts(
    store: Store, selection: Selection, across: tuple[str, float], up: tuple[str, float]
) -> list[tuple[float, float, int]]:
    """Group the selected tracks by two descriptors, each with a cell's size. Return each cell's means and count."""
    condition, values = where(store, selection)
    sql = f"""SELECT round(avg(x.value), 3), round(avg(y.value), 3), count(*) FROM tracks
        CROSS JOIN descriptors AS x ON x.track = tracks.id AND x.name = ? AND x.value IS NOT NULL
        CROSS JOIN descriptors AS y ON y.track = tracks.id AND y.name = ? AND y.value IS NOT NULL
        WHERE {condition} GROUP BY round(x.value / ?), round(y.value / ?)"""
    return store.run(sql, [across[0], up[0], *values, across[1], up[1]]).fetchall()


def totals(store: Store) -> tuple[dict[int, int], float]:
    """Return the number of listed tracks by root, and their length in seconds."""
    listed = "FROM tracks CROSS JOIN files ON files.id = file WHERE NOT tracks.missing"
    by_root = dict(store.run(f"SELECT root, count(*) {listed} GROUP BY root"))
    seconds = store.value("SELECT total(duration) FROM tracks JOIN sounds ON sounds.id = sound WHERE NOT missing")
    return by_root, seconds
