"""Work out from an alignment which instruments a recording has, and when."""

import math

from ...dsp.alignment.align import AlignedScore
from ...dsp.arrays import Array
from ...dsp.scores.model import Score
from ...dsp.scores.part_labels import label_of
from ...dsp.tagging import passages
from ...dsp.tagging.detections import Range, merged
from ...store.tables.scores import LineUp, PlayedPart

LONGEST_BREATH = 2.0  # seconds; a part plays on through a shorter rest
LEAST_SECONDS = 2.0  # a part that plays for less may be a count-in, or a note from beyond the end of a stretch


def _playing_ranges(notes: Array) -> list[Range]:
    held = merged([(start, end + LONGEST_BREATH) for start, end in notes[["start", "end"]].tolist()])
    return [(round(max(0.0, start), 2), round(max(0.0, end - LONGEST_BREATH), 2)) for start, end in held]


def line_up_of(written: Score, found: AlignedScore) -> LineUp:
    """List the parts that play where a score fits its recording, if the score says what they are."""
    fitting = passages.gaps(merged(found.doubtful_spans), math.inf)
    played = []
    for number, part in enumerate(written.parts):
        notes = found.performed.notes[found.performed.notes["part"] == number]
        ranges = _playing_ranges(notes)
        seconds = sum(end - start for start, end in passages.overlap(ranges, fitting))
        label = label_of(part, set(notes["pitch"].round().tolist()), has_lyrics=written.has_lyrics)
        if label and seconds >= LEAST_SECONDS:
            played.append(PlayedPart(part.name, label, ranges))
    return tuple(played)


def joined(one: LineUp, other: LineUp) -> LineUp:
    """Put together what two alignments of the same score found."""
    parts = {part.name: part for part in one}
    for part in other:
        earlier = parts.get(part.name, part)
        parts[part.name] = part._replace(ranges=merged(earlier.ranges + part.ranges))
    return tuple(parts.values())
