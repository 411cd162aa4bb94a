"""Find where the movements of a work begin. Neither MusicXML nor MIDI has a sign for that."""

from itertools import pairwise

import numpy as np

from ...arrays import Array
from .signs import BarSigns

# Set by judgement: a general pause within a movement is seldom as long, and a song is seldom as short.
PAUSE_SECONDS = 2.0
SHORTEST_MOVEMENT_SECONDS = 15.0
FEWEST_UNMARKED_BARS = 48  # a slow introduction is seldom as long
FEWEST_NOTES_AT_ONCE = 1.5  # on average; a single line has long rests of its own


def _numbers_restart(bars: list[BarSigns]) -> set[int]:
    """Return the indexes of the bars that are numbered 0 or 1 after a higher number."""
    restarts = set()
    last_number = 0
    for index, bar in enumerate(bars):
        if not (bar.number.isascii() and bar.number.isdigit()):
            continue
        number = int(bar.number)
        if number <= 1 < last_number:
            # An upbeat may come first, under a number such as "X1".
            has_upbeat = not bars[index - 1].number.isdigit() and bars[index - 1].sets_metre
            restarts.add(index - 1 if has_upbeat else index)
        last_number = number
    return restarts


def _looks_like_a_start(before: BarSigns, bar: BarSigns) -> bool:
    """Judge a bar whose number follows on from the last."""
    if not (before.has_final_barline or before.jumps_back):
        return False
    if bar.has("numeral"):
        return True
    if before.has("fine") and not before.jumps_back:
        return False
    if before.times is not None and not before.jumps_back:  # a repeat sign is drawn like a final barline
        return bar.sets_metre and bar.sets_tempo
    return bar.sets_metre or bar.sets_tempo


def _new_metres_after_pauses(bars: list[BarSigns]) -> set[int]:
    """Find the movements of a file that has lost its final barlines and its headings."""
    starts = set()
    last_metre = 0
    for index, bar in enumerate(bars):
        if bar.sets_metre:
            is_long = min(index - last_metre, len(bars) - index) >= FEWEST_UNMARKED_BARS
            if is_long and not bars[index - 1].sounds_to_its_end:
                starts.add(index)
            last_metre = index
    return starts


def _belongs_to(section: list[BarSigns], earlier: list[BarSigns]) -> bool:
    """Tell whether a section that looks like a movement is the trio, a variation or the coda of the one before."""
    if section[0].has("trio", "variation", "coda") and not section[0].has("numeral"):
        return True
    for bar in section:
        if bar.has("fine", "tocoda", "segno", "trio"):
            return False
        if bar.jumps_back:
            # Nothing in this section ends the jump, so it is meant for the one before, if that has such a sign.
            is_open = not any(each.jumps_back for each in earlier)
            return is_open and any(each.has("fine", "tocoda", "segno") for each in earlier)
    return False


def first_bars(bars: list[BarSigns]) -> list[int]:
    """Return the index of the first bar of each movement of a written score."""
    candidates = _numbers_restart(bars) or _new_metres_after_pauses(bars)
    candidates |= {index for index in range(1, len(bars)) if _looks_like_a_start(bars[index - 1], bars[index])}
    edges = [0, *sorted(candidates), len(bars)]
    firsts = [0]
    for previous, (first, stop) in zip(edges, pairwise(edges[1:])):
        if not _belongs_to(bars[first:stop], bars[previous:first]):
            firsts.append(first)
    return firsts


def starts_after_pauses(notes: Array) -> list[float]:
    """Return the second at which each movement of played notes (of type NOTE, in order) begins. The first is 0."""
    ends_so_far = np.maximum.accumulate(notes["end"])
    pauses = np.maximum(notes["start"][1:] - ends_so_far[:-1], 0)
    sounding_seconds = ends_so_far[-1] - notes["start"][0] - pauses.sum()
    if (notes["end"] - notes["start"]).sum() < FEWEST_NOTES_AT_ONCE * sounding_seconds:
        return [0.0]
    starts = [0.0]
    for start in notes["start"][1:][pauses >= PAUSE_SECONDS].tolist():
        if min(start - starts[-1], ends_so_far[-1] - start) >= SHORTEST_MOVEMENT_SECONDS:
            starts.append(start)
    return starts
