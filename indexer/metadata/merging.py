"""Take the best value of each tag from several sets of tags."""

import re
from collections.abc import Sequence

from ...dsp import descriptors
from ...store.tags.values import Tags, is_placeholder
from ...store.text import fold

ID3V1_FIELD_BYTES = 30
_CUT_CHARACTER_BYTES = 2  # at most, that are dropped with a character or a space at the cut
# A code page writes "?" for each character that it lacks.
_LOST_CHARACTERS = re.compile(r"\ufffd|\?\?[^?!\W]|\w\?+\w|(^|\s)\?+(\w|\s|$)")

_REAL, _DAMAGED, _PLACEHOLDER = range(3)


def _quality(name: str, values: list[str]) -> int:
    if descriptor := descriptors.named(name):
        return _REAL if any(descriptor.read(value) is not None for value in values) else _PLACEHOLDER
    if all(is_placeholder(name, value) for value in values):
        return _PLACEHOLDER
    return _DAMAGED if any(_LOST_CHARACTERS.search(value) for value in values) else _REAL


def _is_cut_off(values: list[str], whole: list[str]) -> bool:
    """Tell whether a value is the start of another, and ends inside a word or where an ID3v1 field does."""
    if len(values) > 1 or len(whole) > 1:
        return False
    start = fold(values[0]).removesuffix("...").rstrip()
    longer = fold(whole[0])
    if len(longer) <= len(start) or not longer.startswith(start):
        return False
    if len(values[0].encode()) < ID3V1_FIELD_BYTES - _CUT_CHARACTER_BYTES:
        return False
    return len(values[0]) <= ID3V1_FIELD_BYTES or longer[len(start)].isalnum() or values[0].endswith(("...", "…"))


def best_values(name: str, candidates: Sequence[list[str]]) -> list[str]:
    """Return the first of a tag's candidates, unless it is a placeholder, damaged or cut off and another is not."""
    best, *others = candidates
    for other in others:
        if other != best and (_quality(name, other) < _quality(name, best) or _is_cut_off(best, other)):
            best = other
    return best


def merge(*sets: Tags) -> Tags:
    """Combine sets of tags, the most trusted first, field by field."""
    names = dict.fromkeys(name for tags in sets for name in tags)
    return {name: best_values(name, [tags[name] for tags in sets if name in tags]) for name in names}
