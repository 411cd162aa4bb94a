"""The commands that read a library."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..dsp.vocabulary import DRUMS
from ..search import Filters, Library
from ..search.subjects import EMPTY_LIBRARY
from .options import TRACK_HELP, Format, Limit, ListFormat, TrackArgument, names_option, time_option
from .output import print_csv, print_json, print_tracks
from .text import print_table, say
from .timeline import print_timeline

Words = Annotated[list[str] | None, Argument(metavar="[WORDS]...", help="Words from the tags, the name or the folder.")]


def explain_nothing(library: Library) -> None:
    say("no track matches; try fewer words or filters" if library.find(limit=1) else EMPTY_LIBRARY)


def find(
    library: Library, filters: Filters, words: Words = None, limit: Limit = 50, form: Format = ListFormat.table
) -> None:
    """List tracks by words, instruments, drums and tags."""
    tracks = library.find(" ".join(words or []), filters, limit=limit and limit + 1)
    if not print_tracks(tracks[: limit or None], form):
        explain_nothing(library)
    elif len(tracks) > limit > 0:
        say(f"these are the first {limit}; --limit 0 lists all")


def similar(
    library: Library,
    filters: Filters,
    seeds: Annotated[list[str], Argument(metavar="TRACK...", help=TRACK_HELP)],
    start: Annotated[
        float | None, time_option("--from", help="Seed with the passage from here, as 70 or 1:10.")
    ] = None,
    end: Annotated[float | None, time_option("--to", help="Seed with the passage up to here.")] = None,
    more: Annotated[list[str] | None, names_option(help="Lean towards an instrument.")] = None,
    less: Annotated[list[str] | None, names_option(help="Lean away from an instrument.")] = None,
    limit: Limit = 20,
    form: Format = ListFormat.table,
) -> None:
    """List the tracks nearest in instrumentation."""
    tracks = library.similar(
        *seeds, filters=filters, limit=limit, start=start, end=end, more=more or (), less=less or ()
    )
    if not print_tracks(tracks, form):
        explain_nothing(library)


def show(
    library: Library,
    track: TrackArgument,
    explain: Annotated[bool, Option("--explain", help="Add each analyser's evidence.")] = False,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Also save the timeline as a picture.")] = None,
    form: Format = ListFormat.table,
) -> None:
    """Show a track's drums and instruments over time."""
    details = library.show(track)
    if plot:
        from .plot import save_plot

        save_plot(details, plot)
    if form is ListFormat.table:
        print_timeline(details, explain=explain)
    elif form is ListFormat.json:
        print_json(details.to_dict(explain=explain))
    elif form is ListFormat.csv:
        rows = [
            (name, details.track.scores[name], *ends) for name, lane in details.lanes.items() for ends in lane.ranges
        ]
        print_csv(["name", "score", "start", "end"], rows)
    else:
        print_tracks([details.track], form)


def export(
    library: Library,
    filters: Filters,
    neighbours: Annotated[int, Option(min=0, max=10**9, metavar="K", help="Give each track its K nearest.")] = 0,
    limit: Limit = 0,
    form: Format = ListFormat.table,
) -> None:
    """List every track, with its neighbours if asked."""
    if not print_tracks(library.export(filters, neighbours=neighbours, limit=limit), form):
        explain_nothing(library)


def instruments(library: Library, filters: Filters, words: Words = None, form: Format = ListFormat.table) -> None:
    """List the instrument names, with counts and how far each can be trusted.

    As m3u or paths, list the surest example of each.
    """
    text = " ".join(words or [])
    listed = library.instruments(text, filters)
    if form is ListFormat.json:
        print_json([each.to_dict() for each in listed])
    elif form is ListFormat.csv:
        print_csv(list(listed[0].to_dict()), [each.to_dict().values() for each in listed])
    elif form is ListFormat.table:
        print_table(
            ["instrument", "tracks", "trust"], [["  " * bool(e.family) + e.name, e.tracks, e.trust] for e in listed]
        )
    else:
        wanted = [replace(filters, instruments=[e.name, *filters.instruments]) for e in listed if e.name != DRUMS]
        print_tracks({track.id: track for each in wanted for track in library.find(text, each, limit=1)}.values(), form)
    if not any(each.tracks for each in listed) and not library.find(text, filters, limit=1):
        explain_nothing(library)
