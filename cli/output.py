"""Print results in each format."""

import csv
import json
import sys
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

from ..dsp.vocabulary import FAMILY_OF
from ..search import IndexReport, Track
from ..search.tracks.m3u import PathFormatter, m3u_lines
from .options import ListFormat, Listing, ReportFormat
from .text import clock, counted, print_table, printable, say

_FORMULA_STARTS = ("=", "+", "-", "@")
_CSV_COLUMNS = (
    *("id", "path", "start", "duration", "title", "artists", "album", "genres", "year"),
    *("drums", "drum_share", "drum_segments", "instruments"),
)


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def _csv_cell(value: Any) -> object:
    if isinstance(value, list):
        value = "; ".join("-".join(map(str, each)) if isinstance(each, tuple) else each for each in value)
    if not isinstance(value, str):
        return str(value).lower() if isinstance(value, bool) else value
    # A spreadsheet would run such a cell as a formula.
    return "'" * value.lstrip().startswith(_FORMULA_STARTS) + printable(value)


def print_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    csv.writer(sys.stdout, lineterminator="\n").writerows(
        [_csv_cell(cell) for cell in row] for row in chain([header], rows)
    )


def most_specific(names: list[str]) -> str:
    """Join names, leaving out a family whose member is there."""
    families = {FAMILY_OF.get(name) for name in names}
    return ", ".join(name for name in names if name not in families)


def print_track_table(tracks: Sequence[Track]) -> None:
    columns: dict[str, list[object]] = {"id": [track.id or "" for track in tracks]}
    if tracks[0].similarity is not None:
        columns["match"] = [f"{track.similarity:.2f}" for track in tracks]
    columns["track"] = [track.label for track in tracks]
    columns["time"] = [clock(track.duration) for track in tracks]
    columns["drums"] = [f"{track.drum_share:.0%}" if track.drums else "-" for track in tracks]
    if tracks[0].shared is None:
        columns["instruments"] = [most_specific(track.instruments) for track in tracks]
    else:
        columns["shares"] = [most_specific(track.shared or []) for track in tracks]
    if any(track.similar for track in tracks):
        columns["similar"] = [", ".join(path.stem for path in track.similar or []) for track in tracks]
    print_table(list(columns), list(zip(*columns.values())))


def print_tracks(tracks: Iterable[Track], listing: Listing) -> int:
    """Print tracks as they come, except in a table. Return their number."""
    remaining, form = iter(tracks), listing.form
    first = next(remaining, None)  # any error comes before the first line of output
    count = 0

    def counting() -> Iterable[Track]:
        nonlocal count
        for track in chain([first], remaining) if first else ():
            count += 1
            yield track

    if form is ListFormat.json:
        for track in counting():
            sys.stdout.write(("[" if count == 1 else ",") + "\n" + json.dumps(track.to_dict()))
        print("\n]" if count else "[]")
    elif form is ListFormat.csv:
        extras = [name for name in ("similarity", "shared", "similar") if getattr(first, name, None) is not None]
        header = [*_CSV_COLUMNS, *extras]
        print_csv(header, (map(track.to_dict().get, header) for track in counting()))
    elif form is ListFormat.table:
        if first:
            print_track_table(list(counting()))
    else:
        paths = map(PathFormatter(listing.style), (track.path for track in counting()))
        for line in m3u_lines(counting(), listing.style) if form is ListFormat.m3u else paths:
            print(line)
    return count


def print_index_report(report: IndexReport, form: ReportFormat) -> None:
    for kind, problems in (("warning", report.warnings), ("failed", report.failed)):
        for problem in problems:
            say(f"{kind}: {problem.path}: {problem.reason}")
    for folder in report.offline:
        say(f"offline: {folder} is missing or empty; its tracks are kept (see `timbrel relocate`, `forget-root`)")
    if form is ReportFormat.json:
        print_json(report.to_dict())
    else:
        counts = {"analysed": report.analysed, "failed": len(report.failed), "no longer found": report.missing}
        news = ", ".join(f"{number:,} {what}" for what, number in counts.items() if number) or "nothing new to analyse"
        print(f"{counted(report.tracks, 'track')} in the library: {news}")
    if not report.tracks and not report.failed and not report.offline:
        say("no music was found; check the folder, and `timbrel status` for excluded patterns and failed files")
