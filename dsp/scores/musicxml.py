"""Read MusicXML into the notes that sound, with repeats unfolded and ties joined.

Times are quarter notes until the last step.
"""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from operator import itemgetter
from xml.etree.ElementTree import Element

import numpy as np

from ..errors import SoundError
from .form import movements
from .form.repeats import MOST_PLAYED_BARS, playing_order, too_many_played_bars
from .form.signs import BarSigns
from .model import MOST_NOTES, MOST_PARTS, PlayedBar, RawNote, Score, assemble, one_line, too_many_notes, too_many_parts
from .musicxml_parts import DEFAULT_METRE, Bar, read_part
from .note_times import PedalPress, TempoChange, cut_at_repeated_pitches, end_with_pedal, notes_in_seconds, to_seconds
from .tablature import drop_doubled_notes

# Reading these takes the time, so they are counted first. 40 MB of a string quartet has about a quarter as many.
MOST_ITEMS = 500_000
_ITEMS = ("part", "measure", "note", "backup", "forward")
MOST_MARKS = 200_000
_MARKS = ("attributes", "time", "direction", "sound", "metronome", "pedal", "barline", "repeat", "midi-instrument")
_LONGEST_BAR_NUMBER = 8  # characters
_TIE_TOLERANCE = 1e-3  # quarter notes between the end of a tied note and the start of the next


@dataclass(frozen=True)
class _PlayedBars:
    """The bars of the whole score, in the order in which they are played."""

    indexes: list[int]
    starts: list[float]
    end: float
    returns: list[bool]
    """Whether each is played because of a da capo or dal segno."""
    movement_firsts: list[int]
    """The place in `indexes` at which each movement begins."""

    def nonempty_bars(self, bars: list[Bar]) -> list[tuple[Bar, float]]:
        """Return one part's bars as played, each with its start, leaving out those in which nothing happens."""
        played = []
        for index, start in zip(self.indexes, self.starts):
            if index >= len(bars):  # a part may be shorter than the score
                continue
            bar = bars[index]
            if bar.notes or bar.tempi or bar.pedal_changes:
                played.append((bar, start))
        return played


@dataclass(slots=True)
class _JoinedNote:
    """A note, together with those that are tied to it."""

    pitch: float
    start: float
    end: float
    velocity: float


def _check_size(root: Element) -> None:
    counts = Counter(element.tag for element in root.iter())
    if counts["pitch"] + counts["unpitched"] > MOST_NOTES:
        raise too_many_notes()
    if sum(counts[tag] for tag in _ITEMS) > MOST_ITEMS:
        raise SoundError(
            f"the score's parts have more than {MOST_ITEMS:,} bars, notes and rests; use one movement at a time"
        )
    if sum(counts[tag] for tag in _MARKS) > MOST_MARKS:
        raise SoundError(f"the score has more than {MOST_MARKS:,} signs and directions; use one movement at a time")


def _measures_by_part(root: Element) -> dict[str | None, list[Element]]:
    """Return for each part's id the elements that hold its bars."""
    by_part: dict[str | None, list[Element]] = {}
    for part in root.findall("part"):  # a partwise score
        for measure in part.findall("measure"):
            by_part.setdefault(part.get("id"), []).append(measure)
    for measure in root.findall("measure"):  # a timewise score
        for part in measure.findall("part"):
            by_part.setdefault(part.get("id"), []).append(part)
    if len(by_part) > MOST_PARTS:
        raise too_many_parts()
    if any(len(measures) > MOST_PLAYED_BARS for measures in by_part.values()):
        raise SoundError(f"the score has more than {MOST_PLAYED_BARS:,} bars; use one movement at a time")
    return by_part


def _unfold(bars_by_part: list[list[Bar]], signs: list[BarSigns], movement_edges: list[int]) -> _PlayedBars:
    """Put the bars in playing order. Each lasts as long as in its longest part, or if it is empty, as its metre."""
    durations = [0.0] * len(signs)
    metres = [DEFAULT_METRE] * len(signs)
    event_counts = [0] * len(signs)
    for bars in bars_by_part:
        for index, bar in enumerate(bars):
            durations[index] = max(durations[index], bar.duration)
            metres[index] = bar.metre
            event_counts[index] += len(bar.notes) + len(bar.tempi) + len(bar.pedal_changes)

    order: list[int] = []
    returns = []
    movement_firsts = []
    for first, stop in pairwise(movement_edges):
        movement_firsts.append(len(order))
        visits = playing_order(signs[first:stop])
        order += [first + visit.bar for visit in visits]
        returns += [visit.is_return for visit in visits]
        if len(order) > MOST_PLAYED_BARS:
            raise too_many_played_bars()
    if sum(event_counts[index] for index in order) > MOST_NOTES:
        raise too_many_notes()
    starts = []
    now = 0.0
    for index in order:
        starts.append(now)
        now += durations[index] or metres[index]
    return _PlayedBars(order, starts, now, returns, movement_firsts)


