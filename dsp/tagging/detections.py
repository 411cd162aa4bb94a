"""What an analysis found, as plain values. Reading it needs no numerical library."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

from ..vocabulary import DRUMS, FAMILIES, FAMILY_OF

Range = tuple[float, float]
"""A start and an end, in seconds."""
CURVE_LEVELS = 9  # the digit of a curve that stands for a probability of 1


@dataclass(frozen=True)
class Detection:
    """One instrument, or the drums, through a track."""

    score: float
    """The probability that it takes part in the track."""
    present: bool
    ranges: list[Range]
    """Where it was heard, in seconds; empty unless present, and for a name that only the user vouches for."""
    curves: dict[str, str]
    """Its probability in equal slices of the track, as digits from 0 to 9: "fused", and for drums each detector."""
    evidence: dict[str, float]
    """Each analyser's output, from 0 to 1, over the track or the passage that gave the score."""


Detections = dict[str, Detection]
UNDETECTED = Detection(score=0.0, present=False, ranges=[], curves={}, evidence={})


def pack(detections: Detections) -> bytes:
    """Return the stored form: compressed JSON."""
    fields_by_name = {name: asdict(detection) for name, detection in detections.items()}
    return zlib.compress(json.dumps(fields_by_name).encode())


def unpack(data: bytes) -> Detections:
    """Undo `pack`."""
    detections = {}
    for name, fields in json.loads(zlib.decompress(data)).items():
        fields["ranges"] = [tuple(ends) for ends in fields["ranges"]]  # JSON has no tuples
        detections[name] = Detection(**fields)
    return detections


def merged(ranges: list[Range]) -> list[Range]:
    """Join ranges that touch or overlap."""
    joined: list[Range] = []
    for start, end in sorted(ranges):
        if joined and start <= joined[-1][1]:
            last_start, last_end = joined[-1]
            joined[-1] = (last_start, max(end, last_end))
        else:
            joined.append((start, end))
    return joined


def with_members(detections: Detections) -> Detections:
    """Make each family at least as likely as its members, and present wherever one of them is."""
    result = dict(detections)
    for family, members in FAMILIES.items():
        group = [result[name] for name in (family, *members)]
        result[family] = replace(
            result[family],
            score=max(detection.score for detection in group),
            present=any(detection.present for detection in group),
            ranges=merged([ends for detection in group for ends in detection.ranges]),
        )
    return result


def with_playing(detections: Detections, playing: Mapping[str, list[Range]]) -> Detections:
    """Add names that are known to play at these times. The times at which they were heard stay."""
    result = dict(detections)
    for name, ranges in playing.items():
        heard = detections.get(name, UNDETECTED)
        result[name] = replace(heard, score=1.0, present=True, ranges=merged(heard.ranges + ranges))
    return result


def corrected(detections: Detections, corrections: dict[str, bool]) -> Detections:
    """Apply a user's corrections, and the two things that strictly follow from them. Unknown names are dropped.

    A family that is absent has no members, and a member that plays makes its family play. A correction says nothing
    of when a name plays: an added one keeps the ranges that were heard, which may be none.
    """
    result = dict(detections)
    removed = [name for name, present in corrections.items() if not present]
    added = [name for name, present in corrections.items() if present and name in detections]
    members_of_removed = [member for name in removed for member in FAMILIES.get(name, ())]
    for name in {*removed, *members_of_removed} & detections.keys():
        result[name] = replace(detections[name], score=0.0, present=False, ranges=[])
    for name in added:
        result[name] = replace(detections[name], score=1.0, present=True)
    for name in added:
        if family := FAMILY_OF.get(name):
            ranges = merged(result[family].ranges + result[name].ranges)
            result[family] = replace(result[family], score=1.0, present=True, ranges=ranges)
    return result


def drum_share(detections: Detections, duration: float) -> float:
    """Return the share of a track, from 0 to 1, in which drums play."""
    seconds = sum(end - start for start, end in detections[DRUMS].ranges)
    return min(1.0, round(seconds / duration, 3))
