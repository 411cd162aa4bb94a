"""Print results in each format."""

import csv
import json
import sys
from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from typing import Any

from ..search import Details, IndexReport, Track, m3u_lines
from ..search.for_fronts import DESCRIPTORS, FAMILY_OF, Descriptor, PathFormatter, camelot, clock
from .options import ListFormat, Listing, ReportFormat
from .text import counted, fits_terminal, print_table, printable, say

_FORMULA_STARTS = ("=", "+", "-", "@")
_CSV_COLUMNS = (
    "id",
    "path",
    "start",
    "duration",
    "title",
    "artists",
    "album",
    "genres",
    "year",
    "drums",
    "drum_share",
    "drum_segments",
    "instruments",
)
_ORIGINS = {
    "analysis": "measured",
    "tag": "from the file's tag",
    "correction": "set by you",
    None: "not measured yet; run `timbrel index`",
}
_OPTIONAL_CSV_COLUMNS = ("similarity", "shared", "similar", "from", "to", "doubted")


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def _csv_list_item(item: str | tuple[float, float]) -> str:
    if isinstance(item, tuple):
        start, end = item
        return f"{start}-{end}"
    return item


def _csv_cell(value: Any) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        value = "; ".join(_csv_list_item(item) for item in value)
    if not isinstance(value, str):
        return value
    if value.lstrip().startswith(_FORMULA_STARTS):  # a spreadsheet would run it as a formula
        return "'" + printable(value)
    return printable(value)


def print_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for row in chain([header], rows):
        writer.writerow([_csv_cell(cell) for cell in row])


def most_specific(names: list[str]) -> list[str]:
    """Leave out a family whose member is there."""
    families = {FAMILY_OF.get(name) for name in names}
    return [name for name in names if name not in families]


def _instruments_text(track: Track, with_shares: bool) -> str:
    if not with_shares:
        return ", ".join(most_specific(track.instruments))
    longest_first = sorted(track.instruments, key=lambda name: -track.time_shares[name])
    return ", ".join(f"{name} {track.time_shares[name]:.0%}" for name in longest_first)


def _descriptor_text(descriptor: Descriptor, track: Track) -> str:
    value = track.descriptors.get(descriptor.name)
    return "-" if value is None else descriptor.text(value)


def print_descriptors(details: Details) -> None:
    """Print each value, and where it comes from."""
    print()
    rows = []
    for descriptor in DESCRIPTORS:
        name = descriptor.name
        text = _descriptor_text(descriptor, details.track)
        if name == "key" and details.track.descriptors[name]:
            text += f" ({camelot(text)})"
        origin = _ORIGINS[details.origins.get(name)]
        rows.append([name, "none" if text == "-" and name in details.origins else text, origin])
    print_table(rows[0], rows[1:])


def print_track_table(tracks: Sequence[Track], *, with_shares: bool = False, asked_for: Collection[str] = ()) -> None:
    """A narrow terminal gets only the descriptors that were `asked_for`."""
    first = tracks[0]
    columns: dict[str, list[object]] = {"id": [track.id or "" for track in tracks]}
    if first.similarity is not None:
        columns["match"] = [f"{track.similarity:z.2f}" for track in tracks]
    columns["title"] = [track.title or track.path.stem for track in tracks]
    if any(track.artists for track in tracks):
        columns["artist"] = [", ".join(track.artists) for track in tracks]
    if first.passage:
        columns["from"] = [clock(track.played[0]) for track in tracks]
        columns["to"] = [clock(track.played[1]) for track in tracks]
    else:
        columns["length"] = [clock(track.duration) for track in tracks]
        columns["drum time"] = [f"{track.drum_share:.0%}" if track.drums else "-" for track in tracks]
    for descriptor in DESCRIPTORS:
        columns[descriptor.name] = [_descriptor_text(descriptor, track) for track in tracks]
    if first.doubted:
        columns["tag"] = [track.doubted for track in tracks]
        columns["probability"] = [f"{track.scores[track.doubted or '']:.2f}" for track in tracks]
    elif first.shared is not None:
        columns["shares"] = [", ".join(most_specific(track.shared or [])) for track in tracks]
    elif not first.passage:
        heading = "time played" if with_shares else "instruments"
        columns[heading] = [_instruments_text(track, with_shares) for track in tracks]
    if any(track.similar for track in tracks):
        columns["similar"] = [_neighbour_names(track) for track in tracks]
    if not fits_terminal(columns):
        for descriptor in DESCRIPTORS:
            if descriptor.name not in asked_for:
                del columns[descriptor.name]
    rows = list(zip(*columns.values()))
    print_table(list(columns), rows, favoured="title")


