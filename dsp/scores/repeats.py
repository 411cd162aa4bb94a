"""Unfold repeats, alternative endings and jumps into the order in which bars are played."""

import bisect
from dataclasses import dataclass, field
from itertools import groupby

from ..errors import SoundError

MOST_PLAYED_BARS = 20_000


@dataclass
class Signs:
    """The signs of one bar, from all parts."""

    opens_repeat: bool = False
    times: int | None = None
    """How often the section that ends here is played; 0 if the sign does not say, and None if there is no sign."""
    ending: set[int] = field(default_factory=set)
    """The passes on which this bar is played; empty for all."""
    marks: set[str] = field(default_factory=set)
    """Of "segno", "coda", "dacapo", "dalsegno", "tocoda" and "fine"."""


def _last_passes(bars: list[Signs]) -> list[int]:
    """Return for each bar the highest number among the alternative endings around it, or 0 outside endings."""
    passes = []
    for _, group in groupby(bars, key=lambda bar: bool(bar.ending)):
        highest = [max(bar.ending, default=0) for bar in group]
        passes += [max(highest)] * len(highest)
    return passes


def playing_order(bars: list[Signs]) -> list[int]:
    """Return bar indexes. After a da capo or dal segno, repeats are not taken, as is the custom."""
    order: list[int] = []
    place, section, passes, jumped = 0, 0, 1, False
    marked = {mark: [n for n, bar in enumerate(bars) if mark in bar.marks] for mark in ("segno", "coda")}
    last_passes = _last_passes(bars)
    for _ in range(4 * MOST_PLAYED_BARS):
        if place >= len(bars):
            return order
        bar = bars[place]
        if bar.ending and (place != section or passes == 1):
            wanted = last_passes[place] if jumped else passes
            if wanted not in bar.ending:
                place += 1
                continue
        leaves_endings = place > section + 1 and bars[place - 1].ending and not bar.ending
        if place != section and (bar.opens_repeat or leaves_endings):
            section, passes = place, 1
        order.append(place)
        if len(order) > MOST_PLAYED_BARS:
            break
        if bar.times is not None and not jumped and (bar.ending or passes < (bar.times or 2)):
            place, passes = section, passes + 1
        elif jumped and "fine" in bar.marks:
            return order
        elif jumped and "tocoda" in bar.marks and marked["coda"] and marked["coda"][-1] > place:
            place = marked["coda"][bisect.bisect_right(marked["coda"], place)]
        elif not jumped and bar.marks & {"dacapo", "dalsegno"}:
            place, jumped = marked["segno"][0] if "dalsegno" in bar.marks and marked["segno"] else 0, True
        else:
            place += 1
            if bar.times is not None:
                section, passes = place, 1
    raise SoundError(f"the score's repeats unfold to more than {MOST_PLAYED_BARS:,} bars; check them")
