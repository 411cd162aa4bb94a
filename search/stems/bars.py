"""Find a passage that is given in bars, such as "5-8", in the recording."""

import re
from dataclasses import replace
from typing import NamedTuple

from ...dsp.scores.bar_times import HeardBar, heard_bars
from ..clock import clock
from ..errors import ArgumentError
from .track_score import TrackScore

LEAD_SECONDS = 0.04  # both cuts come this much before the bar line, since an onset may be placed a little late
_BARS = re.compile(r"([0-9]{1,6}[a-z]{0,2})(?:[-\u2013]([0-9]{1,6}[a-z]{0,2}))?(?:/([1-9][0-9]{0,3}))?")


def _whole_number(number: str) -> str:
    """Turn a printed number such as "12a" into "12"."""
    return re.split("[^0-9]", number)[0]


class Bars(NamedTuple):
    """From the start of the bar `first` to the end of the bar `last`, by their printed numbers."""

    first: str
    last: str
    playing: int
    """Which of the times that they are played, from 1."""

    @classmethod
    def parse(cls, text: str) -> "Bars":
        found = _BARS.fullmatch("".join(text.lower().split()))
        if not found:
            raise ArgumentError("`bars=` names no bars; write 5 or 5-8, or 5-8/2 for the second time they are played")
        first, last, playing = found.groups()
        if int(_whole_number(last or first)) < int(_whole_number(first)):
            raise ArgumentError(f"`bars=` runs backwards; write {last}-{first}")
        return cls(first, last or first, int(playing or 1))

    def __str__(self) -> str:
        return f"bar {self.first}" if self.first == self.last else f"bars {self.first} to {self.last}"


class BarPassage(NamedTuple):
    start: float
    end: float
    summary: str


def _is_named(bar: HeardBar, number: str) -> bool:
    return number in (bar.number.lower(), _whole_number(bar.number))


def _playings(bars: Bars, heard: list[HeardBar]) -> list[tuple[HeardBar, HeardBar]]:
    """Return the first and last bar of each time that the passage is played.

    Where a repeat sign leads back to its first bar, it starts there again, so that it runs straight through.
    """
    playings = []
    first = None
    for bar in heard:
        if _is_named(bar, bars.first):
            first = bar
        if first and first.movement == bar.movement and _is_named(bar, bars.last):
            playings.append((first, bar))
            first = None
    return playings


def _not_played(bars: Bars, heard: list[HeardBar]) -> ArgumentError:
    numbers = sorted((bar.number for bar in heard), key=lambda number: int(_whole_number(number) or 0))
    return ArgumentError(
        f"{bars} could not be found in the recording, which plays from bar {numbers[0]} to bar {numbers[-1]}; "
        "choose others, or give times with `start=` and `end=`"
    )


def find(bars: Bars, score: TrackScore, duration: float) -> BarPassage:
    """Return the passage in seconds into a track that lasts `duration`."""
    written = replace(score.written, bars=score.written.bars or score.written.assumed_bars)
    if not written.bars:
        raise ArgumentError("the score has no bars; give times with `start=` and `end=`")
    heard = heard_bars(written, score.alignment.note_numbers, score.alignment.performed.notes)
    playings = _playings(bars, heard)
    if not playings:
        raise _not_played(bars, heard)
    if bars.playing > len(playings):
        times = "once" if len(playings) == 1 else f"{len(playings)} times"
        raise ArgumentError(f"the recording plays {bars} only {times}; leave out /{bars.playing}, or lower it")

    first, last = playings[bars.playing - 1]
    start = max(0.0, first.start - LEAD_SECONDS)
    end = min(duration, last.end - LEAD_SECONDS)
    if end <= start:  # a forced score may heap its notes into one place
        raise _not_played(bars, heard)
    summary = f"took {bars}"
    if len(written.movement_starts) > 1:
        summary += f" of movement {first.movement}"
    summary += f" from {clock(start)} to {clock(end)}"
    if len(playings) > 1:
        summary += f", playing {bars.playing} of {len(playings)}"
    if written.assumed_bars:
        summary += ", counting in 4/4 since the score has no time signature"
    return BarPassage(start, end, summary)