def _neighbour_names(track: Track) -> str:
    return ", ".join(path.stem for path in track.similar or [])


def _print_track_json(tracks: Iterable[Track]) -> None:
    """Print a JSON array with one track on each line."""
    is_empty = True
    for track in tracks:
        separator = "[\n" if is_empty else ",\n"
        sys.stdout.write(separator + json.dumps(track.to_dict()))
        is_empty = False
    print("[]" if is_empty else "\n]")


def _print_track_csv(tracks: Iterable[Track], first: Track | None) -> None:
    """The `first` track decides which of the optional columns there are."""
    fields = first.to_dict() if first else {}
    optional = [name for name in _OPTIONAL_CSV_COLUMNS if name in fields]
    header = [*_CSV_COLUMNS, *optional, *(descriptor.name for descriptor in DESCRIPTORS)]
    records = (track.to_dict() for track in tracks)
    rows = (map(record.get, header) for record in records)
    print_csv(header, rows)


def print_tracks(tracks: Iterable[Track], listing: Listing) -> int:
    """Print tracks as they come, except in a table. Return their number."""
    remaining = iter(tracks)
    first = next(remaining, None)  # any error comes before the first line of output
    count = 0

    def counting() -> Iterable[Track]:
        nonlocal count
        if first is None:
            return
        for track in chain([first], remaining):
            count += 1
            yield track

    match listing.form:
        case ListFormat.json:
            _print_track_json(counting())
        case ListFormat.csv:
            _print_track_csv(counting(), first)
        case ListFormat.table:
            if first:
                print_track_table(list(counting()), with_shares=listing.with_shares, asked_for=listing.descriptors)
        case ListFormat.m3u:
            for line in m3u_lines(counting(), listing.style):
                print(line)
        case ListFormat.paths:
            format_path = PathFormatter(listing.style)
            for track in counting():
                print(format_path(track.path))
    return count


def print_index_report(report: IndexReport, form: ReportFormat) -> None:
    for kind, problems in (("warning", report.warnings), ("failed", report.failed)):
        for problem in problems:
            say(f"{kind}: {problem.path}: {problem.reason}")
    for folder in report.offline:
        say(f"offline: {folder} is missing or empty; its tracks are kept (see `timbrel relocate`, `forget-root`)")
    for old, new in report.moved.items():
        say(f"moved: the music of {old} is now in {new}, with its ids and corrections")
    if report.outdated:
        say(f"outdated: {counted(report.outdated, 'track')} could not be read; run `timbrel index` once they can be")
    if form is ReportFormat.json:
        print_json(report.to_dict())
    else:
        counts = {"analysed": report.analysed, "failed": len(report.failed), "no longer found": report.missing}
        changes = [f"{number:,} {what}" for what, number in counts.items() if number]
        summary = ", ".join(changes) or "nothing new to analyse"
        print(f"{counted(report.tracks, 'track')} in the library: {summary}")
    sys.stdout.flush()  # with --watch, more may follow much later
    if not report.tracks and not report.failed and not report.offline:
        say("no music was found; check the folder, and `timbrel status` for excluded patterns and failed files")
