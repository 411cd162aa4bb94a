"""Find the stretches of tracks in which the instrument and drum filters hold."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from ...dsp.tagging.detections import Range
from ...dsp.tagging.passages import Pattern, overlap
from ...dsp.vocabulary import UNNAMED, with_relatives
from ...store import query
from ...store.database import Store
from ...store.selection import Selection, Stretch
from ...store.tables import timelines
from ..errors import ArgumentError
from ..track import Track, track_of
from .ordering import Sort, ordered_ids

DEFAULT_LENGTH = 5.0  # seconds; instruments are judged over a few seconds, so a shorter passage says little
_PAGE = 200  # tracks whose timelines are read at once
MOST_COUNTED_TRACKS = 2000  # the page waits for the count


def _candidates(selection: Selection, min_length: float) -> Selection:
    """Select the tracks that can have such a passage. One that has an unwanted name elsewhere can."""
    lengths: list[tuple[str, Stretch]] = [(name, "longest") for name in selection.required]
    lengths += [(name, "longest_rest") for name in selection.excluded]
    # The stored length allows a name's relatives alone, so it cannot rule out strings, which allow more.
    if len(selection.required) == 1 and selection.allowed == with_relatives(selection.required):
        lengths.append((selection.required[0], "longest_alone"))
    return replace(selection, excluded=(), allowed=None, stretches=tuple(lengths), stretch_seconds=min_length)


def _long_enough(ranges: list[Range], min_length: float) -> list[Range]:
    return [(start, end) for start, end in ranges if round(end - start, 2) >= min_length]


def _ranges(store: Store, ids: list[int], pattern: Pattern, min_length: float) -> Iterator[tuple[int, float, float]]:
    for first in range(0, len(ids), _PAGE):
        for track, duration, playing in timelines.of_tracks(store, ids[first : first + _PAGE]):
            for start, end in _long_enough(pattern.ranges(playing, duration), min_length):
                yield track, round(start, 3), round(end, 3)


@dataclass(frozen=True)
class Counts:
    """How many passages there are."""

    total: int
    instruments: dict[str, int]
    """How many there would be if each name had to play too."""
    complete: bool
    """If not, there are more tracks than were looked at, and each number is the least that it can be."""


def count(store: Store, selection: Selection, min_length: float) -> Counts:
    asked = Pattern(selection.required, selection.any_of, selection.excluded, selection.allowed)
    ids = ordered_ids(store, _candidates(selection, min_length), "album", None)
    total = 0
    by_name: Counter[str] = Counter()
    for _, duration, playing in timelines.of_tracks(store, ids[:MOST_COUNTED_TRACKS]):
        ranges = asked.ranges(playing, duration)
        total += len(_long_enough(ranges, min_length))
        for name in playing.keys() - {UNNAMED}:
            by_name[name] += len(_long_enough(overlap(ranges, playing[name]), min_length))
    return Counts(total if asked != Pattern() else 0, dict(+by_name), len(ids) <= MOST_COUNTED_TRACKS)


def find(
    store: Store,
    selection: Selection,
    *,
    min_length: float,
    sort: Sort | None,
    shuffle: int | None,
    limit: int,
    offset: int,
) -> list[Track]:
    """List passages, track by track in the order of `find`."""
    pattern = Pattern(selection.required, selection.any_of, selection.excluded, selection.allowed)
    if pattern == Pattern():
        raise ArgumentError(
            'say what a passage must have or lack, as with `only="drums"` or `instruments="sax"` `without="voice"`'
        )
    if not min_length >= 0:
        raise ArgumentError("a passage's length cannot be negative; give 0 or more")
    ids = ordered_ids(store, _candidates(selection, min_length), sort, shuffle)
    found = list(islice(_ranges(store, ids, pattern, min_length), offset, offset + limit if limit else None))
    track_ids = list(dict.fromkeys(track for track, _, _ in found))
    tracks = {row.id: track_of(row) for row in query.track_rows(store, track_ids)}
    return [replace(tracks[track], passage=(start, end)) for track, start, end in found]
