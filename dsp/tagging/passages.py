"""Work with the time ranges of a track's instruments. Ranges are sorted, and do not overlap."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from ..vocabulary import with_relatives
from .detections import Range, merged

RangesByName = Mapping[str, list[Range]]


def gaps(ranges: list[Range], duration: float) -> list[Range]:
    """Return the parts of a track that lie outside `ranges`."""
    starts = [0.0, *(end for _, end in ranges)]
    ends = [*(start for start, _ in ranges), duration]
    return [(start, end) for start, end in zip(starts, ends) if start < end]


def overlap(ones: list[Range], others: list[Range]) -> list[Range]:
    """Return the time that lies in both."""
    shared = []
    first = 0
    for start, end in ones:
        while first < len(others) and others[first][1] <= start:
            first += 1
        for other_start, other_end in others[first:]:
            if other_start >= end:
                break
            shared.append((max(start, other_start), min(end, other_end)))
    return shared


def longest(ranges: list[Range]) -> float:
    return max((end - start for start, end in ranges), default=0.0)


def _union(playing: RangesByName, names: Iterable[str]) -> list[Range]:
    return merged([each for name in names for each in playing.get(name, [])])


@dataclass(frozen=True)
class Pattern:
    """What must and must not play at one moment."""

    required: Collection[str] = ()
    any_of: Collection[str] = ()
    excluded: Collection[str] = ()
    allowed: Collection[str] | None = None
    """If given, nothing else may play: no other name, and not `vocabulary.UNNAMED`."""

    def ranges(self, playing: RangesByName, duration: float) -> list[Range]:
        """Return when this holds in a track, given when each of its names plays."""
        unwanted = set(self.excluded)
        if self.allowed is not None:
            unwanted |= playing.keys() - set(self.allowed)
        if any(name in playing and not playing[name] for name in unwanted):
            return []  # the user says that it plays, and nothing says when
        found = gaps(_union(playing, unwanted), duration)
        for name in self.required:
            found = overlap(found, playing.get(name, []))
        if self.any_of:
            found = overlap(found, _union(playing, self.any_of))
        return found


def alone(name: str) -> Pattern:
    """Return the pattern of a name that plays with none but its own family or members."""
    return Pattern(required=[name], allowed=with_relatives([name]))
