"""The commands that list stretches of tracks."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ...search import Filters, Library
from ...search.for_fronts import SHORTEST_PASSAGE, phrases
from ..delivery import delivered
from ..options import Limit, ListFormat, Listing, Shuffle, SortOption, time_option
from ..output import print_tracks
from ..progress import progress_display
from ..text import counted, say
from .search import Words, command_for, print_list, read_as_filters


def passages(
    library: Library,
    filters: Filters,
    shuffle: Shuffle,
    listing: Listing,
    words: Words = None,
    min_length: Annotated[
        float | None, time_option(help=f"Only passages at least this long; {SHORTEST_PASSAGE:g} seconds by default.")
    ] = None,
    sort: SortOption = None,
    limit: Limit = 50,
    out: Annotated[Path | None, Option(metavar="DIR", help="Also save the passages as audio in this folder.")] = None,
    suffix: Annotated[str, Option("--as", metavar="TYPE", help="Save as flac, wav, aiff, mp3, m4a or opus.")] = "flac",
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files of the same names.")] = False,
) -> None:
    """List the stretches in which some instruments play, or do not."""
    text, filters = read_as_filters(library, " ".join(words or []), filters, "passages")
    phrase = phrases.parse(text, set())
    if phrase.names and filters == Filters():
        say(f"words search tags and names; to go by sound: {command_for(phrase, 'passages')}")
    notices: list[str] = []
    found = library.passages(
        text,
        filters,
        min_length=SHORTEST_PASSAGE if min_length is None else min_length,
        limit=limit + 1 if limit else 0,  # one more shows whether the list is cut short
        sort=sort,
        shuffle=shuffle.random_seed,
        notify=notices.append,
    )
    listed = found[: limit or None]
    if out and listed:
        with progress_display() as progress:
            library.save_passages(listed, out, suffix="." + suffix.lstrip("."), overwrite=overwrite, progress=progress)
        say(f"saved {counted(len(listed), 'passage')} in {out}")
    if not found and library.find(limit=1):
        notices.append("no passage matches; try fewer filters, or a smaller --min-length")
    print_list(library, listed, listing, notices)
    if len(found) > len(listed):
        say(f"these are the first {limit}; --limit 0 lists all")
    if listed and listing.form is ListFormat.m3u and listing.style.player == "mpd":
        say("MPD plays the whole tracks of an M3U file; --queue gives it just the passages")


def doubts(library: Library, filters: Filters, listing: Listing, words: Words = None, limit: Limit = 20) -> None:
    """List the least certain detections, each with a passage to judge it by."""
    found = library.doubts(" ".join(words or []), filters, limit=limit)
    if not print_tracks(delivered(library, found, listing), listing):
        say("no detection is in doubt among these tracks")
