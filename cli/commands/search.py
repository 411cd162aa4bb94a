"""The commands that read a library."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...dsp.vocabulary import DRUMS
from ...search import Filters, Library, Variety
from ...search.tracks.lookup import EMPTY_LIBRARY
from ..options import TRACK_HELP, Limit, ListFormat, Listing, TrackArgument, names_option, time_option
from ..output import print_csv, print_json, print_tracks
from ..text import clock, counted, print_table, say
from ..timeline import print_timeline

Words = Annotated[list[str] | None, Argument(metavar="[WORDS]...", help="Words from the tags, the name or the folder.")]


def explain_nothing(library: Library) -> None:
    say("no track matches; try fewer words or filters" if library.find(limit=1) else EMPTY_LIBRARY)


def find(library: Library, filters: Filters, listing: Listing, words: Words = None, limit: Limit = 50) -> None:
    """List tracks by words, instruments, drums and tags."""
    tracks = library.find(" ".join(words or []), filters, limit=limit and limit + 1)
    if not print_tracks(tracks[: limit or None], listing):
        explain_nothing(library)
    elif len(tracks) > limit > 0:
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
    tracks = library.similar(
        *seeds, filters=filters, variety=variety, limit=limit, start=start, end=end, more=more or (), less=less or ()
    )
    if not print_tracks(tracks, listing):
        explain_nothing(library)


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
    bound = library.count() + 2 if length == 0 else length
    tracks = library.playlist(seed, to, filters=filters, variety=variety, length=bound, duration=duration)
    if print_tracks(tracks, listing):
        short = "; no more tracks match" * (not duration and len(tracks) < (length or 0))
        say(f"{counted(len(tracks), 'track')}, {clock(sum(track.duration for track in tracks))}{short}")
    else:
        explain_nothing(library)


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
        rows = [
            (name, details.track.scores[name], *ends) for name, lane in details.lanes.items() for ends in lane.ranges
        ]
        print_csv(["name", "score", "start", "end"], rows)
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
    if not print_tracks(library.export(filters, neighbours=neighbours, variety=variety, limit=limit), listing):
        explain_nothing(library)


def instruments(library: Library, filters: Filters, listing: Listing, words: Words = None) -> None:
    """List the instrument names, with counts and how far each can be trusted.

    As m3u or paths, list the surest example of each.
    """
    text = " ".join(words or [])
    listed = library.instruments(text, filters)
    if listing.form is ListFormat.json:
        print_json([each.to_dict() for each in listed])
    elif listing.form is ListFormat.csv:
        print_csv(list(listed[0].to_dict()), [each.to_dict().values() for each in listed])
    elif listing.form is ListFormat.table:
        print_table(
            ["instrument", "tracks", "trust"], [["  " * bool(e.family) + e.name, e.tracks, e.trust] for e in listed]
        )
    else:
        wanted = [replace(filters, instruments=[e.name, *filters.instruments]) for e in listed if e.name != DRUMS]
        print_tracks(
            {track.id: track for each in wanted for track in library.find(text, each, limit=1)}.values(), listing
        )
    if not any(each.tracks for each in listed) and not library.find(text, filters, limit=1):
        explain_nothing(library)
