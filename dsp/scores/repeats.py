"""Unfold repeats, alternative endings and jumps into the order in which bars are played."""

import bisect
from dataclasses import dataclass, field
from itertools import groupby

from ..errors import SoundError

MOST_PLAYED_BARS = 20_000
_MOST_VISITED_BARS = 4 * MOST_PLAYED_BARS  # counting those of endings that are skipped
JUMP_MARKS = ("segno", "coda", "dacapo", "dalsegno", "tocoda", "fine")


@dataclass
class RepeatSigns:
    """The signs of one bar, from all parts."""

    opens_repeat: bool = False
    times: int | None = None
    """How often the section that ends here is played; 0 if the sign does not say, and None if there is no sign."""
    ending: set[int] = field(default_factory=set)
    """The passes on which this bar is played; empty for all."""
    jump_marks: set[str] = field(default_factory=set)
    """Of JUMP_MARKS."""


def _last_passes(bars: list[RepeatSigns]) -> list[int]:
    """Return for each bar the highest number among the alternative endings around it, or 0 outside endings."""
    last_passes = []
    for _, group in groupby(bars, key=lambda bar: bool(bar.ending)):
        highest = [max(bar.ending, default=0) for bar in group]
        last_passes += [max(highest)] * len(highest)
    return last_passes


def playing_order(bars: list[RepeatSigns]) -> list[int]:
    """Return bar indexes. After a da capo or dal segno, repeats are not taken, as is the custom."""
    segnos = [index for index, bar in enumerate(bars) if "segno" in bar.jump_marks]
    codas = [index for index, bar in enumerate(bars) if "coda" in bar.jump_marks]
    last_passes = _last_passes(bars)

    order: list[int] = []
    index = 0
    section_start = 0  # the bar that a repeat sign goes back to
    pass_number = 1
    jumped_back = False  # by a da capo or dal segno
    for _ in range(_MOST_VISITED_BARS):
        if index >= len(bars):
            return order
        bar = bars[index]

        starts_later_pass = index == section_start and pass_number > 1
        if bar.ending and not starts_later_pass:
            wanted_ending = last_passes[index] if jumped_back else pass_number
            if wanted_ending not in bar.ending:
                index += 1
                continue

        follows_endings = index > section_start + 1 and bars[index - 1].ending and not bar.ending
        if index != section_start and (bar.opens_repeat or follows_endings):
            section_start = index
            pass_number = 1

        order.append(index)
        if len(order) > MOST_PLAYED_BARS:
            break

        closes_repeat = bar.times is not None
        has_passes_left = bool(bar.ending) or pass_number < (bar.times or 2)
        if closes_repeat and has_passes_left and not jumped_back:
            index = section_start
            pass_number += 1
        elif jumped_back and "fine" in bar.jump_marks:
            return order
        elif jumped_back and "tocoda" in bar.jump_marks and codas and codas[-1] > index:
            index = codas[bisect.bisect_right(codas, index)]
        elif not jumped_back and bar.jump_marks & {"dacapo", "dalsegno"}:
            index = segnos[0] if "dalsegno" in bar.jump_marks and segnos else 0
            jumped_back = True
        else:
            index += 1
            if closes_repeat:
                section_start = index
                pass_number = 1
    raise SoundError(f"the score's repeats unfold to more than {MOST_PLAYED_BARS:,} bars; check them")
