"""Draw a track's drums and instruments in the terminal."""

import shutil
import sys

from ..dsp.vocabulary import DRUMS, FAMILY_OF
from ..search import Details, Lane
from .text import clock, print_table, printable

SHADES = " ░▒▓█"
PLAIN_SHADES = " .:+#"
WIDEST = 110
DOUBTFUL_SCORE = 0.1  # --explain also lists what was considered and not tagged


def shown_lanes(details: Details) -> dict[str, Lane]:
    """Pick drums, then what the track has. A family is left out when a member says the same."""
    heard = details.track.instruments
    told = {
        FAMILY_OF[name]
        for name in heard
        if name in FAMILY_OF and details.lanes[name].ranges == details.lanes[FAMILY_OF[name]].ranges
    }
    return {name: details.lanes[name] for name in (DRUMS, *heard) if name not in told}


def strengths(lane: Lane, duration: float, count: int) -> list[float | None]:
    """Return the lane's chance at `count` evenly spread moments, or None where it does not play."""
    moments = [(place + 0.5) / count for place in range(count)]
    return [
        _at(lane.curve, moment) if any(start <= moment * duration < end for start, end in lane.ranges) else None
        for moment in moments
    ]


def _at(curve: list[float], moment: float) -> float:
    return curve[int(moment * len(curve))] if curve else 1


def _shades() -> str:
    return SHADES if sys.stdout.encoding.lower().startswith("utf") else PLAIN_SHADES


def _ranges_text(lane: Lane) -> str:
    return ", ".join(f"{clock(start)}-{clock(end)}" for start, end in lane.ranges)


def print_timeline(details: Details, *, explain: bool) -> None:
    track, lanes, shades = details.track, shown_lanes(details), _shades()
    facts = [track.album, track.year, clock(track.duration), f"id {track.id}" if track.id else "not indexed"]
    print(
        printable(track.label),
        printable(", ".join(str(fact) for fact in facts if fact)),
        printable(track.path),
        "",
        sep="\n",
    )
    margin = max(len(name) for name in [*lanes, "  periodicity"])
    width = max(20, min(WIDEST, shutil.get_terminal_size().columns) - margin - 9)
    for name, lane in lanes.items():
        cells = "".join(
            " " if s is None else shades[min(4, 1 + int(s * 4))] for s in strengths(lane, track.duration, width)
        )
        score = "  you" if name in details.corrections else f"{track.scores[name]:5.2f}"
        print(f"{name:{margin}}{score} |{cells}|")
        for detector, curve in lane.evidence_curves.items() if explain else ():
            cells = "".join(shades[round(4 * _at(curve, (place + 0.5) / width))] for place in range(width))
            print(f"  {detector:{margin + 3}} |{cells}|")
    print(
        " " * (margin + 6) + "0:00" + clock(track.duration / 2).center(width - 10) + clock(track.duration).rjust(8),
        end="\n\n",
    )
    for name, lane in lanes.items():
        print(f"{name:{margin}} {_ranges_text(lane) or 'none'}")
    if explain:
        print()
        _print_evidence(details)


def _print_evidence(details: Details) -> None:
    track = details.track
    considered = [
        name for name, score in track.scores.items() if score >= DOUBTFUL_SCORE or name in details.corrections
    ]
    analysers = ("network", "spectrum_match", "periodicity", "mfcc_gmm")
    rows = []
    for name in dict.fromkeys([DRUMS, *track.instruments, *sorted(considered, key=lambda name: -track.scores[name])]):
        verdict = "yes" if name in track.instruments or (name == DRUMS and track.drums) else "no"
        evidence = details.lanes[name].evidence
        said = [f"{evidence[analyser]:.2f}" if analyser in evidence else "" for analyser in analysers]
        rows.append([name, verdict + " (you)" * (name in details.corrections), f"{track.scores[name]:.2f}", *said])
    print_table(["evidence", "tagged", "score", *analysers], rows)
