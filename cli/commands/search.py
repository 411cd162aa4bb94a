"""The commands that read a library."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...dsp.vocabulary import DRUMS
from ...search import Details, Filters, Instrument, Library, Track, Variety
from ...search.clock import clock
from ...search.tracks.lookup import EMPTY_LIBRARY
from ..options import TRACK_HELP, Limit, ListFormat, Listing, TrackArgument, names_option, time_option
from ..output import print_csv, print_json, print_tracks
from ..text import counted, print_table, say
from ..timeline import print_timeline

Words = Annotated[list[str] | None, Argument(metavar="[WORDS]...", help="Words from the tags, the name or the folder.")]


def _explain_empty_result(library: Library) -> None:
    say("no track matches; try fewer words or filters" if library.find(limit=1) else EMPTY_LIBRARY)


def _print_list(library: Library, tracks: Iterable[Track], listing: Listing, notices: list[str]) -> int:
    """Print tracks, and then what limited them or else why there are none. Return their number."""
    count = print_tracks(tracks, listing)
    for notice in notices:
        say(notice)
    if not count and not notices:
        _explain_empty_result(library)
    return count


def find(library: Library, filters: Filters, listing: Listing, words: Words = None, limit: Limit = 50) -> None:
    """List tracks by words, instruments, drums and tags."""
    text = " ".join(words or [])
    fetched = limit + 1 if limit else 0  # one more shows whether the list is cut short
    notices: list[str] = []
    tracks = library.find(text, filters, limit=fetched, notify=notices.append)
    _print_list(library, tracks[: limit or None], listing, notices)
    if len(tracks) > limit > 0:
        say(f"these are the first {limit}; --limit 0 lists all")


def similar(
    library: Library,
    filters: Filters,
    variety: Variety,
    listing: Listing,
    seeds: Annotated[list[str], Argument(metavar="TRACK...", help=TRACK_HELP)],
    start: Annotated[
        float | None, time_option("--from", help="Seed with the passage from here, as 70 or 1:10.")
    ] = None,
    end: Annotated[float | None, time_option("--to", help="Seed with the passage up to here.")] = None,
    more: Annotated[list[str] | None, names_option(help="Lean towards an instrument.")] = None,
    less: Annotated[list[str] | None, names_option(help="Lean away from an instrument.")] = None,
    limit: Limit = 20,
) -> None:
    """List the tracks nearest in instrumentation."""
    notices: list[str] = []
    tracks = library.similar(
        *seeds,
        filters=filters,
        variety=variety,
        limit=limit,
        start=start,
        end=end,
        more=more or (),
        less=less or (),
        notify=notices.append,
    )
    _print_list(library, tracks, listing, notices)


def playlist(
    library: Library,
    filters: Filters,
    variety: Variety,
    listing: Listing,
    seed: TrackArgument,
    to: Annotated[str | None, Option(metavar="TRACK", help="Travel to this track, rather than drift.")] = None,
    length: Annotated[
        int | None, Option("--length", "--limit", "-n", min=0, max=10**9, metavar="N", help="N tracks; 20 by default.")
    ] = None,
    duration: Annotated[float | None, time_option(help="About this long in all, as 45:00 or 1:30:00.")] = None,
) -> None:
    """Make a playlist that drifts from a track, or travels to another."""
    bound = length
    if length == 0:
        bound = library.count() + 2  # every track, and two ends that may not be indexed
    notices: list[str] = []
    tracks = library.playlist(
        seed, to, filters=filters, variety=variety, length=bound, duration=duration, notify=notices.append
    )
    if _print_list(library, tracks, listing, notices):
        seconds = sum(track.duration for track in tracks)
        message = f"{counted(len(tracks), 'track')}, {clock(seconds)}"
        if length and not duration and len(tracks) < length and not notices:
            message += "; no more tracks match"
        say(message)


def _print_ranges_csv(details: Details) -> None:
    rows = []
    for name, lane in details.lanes.items():
        for start, end in lane.ranges:
            rows.append((name, details.track.scores[name], start, end))
    print_csv(["name", "score", "start", "end"], rows)


def show(
    library: Library,
    listing: Listing,
    track: TrackArgument,
    explain: Annotated[bool, Option("--explain", help="Add each analyser's evidence.")] = False,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Also save the timeline as a picture.")] = None,
) -> None:
    """Show a track's drums and instruments over time."""
    details = library.show(track)
    if plot:
        from ..plot import save_plot

        save_plot(library, details, plot)
    if listing.form is ListFormat.table:
        print_timeline(details, explain=explain)
    elif listing.form is ListFormat.json:
        print_json(details.to_dict(explain=explain))
    elif listing.form is ListFormat.csv:
        _print_ranges_csv(details)
    else:
        print_tracks([details.track], listing)


def export(
    library: Library,
    filters: Filters,
    variety: Variety,
    listing: Listing,
    neighbours: Annotated[int, Option(min=0, max=10**9, metavar="K", help="Give each track its K nearest.")] = 0,
    limit: Limit = 0,
) -> None:
    """List every track, with its neighbours if asked."""
    notices: list[str] = []
    tracks = library.export(filters, neighbours=neighbours, variety=variety, limit=limit, notify=notices.append)
    _print_list(library, tracks, listing, notices)


def _print_instrument_table(listed: list[Instrument]) -> None:
    rows = []
    for instrument in listed:
        indent = "  " if instrument.family else ""
        rows.append([indent + instrument.name, instrument.tracks, instrument.trust])
    print_table(["instrument", "tracks", "trust"], rows)


def _best_examples(library: Library, words: str, filters: Filters, listed: list[Instrument]) -> list[Track]:
    """Find the most probable track for each instrument. No track is listed twice."""
    examples = {}
    for instrument in listed:
        if instrument.name == DRUMS:
            continue
        with_instrument = replace(filters, instruments=[instrument.name, *filters.instruments])
        for track in library.find(words, with_instrument, limit=1):
            examples[track.id] = track
    return list(examples.values())


def instruments(library: Library, filters: Filters, listing: Listing, words: Words = None) -> None:
    """List the instrument names, with counts and how far each can be trusted.

    As m3u or paths, list the surest example of each.
    """
    text = " ".join(words or [])
    listed = library.instruments(text, filters, notify=say)
    if listing.form is ListFormat.json:
        print_json([each.to_dict() for each in listed])
    elif listing.form is ListFormat.csv:
        records = [each.to_dict() for each in listed]
        print_csv(list(records[0]), [record.values() for record in records])
    elif listing.form is ListFormat.table:
        _print_instrument_table(listed)
    else:
        print_tracks(_best_examples(library, text, filters, listed), listing)
    if not any(each.tracks for each in listed) and not library.find(text, filters, limit=1):
        _explain_empty_result(library)
