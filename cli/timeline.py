"""Draw a track's drums and instruments in the terminal."""

import shutil
import sys

from ..search import Details, Lane, Track
from ..search.for_fronts import DRUMS, FAMILY_OF, clock
from .text import print_table, printable

SHADES = " ░▒▓█"
PLAIN_SHADES = " .:+#"
DARKEST = len(SHADES) - 1
WIDEST = 110  # columns, of a whole line
NARROWEST_BAR = 20
PROBABILITY_WIDTH = 5
CONSIDERED_PROBABILITY = 0.1  # --explain also lists what was considered and not detected
ANALYSERS = ("network", "line_up", "spectrum_match", "periodicity", "mfcc_gmm")


def shown_lanes(details: Details) -> dict[str, Lane]:
    """Pick drums, then the track's instruments. A family is left out when a member has the same ranges."""
    instruments = details.track.instruments
    redundant = set()
    for name in instruments:
        family = FAMILY_OF.get(name)
        if family and details.lanes[name].ranges == details.lanes[family].ranges:
            redundant.add(family)
    return {name: details.lanes[name] for name in (DRUMS, *instruments) if name not in redundant}


def _slice_centres(count: int) -> list[float]:
    """Return the centres of `count` equal slices of a track, as fractions of its length."""
    return [(index + 0.5) / count for index in range(count)]


def _value_at(curve: list[float], fraction: float) -> float:
    return curve[int(fraction * len(curve))] if curve else 1


def sampled_probabilities(lane: Lane, duration: float, count: int) -> list[float | None]:
    """Return the lane's probability at `count` evenly spread moments, or None where it does not play."""
    probabilities = []
    for fraction in _slice_centres(count):
        plays = any(start <= fraction * duration < end for start, end in lane.ranges)
        probabilities.append(_value_at(lane.curve, fraction) if plays else None)
    return probabilities


def _shades() -> str:
    return SHADES if sys.stdout.encoding.lower().startswith("utf") else PLAIN_SHADES


def _ranges_text(lane: Lane) -> str:
    return ", ".join(f"{clock(start)}-{clock(end)}" for start, end in lane.ranges)


def _lane_bar(lane: Lane, duration: float, width: int) -> str:
    """Draw a lane: blank where it does not play, and elsewhere at least the lightest shade."""
    shades = _shades()
    cells = []
    for probability in sampled_probabilities(lane, duration, width):
        level = 0 if probability is None else min(DARKEST, 1 + int(probability * DARKEST))
        cells.append(shades[level])
    return "".join(cells)


def _curve_bar(curve: list[float], width: int) -> str:
    shades = _shades()
    levels = [round(DARKEST * _value_at(curve, fraction)) for fraction in _slice_centres(width)]
    return "".join(shades[level] for level in levels)


def _time_axis(duration: float, width: int) -> str:
    """Label the start, middle and end of a bar of `width` cells and its two borders."""
    middle = clock(duration / 2).center(width - 10)
    end = clock(duration).rjust(8)
    return "0:00" + middle + end


def _print_heading(track: Track) -> None:
    identity = f"id {track.id}" if track.id else "not indexed"
    fields = [track.album, track.year, clock(track.duration), identity]
    print(printable(track.label))
    print(printable(", ".join(str(field) for field in fields if field)))
    print(printable(track.path))


def _vouched_by(details: Details, name: str) -> str:
    """Say whose word counts for a name in place of the analysis, if anyone's does."""
    if name in details.corrections:
        return "you"
    return "score" if name in details.from_score else ""


def _parts_text(parts: list[str]) -> str:
    quoted = ", ".join(f'"{part}"' for part in parts)
    return f"part {quoted}" if len(parts) == 1 else f"parts {quoted}"


def print_timeline(details: Details, *, explain: bool) -> None:
    """Print a bar and the time ranges of each lane. `explain` adds the detectors' curves and a table of evidence."""
    track = details.track
    lanes = shown_lanes(details)
    _print_heading(track)
    print()

    margin = max(len(name) for name in [*lanes, "  periodicity"])  # the longest detector's name, indented
    margin += bool(details.from_score)  # "score" fills its column
    columns = min(WIDEST, shutil.get_terminal_size().columns)
    width = max(NARROWEST_BAR, columns - margin - PROBABILITY_WIDTH - 4)  # two borders, and a space on each side
    print("probability".rjust(margin + PROBABILITY_WIDTH))
    for name, lane in lanes.items():
        probability = _vouched_by(details, name) or f"{track.scores[name]:.2f}"
        print(f"{name:{margin}}{probability:>{PROBABILITY_WIDTH}} |{_lane_bar(lane, track.duration, width)}|")
        if explain:
            for detector, curve in lane.evidence_curves.items():
                indented = "  " + detector
                print(f"{indented:{margin + PROBABILITY_WIDTH}} |{_curve_bar(curve, width)}|")
    print(" " * (margin + PROBABILITY_WIDTH + 1) + _time_axis(track.duration, width))
    print()

    for name, lane in lanes.items():
        share = f" ({track.time_shares[name]:.0%} of the time)" if lane.ranges else ""
        unheard = "plays, at times that are not known" if name in track.time_shares else "none"
        print(f"{name:{margin}} {_ranges_text(lane) or unheard}{share}")
    if scored := [name for name in lanes if name in details.from_score]:
        print()
        print(printable(f"From the linked score, {details.linked_score}:"))
        for name in scored:
            print(printable(f"{name:{margin}} {_parts_text(details.from_score[name])}"))
    if explain:
        print()
        _print_evidence(details)


def _print_evidence(details: Details) -> None:
    track = details.track
    considered = [
        name
        for name, probability in track.scores.items()
        if probability >= CONSIDERED_PROBABILITY or name in details.corrections
    ]
    considered.sort(key=lambda name: -track.scores[name])
    rows = []
    for name in dict.fromkeys([DRUMS, *track.instruments, *considered]):
        is_detected = name in track.instruments or (name == DRUMS and track.drums)
        verdict = "yes" if is_detected else "no"
        if source := _vouched_by(details, name):
            verdict += f" ({source})"
        evidence = details.lanes[name].evidence
        outputs = [f"{evidence[analyser]:.2f}" if analyser in evidence else "" for analyser in ANALYSERS]
        rows.append([name, verdict, f"{track.scores[name]:.2f}", *outputs])
    print_table(["evidence", "tagged", "score", *ANALYSERS], rows)
