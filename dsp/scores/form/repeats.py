"""Unfold one movement's repeats, alternative endings and jumps into the order in which its bars are played."""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

from ...errors import SoundError
from .signs import BarSigns

MOST_PLAYED_BARS = 20_000
_MOST_VISITED_BARS = 4 * MOST_PLAYED_BARS  # counting those of endings that are skipped
_MOST_JUMPS = 50  # in one movement; any more are passed over, since each takes a search of all bars


def too_many_played_bars() -> SoundError:
    return SoundError(f"the score's repeats unfold to more than {MOST_PLAYED_BARS:,} bars; check them")


class Visit(NamedTuple):
    """One playing of a bar."""

    bar: int
    is_return: bool
    """Whether it comes of a da capo or dal segno."""


@dataclass(frozen=True)
class _Ending:
    """What an alternative ending means for one of its bars."""

    passes: frozenset[int]
    group: range
    """The bars of all the endings that are alternatives to it."""
    last_pass: int
    """Of the whole group."""
    goes_back: bool
    """Whether the bar closes an ending that another follows, which implies a repeat sign."""


def _brackets(bars: list[BarSigns], group: range) -> list[range]:
    """Cut a run of bars that lie under brackets into its single endings."""
    firsts = [
        index
        for index in group
        if index == group.start or bars[index].opens_ending or bars[index].passes != bars[index - 1].passes
    ]
    return [range(first, stop) for first, stop in pairwise([*firsts, group.stop])]


def _endings(bars: list[BarSigns]) -> dict[int, _Ending]:
    """Return the ending of each bar that has one. A bracket with no number, or a used one, gets the next."""
    endings = {}
    for in_ending, run in groupby(range(len(bars)), key=lambda index: bars[index].in_ending):
        if not in_ending:
            continue
        indexes = list(run)
        group = range(indexes[0], indexes[-1] + 1)
        brackets = _brackets(bars, group)
        used = {0}
        numbered = []
        for bracket in brackets:
            passes = bars[bracket.start].passes - used or {len(used)}
            used |= passes
            numbered.append(frozenset(passes))
        last_pass = max(used)
        for bracket, bracket_passes in zip(brackets, numbered):
            for index in bracket:
                leads_on = bars[index].has("fine", "tocoda") or bars[index].jumps_back
                goes_back = index == bracket[-1] and min(bracket_passes) < last_pass and not leads_on
                endings[index] = _Ending(bracket_passes, group, last_pass, goes_back and bracket.stop < group.stop)
    return endings


class _Jump(NamedTuple):
    """A da capo or dal segno, as indexes of bars."""

    target: int
    last: int
    """The bar after which the return is over,"""
    resume: int
    """and the one that follows it."""


def _marked(bars: list[BarSigns], span: range, mark: str, name: str = "") -> list[int]:
    """Return the bars in `span` that have a mark; only those with its `name`, if any has it."""
    found = [index for index in span if mark in bars[index].marks]
    return [index for index in found if name and bars[index].marks[mark] == name] or found


def _origin(bars: list[BarSigns], marked: int) -> int:
    """Return the bar from which a jump leaves. Its words may begin in the bar before the section's last."""

    def ends_section(bar: BarSigns) -> bool:
        return bar.times is not None or bar.has_final_barline

    following = bars[marked + 1 : marked + 2]
    is_only_words = not (bars[marked].marks.get("dacapo") or bars[marked].marks.get("dalsegno"))
    is_early = is_only_words and not ends_section(bars[marked]) and any(map(ends_section, following))
    return marked + 1 if is_early and not bars[marked].has("al coda") else marked


def _jump_from(bars: list[BarSigns], origin: int, marks: dict[str, str]) -> _Jump:
    """Work out where a jump with these `marks` goes from the bar `origin`, and how it ends."""
    target = 0
    if "dalsegno" in marks:
        segnos = _marked(bars, range(origin), "segno", marks["dalsegno"])
        target = segnos[-1] if segnos else 0
    repeated = range(target, origin + 1)
    later = range(origin + 1, len(bars))

    fines = _marked(bars, repeated, "fine")
    # The same symbol often stands both where the coda is left for and where it begins.
    to_codas = _marked(bars, repeated, "tocoda") or _marked(bars, repeated[:-1], "coda")
    if to_codas and later and not (fines and "al fine" in marks):
        codas = _marked(bars, later, "coda", bars[to_codas[0]].marks.get("tocoda", ""))
        return _Jump(target, to_codas[0], codas[0] if codas else later.start)
    if fines:
        return _Jump(target, fines[0], later.start)
    trios = _marked(bars, repeated[1:], "trio")
    return _Jump(target, trios[0] - 1 if trios else origin, later.start)


def _is_played(ending: _Ending, pass_number: int, returning: _Jump | None, endings: dict[int, _Ending]) -> bool:
    """On a return, the ending that holds its Fine is played, or else the last."""
    if returning is None:
        return pass_number in ending.passes
    if returning.last in ending.group:
        return ending.passes == endings[returning.last].passes
    return ending.last_pass in ending.passes


def _follow_signs(bars: list[BarSigns]) -> list[Visit]:
    endings = _endings(bars)
    jumps = {}
    for marked in [index for index, bar in enumerate(bars) if bar.jumps_back][:_MOST_JUMPS]:
        origin = _origin(bars, marked)
        jumps[origin] = _jump_from(bars, origin, bars[marked].marks)

    order: list[Visit] = []
    index = 0
    section_start = 0  # the bar that a repeat sign goes back to
    pass_number = 1
    returning: _Jump | None = None
    for _ in range(_MOST_VISITED_BARS):
        if index >= len(bars):
            return order
        bar = bars[index]
        ending = endings.get(index)
        starts_later_pass = index == section_start and pass_number > 1
        if ending and not starts_later_pass and not _is_played(ending, pass_number, returning, endings):
            index += 1
            continue

        follows_endings = index > section_start + 1 and index - 1 in endings and not ending
        if index != section_start and not ending and (bar.opens_repeat or follows_endings or bar.has("trio")):
            section_start = index
            pass_number = 1

        order.append(Visit(index, returning is not None))
        if len(order) > MOST_PLAYED_BARS:
            break

        closes_repeat = bar.times is not None or bool(ending and ending.goes_back)
        has_passes_left = pass_number < max(bar.times or 2, ending.last_pass if ending else 0)
        if returning and index >= returning.last:
            index = section_start = returning.resume
            pass_number = 1
            returning = None
        elif returning:
            index += 1
        elif closes_repeat and has_passes_left:
            index = section_start
            pass_number += 1
        elif index in jumps:
            returning = jumps.pop(index)
            index = returning.target
        else:
            index += 1
            if closes_repeat:
                section_start = index
                pass_number = 1
    raise too_many_played_bars()


def playing_order(bars: list[BarSigns]) -> list[Visit]:
    """Return the visits to one movement's bars. Every bar has at least one.

    After a da capo or dal segno, repeats are not taken, as is the custom.
    """
    order = _follow_signs(bars)
    unreached = set(range(len(bars))) - {visit.bar for visit in order}
    if not unreached:
        return order
    # A bracket that no pass takes is a slip, or belongs to a jump that is not marked.
    unbracketed = [replace(bar, in_ending=False) if index in unreached else bar for index, bar in enumerate(bars)]
    order = _follow_signs(unbracketed)
    if len({visit.bar for visit in order}) == len(bars):
        return order
    return _follow_signs([BarSigns(opens_repeat=bar.opens_repeat, times=bar.times) for bar in bars])
