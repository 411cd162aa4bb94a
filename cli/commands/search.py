"""The commands that read a library."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from ...search import Details, Filters, Flow, Instrument, Library, Track, Variety
from ...search.for_fronts import DRUMS, EMPTY_LIBRARY, clock, field_filters, phrases
from ..delivery import delivered, playing
from ..options import (
    SEED_HELP,
    TRACK_HELP,
    Limit,
    ListFormat,
    Listing,
    Shuffle,
    SortOption,
    flag_of,
    names_option,
    time_option,
)
from ..output import print_csv, print_descriptors, print_json, print_tracks
from ..text import counted, print_table, say
from ..timeline import print_timeline

Words = Annotated[list[str] | None, Argument(metavar="[WORDS...]", help="Words from the tags, the name or the folder.")]


_OR_PLAYING = " By default, what MPD is playing."
_FOUND_TRACKS = 50
_DRUM_FLAGS = {"instruments": "--drums", "without": "--no-drums"}


def _explain_empty_result(library: Library) -> None:
    say("no track matches; try fewer words or filters" if library.find(limit=1) else EMPTY_LIBRARY)


def print_list(library: Library, tracks: Iterable[Track], listing: Listing, notices: list[str]) -> int:
    """Print tracks, and then what limited them or else why there are none. Return their number."""
    count = print_tracks(delivered(library, tracks, listing), listing)
    for notice in notices:
        say(notice)
    if not count and not notices:
        _explain_empty_result(library)
    return count


def command_for(phrase: phrases.Phrase, command: str) -> str:
    """Spell out the command that asks with filters for what was typed as words."""
    words = ["timbrel", command, *phrase.words.split()]
    for field, names in phrase.names.items():
        flag = flag_of(field_filters()[field].name)
        for name in names:
            words += [_DRUM_FLAGS[field]] if name == DRUMS and field in _DRUM_FLAGS else [flag, name]
    for name, wanted in phrase.pace_parameters().items():
        for value in wanted if isinstance(wanted, list) else [f"{wanted:g}"]:
            words += [flag_of(name), value]
    return " ".join(word if re.fullmatch(r"[\w.-]+", word) else f'"{word}"' for word in words)


def read_as_filters(library: Library, words: str, filters: Filters, command: str) -> tuple[str, Filters]:
    """Take words such as "calm" or "120 bpm" as filters, and say so, if no track has those words."""
    if not phrases.parse(words, set()).pace or library.count(words, filters):
        return words, filters
    phrase = phrases.read(library.folder, words)
    say(f"no track has those words, so this goes by sound: {command_for(phrase, command)}")
    return phrase.words, phrase.added_to(filters)


def _suggest_filters(library: Library, words: str, filters: Filters) -> None:
    phrase = phrases.meant(library.folder, words, filters)
    if phrase and phrase.tracks > library.count(words, filters):
        others = " with your other filters" if filters != Filters() else ""
        found = counted(phrase.tracks, "track")
        say(f"words search tags and names; by sound, this finds {found}{others}: {command_for(phrase, 'find')}")


def find(
    library: Library,
    filters: Filters,
    variety: Variety,
    shuffle: Shuffle,
    listing: Listing,
    words: Words = None,
    sort: SortOption = None,
    limit: Annotated[
        int | None,
        Option("--limit", "-n", min=0, max=10**9, metavar="N", help="List at most N tracks; 50 by default, 0 is all."),
    ] = None,
    duration: Annotated[float | None, time_option(help="As many tracks as fill this time, as 45m or 1h30.")] = None,
    no_copies: Annotated[
        bool, Option("--no-copies", help="List a song once; the default with --duration, --queue and --send.")
    ] = False,
) -> None:
    """List tracks by words, instruments, drums, tempo, key, energy and tags."""
    if no_copies and variety.all_copies:
        raise BadParameter("--no-copies and --all-copies contradict each other; choose one")
    if not (no_copies or duration is not None or listing.queue or listing.send is not None):
        variety = replace(variety, all_copies=True)
    if limit is None:
        limit = _FOUND_TRACKS if duration is None else 0
    text, filters = read_as_filters(library, " ".join(words or []), filters, "find")
    notices: list[str] = []
    tracks = library.find(
        text,
        filters,
        limit=limit + 1 if limit else 0,  # one more shows whether the list is cut short
        sort=sort,
        shuffle=shuffle.random_seed,
        duration=duration,
        variety=variety,
        notify=notices.append,
    )
    is_by_share = sort == "share" or bool(filters.mostly) or filters.min_share is not None
    print_list(library, tracks[: limit or None], replace(listing, with_shares=is_by_share), notices)
    if len(tracks) > limit > 0:
        say(f"these are the first {limit}; --limit 0 lists all")
    elif tracks and duration:
        _say_length(tracks, None, duration, is_limited=bool(notices))
    if text:
        _suggest_filters(library, text, filters)


def _name_the_seed(tracks: list[Track], listing: Listing) -> None:
    if tracks and listing.form is ListFormat.table:
        say(f"compared with {tracks[0].seed}")


def similar(
    library: Library,
    filters: Filters,
    variety: Variety,
    shuffle: Shuffle,
    listing: Listing,
    seeds: Annotated[list[str] | None, Argument(metavar="[TRACK...]", help=SEED_HELP + _OR_PLAYING)] = None,
    start: Annotated[
        float | None, time_option("--from", help="Seed with the passage from here, as 70 or 1:10.")
    ] = None,
    end: Annotated[float | None, time_option("--to", help="Seed with the passage up to here.")] = None,
    more: Annotated[list[str] | None, names_option(help="Lean towards an instrument.")] = None,
    less: Annotated[list[str] | None, names_option(help="Lean away from an instrument.")] = None,
    limit: Limit = 20,
) -> None:
    """List the tracks nearest in instrumentation."""
    given: Sequence[str | Track] = seeds or (playing(library, listing),)
    notices: list[str] = []
    tracks = library.similar(
        *given,
        filters=filters,
        variety=variety,
        limit=limit,
        start=start,
        end=end,
        more=more or (),
        less=less or (),
        shuffle=shuffle.random_seed,
        notify=notices.append,
    )
    _name_the_seed(tracks, listing)
    print_list(library, tracks, listing, notices)


def _is_short(tracks: list[Track], length: int | None, duration: float | None) -> bool:
    """Tell whether a playlist has reached neither of the bounds that were given. It may miss a duration by a little."""
    durations = [track.duration for track in tracks]
    lacks_tracks = not length or len(tracks) < length
    lacks_time = not duration or sum(durations) + max(durations) < duration
    return bool(length or duration) and lacks_tracks and lacks_time


def _say_length(tracks: list[Track], length: int | None, duration: float | None, *, is_limited: bool) -> None:
    """`is_limited` means that a notice has already said why the list may be short."""
    message = f"{counted(len(tracks), 'track')}, {clock(sum(track.duration for track in tracks))}"
    if not is_limited and _is_short(tracks, length, duration):
        message += f"; no more tracks match, so it is short of {clock(duration) if duration else length}"
    say(message)


def playlist(
    library: Library,
    filters: Filters,
    variety: Variety,
    flow: Flow,
    shuffle: Shuffle,
    listing: Listing,
    start: Annotated[str | None, Argument(metavar="[TRACK]", help=SEED_HELP + _OR_PLAYING)] = None,
    to: Annotated[str | None, Option(metavar="TRACK", help="Travel to this track, rather than drift.")] = None,
    length: Annotated[
        int | None, Option("--length", "--limit", "-n", min=0, max=10**9, metavar="N", help="N tracks; 20 by default.")
    ] = None,
    duration: Annotated[float | None, time_option(help="About this long in all, as 45m or 1h30.")] = None,
) -> None:
    """Make a playlist that drifts from a track, or travels to another."""
    bound = length
    if length == 0:
        bound = library.count() + 2  # every track, and two ends that may not be indexed
    notices: list[str] = []
    tracks = library.playlist(
        playing(library, listing) if start is None else start,
        to,
        filters=filters,
        variety=variety,
        length=bound,
        duration=duration,
        flow=flow,
        shuffle=shuffle.random_seed,
        notify=notices.append,
    )
    _name_the_seed(tracks, listing)
    if print_list(library, tracks, listing, notices):
        _say_length(tracks, length, duration, is_limited=bool(notices))


def _print_ranges_csv(details: Details) -> None:
    rows = []
    for name, lane in details.lanes.items():
        for start, end in lane.ranges:
            rows.append((name, details.track.scores[name], start, end))
    print_csv(["name", "score", "start", "end"], rows)


def show(
    library: Library,
    listing: Listing,
    track: Annotated[str | None, Argument(metavar="[TRACK]", help=TRACK_HELP + _OR_PLAYING)] = None,
    explain: Annotated[bool, Option("--explain", help="Add each analyser's evidence.")] = False,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Also save the timeline as a picture.")] = None,
) -> None:
    """Show a track's drums and instruments over time."""
    details = library.show(playing(library, listing) if track is None else track)
    delivered(library, [details.track], listing)
    if plot:
        from ..plot import save_plot

        save_plot(library, details, plot)
    if listing.form is ListFormat.table:
        print_timeline(details, explain=explain)
        print_descriptors(details)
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
    print_list(library, tracks, listing, notices)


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
    is_list = listing.form in (ListFormat.m3u, ListFormat.paths) or listing.queue or listing.send is not None
    examples = delivered(library, _best_examples(library, text, filters, listed), listing) if is_list else []
    if listing.form is ListFormat.json:
        print_json([each.to_dict() for each in listed])
    elif listing.form is ListFormat.csv:
        records = [each.to_dict() for each in listed]
        print_csv(list(records[0]), [record.values() for record in records])
    elif listing.form is ListFormat.table:
        _print_instrument_table(listed)
    else:
        print_tracks(examples, listing)
    if not any(each.tracks for each in listed) and not library.find(text, filters, limit=1):
        _explain_empty_result(library)
