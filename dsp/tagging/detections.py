"""What an analysis found, as plain values. Reading it needs no numerical library."""

import json
import zlib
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
    """Where it plays, in seconds; empty unless present."""
    curves: dict[str, str]
    """Its probability in equal slices of the track, as digits from 0 to 9: "fused", and for drums each detector."""
    evidence: dict[str, float]
    """Each analyser's output, from 0 to 1, over the track or the passage that gave the score."""


Detections = dict[str, Detection]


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


def corrected(detections: Detections, corrections: dict[str, bool], duration: float) -> Detections:
    """Apply a user's corrections of what is present, and what follows from them for families and their members."""
    presence = _implied_presence(detections, corrections)
    whole_track = (0.0, round(duration, 2))
    result = dict(detections)
    for name, present in presence.items():
        ranges: list[Range] = []
        if present:
            ranges = detections[name].ranges or [whole_track]
        result[name] = replace(detections[name], score=float(present), present=present, ranges=ranges)
    result = with_members(result)
    # A family that was ruled out must not keep the score that its members have just given it.
    for family in presence.keys() & FAMILIES:
        if not result[family].present:
            result[family] = replace(result[family], score=0.0)
    return result


def _implied_presence(detections: Detections, corrections: dict[str, bool]) -> dict[str, bool]:
    """Extend corrections to the families and members that they rule out. Unknown names are dropped."""
    presence = {name: present for name, present in corrections.items() if name in detections}
    for member, family in FAMILY_OF.items():
        if corrections.get(family) is False:
            presence.setdefault(member, False)
    for family, members in FAMILIES.items():
        # A family that was detected through its members is absent once none of them is left.
        detected = [member for member in members if detections[member].present]
        any_left = any(presence.get(member, member in detected) for member in members)
        if detected and not any_left:
            presence.setdefault(family, False)
    return presence


def drum_share(detections: Detections, duration: float) -> float:
    """Return the share of a track, from 0 to 1, in which drums play."""
    seconds = sum(end - start for start, end in detections[DRUMS].ranges)
    return min(1.0, round(seconds / duration, 3))