def _bar_signs(root: Element, bar_count: int) -> list[BarSigns]:
    """Return signs for each bar, which so far hold only its number."""
    signs = [BarSigns() for _ in range(bar_count)]
    for bar, measure in zip(signs, root.findall("measure") or root.findall("part[1]/measure")):
        bar.number = one_line(measure.get("number", ""), _LONGEST_BAR_NUMBER)
    return signs


def _printed_numbers(signs: list[BarSigns], movement_edges: list[int]) -> list[str]:
    """Name each written bar. One that is not counted, such as "X1", is a part of the bar before it."""
    numbers: list[str] = []
    for first, stop in pairwise(movement_edges):
        for index in range(first, stop):
            number = signs[index].number or str(index - first + 1)
            if not number[0].isdigit():
                number = numbers[-1] if index > first else "1"
            numbers.append("1" if number == "0" else number)  # an upbeat
    return numbers


def _with_bars(
    score: Score, played: _PlayedBars, signs: list[BarSigns], numbers: list[str], tempi: list[TempoChange]
) -> Score:
    seconds = to_seconds(np.array(played.starts), tempi).tolist()
    bars = []
    for place, (previous, index) in enumerate(pairwise([0, *played.indexes])):
        before = signs[previous]
        bar = signs[index]
        follows_sign = before.times is not None or before.has_final_barline or before.has("fine", "tocoda")
        has_sign = bar.opens_repeat or bar.opens_ending or bar.has("segno", "coda", "trio", "variation")
        opens_section = index != previous + 1 or follows_sign or has_sign
        is_return = played.returns[place]
        bars.append(PlayedBar(seconds[place], index, numbers[index], opens_section, bar.in_ending, is_return))
    movement_starts = tuple(seconds[first] for first in played.movement_firsts)
    return replace(score, bars=tuple(bars), movement_starts=movement_starts)


def _join_ties(bars: list[tuple[Bar, float]]) -> list[_JoinedNote]:
    notes = []
    open_ties: dict[float, _JoinedNote] = {}  # by pitch
    for bar, bar_start in bars:
        for start, duration, pitch, velocity, tied_to_next, _ in sorted(bar.notes):
            end = bar_start + start + duration
            note = open_ties.get(pitch)
            if note and abs(note.end - bar_start - start) < _TIE_TOLERANCE:
                note.end = end
                del open_ties[pitch]
            else:
                # A grace note in the first bar would start before 0.
                note = _JoinedNote(pitch, max(0, bar_start + start), end, velocity)
                notes.append(note)
            if tied_to_next:
                open_ties[pitch] = note
    return notes


def _pedal_presses(bars: list[tuple[Bar, float]], score_end: float) -> list[PedalPress]:
    """Each press lasts until the next pedal mark, or else to the end of the score."""
    presses: list[PedalPress] = []
    for bar, bar_start in bars:
        for time, down in sorted(bar.pedal_changes, key=itemgetter(0)):
            if presses:
                last_down, last_up = presses[-1]
                if last_up == score_end:
                    presses[-1] = (last_down, bar_start + time)
            if down:
                presses.append((bar_start + time, score_end))
    return presses


def read_musicxml(root: Element) -> Score:
    """Read a partwise or timewise score. Raises SoundError."""
    if root.tag not in ("score-partwise", "score-timewise"):
        raise SoundError("the XML file is not a MusicXML score; export the score as MusicXML or MIDI")
    _check_size(root)
    measures_by_part = _measures_by_part(root)
    score_parts = {score_part.get("id"): score_part for score_part in root.iter("score-part")}
    bar_count = max(map(len, measures_by_part.values()), default=0)
    signs = _bar_signs(root, bar_count)

    parts = []
    bars_by_part = []
    unfollowed = []
    for part_id, measures in measures_by_part.items():
        part, bars, own_unfollowed = read_part(score_parts.get(part_id, Element("score-part")), measures, signs)
        parts.append(part)
        bars_by_part.append(bars)
        unfollowed += own_unfollowed
    drop_doubled_notes(parts, bars_by_part)
    movement_edges = [*movements.first_bars(signs), bar_count]
    played = _unfold(bars_by_part, signs, movement_edges)

    notes: list[RawNote] = []
    tempi: list[TempoChange] = []
    for part_index, bars in enumerate(bars_by_part):
        played_bars = played.nonempty_bars(bars)
        for bar, bar_start in played_bars:
            tempi += [(bar_start + time, seconds) for time, seconds in bar.tempi]
        presses = _pedal_presses(played_bars, played.end)
        for note in _join_ties(played_bars):
            notes.append((part_index, note.pitch, note.start, end_with_pedal(note.end, presses), note.velocity))
    notes = cut_at_repeated_pitches(notes)
    has_lyrics = next(root.iter("lyric"), None) is not None
    score = replace(
        assemble(parts, notes_in_seconds(notes, tempi)),
        has_lyrics=has_lyrics,
        unfollowed=tuple(dict.fromkeys(unfollowed)),
    )
    return _with_bars(score, played, signs, _printed_numbers(signs, movement_edges), tempi)
