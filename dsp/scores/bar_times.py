"""Find when a recording plays each bar, from the times at which it plays the notes."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .model import Score

UPBEAT = "0"
"""The number of an incomplete bar before bar 1."""
# By judgement: a rest may be this much longer than the tempo says. What is longer still is a break, and in no bar.
SLOWEST_REST = 1.25
REST_SLACK_SECONDS = 1.0
_SAME_TIME = 1e-3  # seconds of the score


class HeardBar(NamedTuple):
    """One playing of a bar, from `start` to `end` seconds into the recording."""

    number: str
    movement: int
    start: float
    end: float


class _Chord(NamedTuple):
    """The notes that begin together in the score, on one of the times that they are played."""

    written_start: float
    written_end: float
    start: float
    end: float
    follows_jump: bool


def _chords(written: Array, note_numbers: Array, performed: Array) -> list[_Chord]:
    is_jump = np.diff(note_numbers, prepend=-2) != 1
    is_later = np.diff(written["start"], prepend=-np.inf) > _SAME_TIME
    edges = [*np.flatnonzero(is_jump | is_later).tolist(), len(written)]
    chords = []
    for first, stop in pairwise(edges):
        chord = _Chord(
            written_start=float(written["start"][first]),
            written_end=float(written["end"][first:stop].max()),
            start=float(np.median(performed["start"][first:stop])),
            end=float(performed["end"][first:stop].max()),
            follows_jump=bool(is_jump[first]),
        )
        chords.append(chord)
    return chords


def _bar_lines(score: Score) -> Array:
    """Return the seconds (bars + 1,) of the score at which each bar begins, and the last one ends."""
    starts = np.array([bar.start for bar in score.bars])
    return np.append(starts, max(score.notes["end"].max(), starts[-1] + _SAME_TIME))


def _bars_played(score: Score, chords: list[_Chord]) -> tuple[list[int], list[float]]:
    """Return the indexes of the bars in the order in which they are played, and each chord's position in them.

    A position is in seconds of a score that has just these bars.
    """
    lines = _bar_lines(score)
    middles = (lines[:-1] + lines[1:]) / 2
    order: list[int] = []
    places: list[tuple[int, float]] = []  # of each chord: its bar's place in `order`, and its seconds into that bar

    def add_held_bars(chord: _Chord) -> None:
        order.extend(range(order[-1] + 1, int(np.searchsorted(middles, chord.written_end))))

    for number, chord in enumerate(chords):
        index = max(0, int(np.searchsorted(lines[:-1], chord.written_start + _SAME_TIME)) - 1)
        offset = chord.written_start - lines[index]
        if not order:
            order.append(index)
        elif not chord.follows_jump:
            order.extend(range(order[-1] + 1, index + 1))
        elif score.bars[index].written_index == score.bars[order[-1]].written_index and offset > places[-1][1]:
            order[-1] = index  # the same bar goes on, as written for another pass of a repeat
        else:
            add_held_bars(chords[number - 1])
            order.append(index)
        places.append((len(order) - 1, offset))
    add_held_bars(chords[-1])
    bar_positions = np.cumsum([0, *np.diff(lines)[order]])
    return order, [bar_positions[place] + offset for place, offset in places]


class _Clock:
    """Turns positions into seconds of the recording, evenly from each chord to the next."""

    def __init__(self, chords: list[_Chord], positions: list[float]) -> None:
        self._positions = np.array(positions)
        self._starts = np.maximum.accumulate([chord.start for chord in chords])
        self._ends = np.maximum.accumulate([chord.end for chord in chords])
        paces = np.diff(self._starts) / np.maximum(np.diff(positions), _SAME_TIME)
        self._pace = float(np.median(paces)) if len(paces) else 1.0

    def _longest(self, written_seconds: float) -> float:
        return SLOWEST_REST * self._pace * written_seconds + REST_SLACK_SECONDS

    def bar_start(self, position: float) -> float:
        following = min(int(np.searchsorted(self._positions, position - _SAME_TIME)), len(self._positions) - 1)
        rest = self._positions[following] - position
        if following == 0 or rest < 0:
            return float(self._starts[following] - self._pace * rest)
        earliest = self._starts[following] - self._longest(rest)
        return float(max(earliest, np.interp(position, self._positions, self._starts)))

    def bar_end(self, position: float) -> float:
        last = max(0, int(np.searchsorted(self._positions, position - _SAME_TIME)) - 1)
        remainder = position - self._positions[last]
        if last == len(self._positions) - 1:
            return float(self._starts[last] + self._pace * remainder)
        latest = max(self._ends[last], self._starts[last] + self._longest(remainder))
        return float(min(latest, np.interp(position, self._positions, self._starts)))

    @property
    def last_release(self) -> float:
        return float(self._ends[-1])


def _upbeats(score: Score, movements: list[int]) -> set[int]:
    """Return the written index of each movement's upbeat, which a score counts as a part of bar 1."""
    upbeats = set()
    for index, (bar, following) in enumerate(pairwise(score.bars)):
        opens_movement = index == 0 or movements[index] != movements[index - 1]
        if opens_movement and bar.number == following.number == "1" and following.written_index > bar.written_index:
            upbeats.add(bar.written_index)
    return upbeats


def heard_bars(score: Score, note_numbers: Array, performed: Array) -> list[HeardBar]:
    """List the bars that a recording plays of a score that has bars, in the recording's order.

    `performed` holds the notes `note_numbers` of the score, at the recording's times. A bar that a repeat sign divides
    is one bar. Rests before the first note and after the last are in no bar, unless they share one with a note.
    """
    chords = _chords(score.notes[note_numbers], note_numbers, performed)
    order, positions = _bars_played(score, chords)
    clock = _Clock(chords, positions)
    lines = _bar_lines(score)
    movements = score.movement_numbers(lines[:-1] + _SAME_TIME).tolist()
    upbeats = _upbeats(score, movements)

    heard: list[HeardBar] = []
    previous_index = -1
    for index, (first, stop) in zip(order, pairwise(np.cumsum([0, *np.diff(lines)[order]]))):
        bar = score.bars[index]
        number = UPBEAT if bar.written_index in upbeats else bar.number
        if heard and heard[-1].number == number and bar.written_index == previous_index + 1:
            heard[-1] = heard[-1]._replace(end=clock.bar_end(stop))
        else:
            heard.append(HeardBar(number, movements[index], clock.bar_start(first), clock.bar_end(stop)))
        previous_index = bar.written_index
    heard[-1] = heard[-1]._replace(end=max(heard[-1].end, clock.last_release))
    return heard
