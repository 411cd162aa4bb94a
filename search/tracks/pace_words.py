"""Recognise a tempo, a key or an energy among typed words, as in "calm, under 90 bpm"."""

import re
from collections.abc import Callable

from ...dsp.descriptors import ENERGY, KEY, TEMPO
from ...store.selection import Bounds

Wanted = dict[str, Bounds | list[str]]
"""As `Filters.descriptors` takes them."""

ABOUT = 0.04  # of a tempo, on either side
_CALM = (ENERGY.name, (None, 0.35))
_DRIVING = (ENERGY.name, (0.65, None))
_SLOW = (TEMPO.name, (None, 90))
_FAST = (TEMPO.name, (130, None))
_ADJECTIVES: dict[str, tuple[str, Bounds]] = {
    **dict.fromkeys(["calm", "chill", "mellow", "gentle", "peaceful", "relaxing", "relaxed", "low energy"], _CALM),
    **dict.fromkeys(["energetic", "driving", "intense", "powerful", "upbeat", "lively", "high energy"], _DRIVING),
    "slow": _SLOW,
    **dict.fromkeys(["fast", "uptempo", "up tempo"], _FAST),
    **dict.fromkeys(["midtempo", "mid tempo"], (TEMPO.name, (90, 130))),
}
_NUMBER = r"((?:[2-9]\d|[1-3]\d\d)(?:\.\d+)?)"  # from 20 to 399
_BPM = r" ?bpm"
_BELOW = r"(?:under|below|slower than|less than|up to|at most|<=?) ?"
_ABOVE = r"(?:over|above|faster than|more than|at least|from|>=?) ?"
_NEAR = r"(?:near|around|about|~) ?"
_KEY = r"(?:in )?([a-g](?:[#b♯♭]|[ -]sharp|[ -]flat)?[ -]?(?:major|minor)|(?:1[0-2]|[1-9])[ab])|in ([a-g][#b♯♭]?m)"


def _near(numbers: list[float]) -> Bounds:
    (tempo,) = numbers
    return round(tempo * (1 - ABOUT)), round(tempo * (1 + ABOUT))


# Each with what makes its numbers a range. They are tried in this order.
_TEMPO_PATTERNS: dict[str, Callable[[list[float]], Bounds]] = {
    rf"(?:between |from )?{_NUMBER}(?:{_BPM})? ?(?:-|–|to|and) ?{_NUMBER}{_BPM}": lambda ends: (min(ends), max(ends)),
    rf"{_BELOW}{_NUMBER}{_BPM}": lambda ends: (None, ends[0]),
    rf"{_ABOVE}{_NUMBER}{_BPM}": lambda ends: (ends[0], None),
    rf"{_NUMBER}\+{_BPM}": lambda ends: (ends[0], None),
    rf"(?:{_NEAR}|at )?{_NUMBER}{_BPM}": _near,
    rf"{_NEAR}{_NUMBER}": _near,
}


def take_pace(text: str) -> tuple[str, Wanted]:
    """Return the lower-case words that do not speak of pace, and what the others ask for. Numbers count first."""
    wanted: Wanted = {}
    keys: list[str] = []

    def take(pattern: str) -> list[tuple[str, ...]]:
        nonlocal text
        whole_words = re.compile(rf"(?<!\S)(?:and |or )?(?:{pattern})\.?(?!\S)")
        found = [match.groups() for match in whole_words.finditer(text)]
        text = whole_words.sub(" ", text)
        return found

    ranges = []
    for pattern, bounds_of in _TEMPO_PATTERNS.items():
        ranges += [bounds_of([float(number) for number in found]) for found in take(pattern)]
    if ranges:
        lows, highs = ([end for end in ends if end] for ends in zip(*ranges))
        wanted[TEMPO.name] = (min(lows, default=None), max(highs, default=None))
    for adjective, (name, bounds) in _ADJECTIVES.items():
        if take(rf"(?<!not )(?<!no )(?<!too ){adjective.replace(' ', '[ -]')}"):
            wanted.setdefault(name, bounds)
    for spelt in take(_KEY):
        keys += filter(None, [KEY.read(spelt[0] or spelt[1])])
    if keys:
        wanted[KEY.name] = keys
    return " ".join(text.split()), wanted
