"""When each detected name plays in a sound, with the figures by which searches rule sounds out without reading that.

Sound that no name accounts for has a timeline too, under a name that is in no other table.
"""

import json
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..database import Store


class Timeline(NamedTuple):
    """One name in one sound. Times are seconds."""

    name: str
    share: float
    """Of the sound's length, in which it plays."""
    longest: float
    longest_alone: float
    """With none but its own family or members."""
    longest_rest: float
    ranges: list[tuple[float, float]]


def save(store: Store, sound: int, timelines: Iterable[Timeline]) -> None:
    store.run("DELETE FROM timelines WHERE sound = ?", [sound])
    for *figures, ranges in timelines:
        ranges_json = json.dumps(ranges, separators=(",", ":"))
        store.run("INSERT INTO timelines VALUES (?, ?, ?, ?, ?, ?, ?)", [sound, *figures, ranges_json])


class TrackRanges(NamedTuple):
    track: int
    duration: float
    by_name: dict[str, list[tuple[float, float]]]


def of_tracks(store: Store, ids: Sequence[int]) -> list[TrackRanges]:
    """Return when each name plays in these tracks, in their order."""
    rows = store.run(
        """SELECT tracks.id, duration,
            (SELECT json_group_object(name, json(ranges)) FROM timelines WHERE timelines.sound = tracks.sound)
        FROM json_each(?) AS wanted CROSS JOIN tracks ON tracks.id = wanted.value
        CROSS JOIN sounds ON sounds.id = tracks.sound ORDER BY wanted.key""",
        [json.dumps(list(ids))],
    )
    return [
        TrackRanges(track, duration, {name: list(map(tuple, ranges)) for name, ranges in json.loads(by_name).items()})
        for track, duration, by_name in rows
    ]
