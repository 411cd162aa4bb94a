"""What an analysis found, as plain values. Reading it needs no numerical library."""

import json
import zlib
from dataclasses import asdict, dataclass, replace

from ..vocabulary import DRUMS, FAMILIES, FAMILY_OF

Range = tuple[float, float]
CURVE_LEVELS = 9


@dataclass(frozen=True)
class Detection:
    """One instrument, or the drums, through a track."""

    score: float
    """The chance that it plays in a real part of the track."""
    present: bool
    ranges: list[Range]
    """Where it plays, in seconds; empty unless present."""
    curves: dict[str, str]
    """Its chance over equal slices of the track, one digit each from 0 to 9: "fused", and for drums each detector."""
    evidence: dict[str, float]
    """What each analyser said, from 0 to 1, in the passage that gave the score."""


Detections = dict[str, Detection]


def pack(lanes: Detections) -> bytes:
    return zlib.compress(json.dumps({name: asdict(lane) for name, lane in lanes.items()}).encode())


def unpack(data: bytes) -> Detections:
    fields = json.loads(zlib.decompress(data))
    return {
        name: Detection(**lane | {"ranges": [tuple(ends) for ends in lane["ranges"]]}) for name, lane in fields.items()
    }


def merged(ranges: list[Range]) -> list[Range]:
    """Join ranges that touch or overlap."""
    joined: list[Range] = []
    for start, end in sorted(ranges):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined


def with_members(lanes: Detections) -> Detections:
    """Make each family at least as likely as its members, and present wherever one of them is."""
    lanes = dict(lanes)
    for family, members in FAMILIES.items():
        group = [lanes[name] for name in (family, *members)]
        lanes[family] = replace(
            lanes[family],
            score=max(lane.score for lane in group),
            present=any(lane.present for lane in group),
            ranges=merged([ends for lane in group for ends in lane.ranges]),
        )
    return lanes


def corrected(lanes: Detections, corrections: dict[str, bool], duration: float) -> Detections:
    """Apply a user's word on what plays, and what follows from it for families and their members."""
    verdicts = {name: present for name, present in corrections.items() if name in lanes}
    for member, family in FAMILY_OF.items():
        if corrections.get(family) is False:
            verdicts.setdefault(member, False)
    result = dict(lanes)
    for family, members in FAMILIES.items():
        # A family that was heard through one member falls with it.
        heard = [member for member in members if lanes[member].present]
        if heard and not any(verdicts.get(member, member in heard) for member in members):
            verdicts.setdefault(family, False)
    for name, present in verdicts.items():
        ranges = (lanes[name].ranges or [(0.0, round(duration, 2))]) if present else []
        result[name] = replace(lanes[name], score=float(present), present=present, ranges=ranges)
    result = with_members(result)
    for name in verdicts.keys() & FAMILIES:
        if not result[name].present:
            result[name] = replace(result[name], score=0.0)
    return result


def drum_share(lanes: Detections, duration: float) -> float:
    return min(1.0, round(sum(end - start for start, end in lanes[DRUMS].ranges) / duration, 3))
