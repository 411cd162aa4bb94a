"""Say in words what a recording plays of its score."""

import bisect
from collections import Counter
from itertools import groupby, pairwise
from operator import attrgetter

from ...dsp.alignment.align import LEAST_DRIFT, AlignedScore, PlayedStretch
from ...dsp.scores.model import PlayedBar, Score
from ..clock import clock

LEAST_GAP_SECONDS = 5  # a shorter time without the score is not worth a mention
MOST_LISTED = 5
_SAME_TIME = 0.1  # seconds of the score
_ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]

_Span = tuple[float, float]


def _listed(items: list[str]) -> str:
    if len(items) > MOST_LISTED:
        items = [*items[:MOST_LISTED], f"{len(items) - MOST_LISTED} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _times(span: _Span) -> str:
    return f"{clock(span[0])} to {clock(span[1])}"


def _how_often(count: int) -> str:
    return "twice" if count == 2 else f"{count} times"


def _joined(spans: list[_Span], least_gap: float) -> list[_Span]:
    """Join each span to the one before it, if it starts within `least_gap` of that one's end."""
    joined = spans[:1]
    for start, end in spans[1:]:
        if abs(start - joined[-1][1]) < least_gap:
            joined[-1] = (joined[-1][0], end)
        else:
            joined.append((start, end))
    return joined


def _bars_in(score: Score, start: float, end: float) -> tuple[PlayedBar, ...]:
    """Return the bars that are played between two seconds of the score."""
    first = bisect.bisect_right(score.bars, start + _SAME_TIME, key=attrgetter("start")) - 1
    stop = bisect.bisect_left(score.bars, end - _SAME_TIME, key=attrgetter("start"))
    return score.bars[max(0, first) : max(first + 1, stop)]


def _bar_range(first: PlayedBar, last: PlayedBar) -> str:
    return first.number if first.number == last.number else f"{first.number} to {last.number}"


def _bars_named(ranges: list[str]) -> str:
    is_one_bar = len(ranges) == 1 and " " not in ranges[0]
    return f"{'bar' if is_one_bar else 'bars'} {_listed(ranges)}"


def _bars_heard(played: list[PlayedBar], written: tuple[PlayedBar, ...]) -> str:
    """Name the written bars that are played at all. An ending that is left out makes no gap."""
    heard = {bar.written_index for bar in played}
    in_order = sorted({bar.written_index: bar for bar in written}.items())
    bars = [bar for index, bar in in_order if index in heard or not bar.in_ending]
    ranges = []
    for is_heard, group in groupby(bars, key=lambda bar: bar.written_index in heard):
        run = list(group)
        if is_heard:
            ranges.append(_bar_range(run[0], run[-1]))
    return _bars_named(ranges)


def _steps_back(bars: list[PlayedBar] | tuple[PlayedBar, ...]) -> list[tuple[PlayedBar, PlayedBar]]:
    return [(origin, target) for origin, target in pairwise(bars) if target.written_index <= origin.written_index]


def _repeat_name(number: int, count: int) -> str:
    if count == 1:
        return "the repeat"
    return f"{_ORDINALS[number]} repeat" if number < len(_ORDINALS) else f"repeat {number + 1}"


def _departures(played: list[PlayedBar], written: tuple[PlayedBar, ...]) -> list[str]:
    """Say which of a movement's repeats and returns are skipped, and what is played more often than written."""
    by_index = {bar.written_index: bar for bar in written}
    steps = [((origin.written_index, target.written_index), origin, target) for origin, target in _steps_back(written)]
    expected = Counter(step for step, _, _ in steps)
    returns = {step for step, origin, target in steps if target.is_return and not origin.is_return}
    repeats = [step for step in expected if step not in returns]
    taken = Counter((origin.written_index, target.written_index) for origin, target in _steps_back(played))
    lowest = min(bar.written_index for bar in played)
    highest = max(bar.written_index for bar in played)

    skipped = [step for step in expected if not taken[step] and lowest <= step[1] and step[0] <= highest]
    names = [_repeat_name(number, len(repeats)) for number, step in enumerate(repeats) if step in skipped]
    if len(names) == len(repeats) > 1:
        names = ["all repeats"]
    if returns & set(skipped):
        names.append("the da capo or dal segno")
    phrases = [f"{_listed(names)} skipped"] if names else []
    for (origin, target), count in taken.items():
        if count != expected[origin, target]:
            bars = _bars_named([_bar_range(by_index[target], by_index[origin])])
            phrases.append(f"{bars} played {_how_often(count + 1)}")
    return phrases[: MOST_LISTED + 1]


def _in_seconds(spans: list[_Span], whole: _Span, whole_name: str) -> str:
    """Describe what is played of a score that has no bars."""
    phrases = []
    for (start, end), same in groupby(spans, key=lambda span: (round(span[0]), round(span[1]))):
        is_whole = start <= whole[0] + 1 and end >= whole[1] - 1
        count = len(list(same))
        phrase = whole_name if is_whole else f"{_times((start, end))} of the score"
        phrases.append(phrase if count == 1 else f"{phrase} {_how_often(count)}")
    return ", then ".join(phrases[:MOST_LISTED]) + (", and more" if len(phrases) > MOST_LISTED else "")


def _movement_words(score: Score, number: int, spans: list[_Span]) -> str:
    is_only = len(score.movement_starts) == 1
    notes = score.only_movement(number).notes
    phrases = [] if is_only else [f"movement {number}"]
    played = [bar for span in spans for bar in _bars_in(score, *span)]
    if played:
        written = _bars_in(score, *[*score.movement_starts, float("inf")][number - 1 : number + 1])
        written += tuple(sorted(set(played) - set(written)))  # a pause in MIDI need not end on a bar line
        phrases += [_bars_heard(played, written), *_departures(played, written)]
    else:
        phrases.append(
            _in_seconds(spans, (notes["start"][0], notes["end"].max()), "the whole score" if is_only else "all of it")
        )
    return ", ".join(phrases)


def _by_movement(score: Score, stretch: PlayedStretch) -> list[tuple[int, _Span]]:
    """Cut a stretch's span of the score where a movement begins, and give each piece that has notes its movement."""
    inner = [at for at in score.movement_starts if stretch.score_start + 1 < at < stretch.score_end - 1]
    pieces = []
    for start, end in pairwise([stretch.score_start, *inner, stretch.score_end]):
        starts = score.notes["start"][(score.notes["start"] > start - _SAME_TIME) & (score.notes["start"] < end)]
        if len(starts):
            pieces.append((int(score.movement_numbers(starts[len(starts) // 2] + 0.02)), (start, end)))
    return pieces


def summary(score: Score, found: AlignedScore, duration: float) -> str:
    """Describe an alignment with a recording of `duration` seconds, as "movement 2, bars 1 to 64, …; …"."""
    pieces = [piece for stretch in found.stretches for piece in _by_movement(score, stretch)]
    clauses = []
    for number, group in groupby(pieces, key=lambda piece: piece[0]):
        clauses.append(_movement_words(score, number, _joined([span for _, span in group], _SAME_TIME)))

    covered = _joined([(stretch.start, stretch.end) for stretch in found.stretches], LEAST_GAP_SECONDS)
    if len(covered) > 1 or max(covered[0][0], duration - covered[-1][1]) >= LEAST_GAP_SECONDS:
        clauses.append(f"the score covers {_listed([_times(span) for span in covered])} of the recording")
    if abs(found.drift) >= LEAST_DRIFT:
        clauses.append(f"the pitch {'rises' if found.drift > 0 else 'sinks'} by {abs(found.drift):.1f} semitones")
    if found.doubtful_spans:
        clauses.append(f"doubtful from {_listed([_times(span) for span in found.doubtful_spans])}")
    if score.unfollowed:
        clauses.append(f"its {_listed(list(score.unfollowed))} are not followed, so their sound may go to another stem")
    return "; ".join(clauses)
