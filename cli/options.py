"""Options that several commands share.

A command that has a parameter of the type Library, Filters, Variety, Flow, Shuffle, Listing or Split gets that whole
group of options; see `with_shared_options`.
"""

import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer import Argument, Option

from ..search import Filters, Flow, Library, PlaylistStyle, Split, TimbrelError, Variety
from ..search.for_fronts import BY_FAMILY, Filter, filters_builder, method_names, sorts
from .text import parse_time, say
from .verbose import Verbose

T = TypeVar("T")
_RANDOM_SEEDS = 1_000_000  # few enough digits to type
_SHORT_FLAGS = {"--instrument": ["-i"]}


class ListFormat(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    m3u = "m3u"
    paths = "paths"


class Player(StrEnum):
    vlc = "vlc"
    mpd = "mpd"


@dataclass(frozen=True)
class Listing:
    """How to print a list of tracks, and which players to give it to."""

    form: ListFormat
    style: PlaylistStyle
    queue: bool = False
    send: str | None = None
    mpd_folder: Path | None = None
    with_shares: bool = False
    """Whether a table says for how much of a track each instrument plays."""
    descriptors: frozenset[str] = frozenset()
    """The names of those that the command line speaks of, which even a narrow table shows."""


@dataclass(frozen=True)
class Shuffle:
    random_seed: int | None
    """None is no shuffling."""


class EnergyChoice(StrEnum):
    keep = "keep"
    rise = "rise"
    fall = "fall"
    any = "any"


class ReportFormat(StrEnum):
    table = "table"
    json = "json"


if TYPE_CHECKING:  # mypy cannot follow an enumeration that is built from a table
    MethodChoice = StrEnum
else:
    MethodChoice = StrEnum("MethodChoice", {name: name for name in method_names()})
_AUTO = MethodChoice("auto")


def pairs(texts: list[str] | None, convert: Callable[[str], T], example: str) -> dict[str, T]:
    """Read the values of an option of the form NAME=VALUE."""
    result = {}
    for text in texts or []:
        name, _, value = text.rpartition("=")
        try:
            if not name or not value:
                raise ValueError(text)
            result[name] = convert(value)
        except ValueError:
            raise typer.BadParameter(f"{text!r} is not of the form {example}") from None
    return result


def complete_instrument(context: typer.Context, incomplete: str) -> list[str]:
    """Give the shell the instrument names that start with what has been typed."""
    try:
        library = library_options(context, context.params.get("library"))
        taught = library.status().taught
    except TimbrelError:
        taught = []
    return [name for name in dict.fromkeys([*BY_FAMILY, *taught]) if name.startswith(incomplete.lower())]


def _seconds(text: str) -> float:
    try:
        return parse_time(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a time; write 90, 1:30, 45m or 1h30") from None


def _sort(text: str) -> str:
    if text not in sorts():
        raise typer.BadParameter(f"{text!r} is not one of {', '.join(sorts())}")
    return text


def time_option(*flags: str, help: str) -> Any:
    """Make an option whose value, such as 90 or 1:30, is read as seconds."""
    return Option(*flags, parser=_seconds, metavar="TIME", help=help)


def names_option(*flags: str, help: str) -> Any:
    """Make a repeatable option whose values are instrument names."""
    return Option(*flags, metavar="NAME", autocompletion=complete_instrument, help=help + " Repeatable.")


TRACK_HELP = "A path (indexed or not), an id, or words from the tags."
TrackArgument = Annotated[str, Argument(metavar="TRACK", help=TRACK_HELP)]
SEED_HELP = "A track's path, id or words; or a folder, a playlist (M3U, PLS or XSPF), or album:WORDS."
SortOption = Annotated[
    str | None,
    Option(
        parser=_sort,
        metavar="ORDER",
        autocompletion=lambda: list(sorts()),
        help="; ".join(f"{name}: {wording.lower()}" for name, wording in sorts().items()) + ".",
    ),
]
ListFormatOption = Annotated[ListFormat, Option("--format", "-f", help="How to print the result.")]
ReportFormatOption = Annotated[ReportFormat, Option("--format", "-f", help="How to print the result.")]
Limit = Annotated[int, Option("--limit", "-n", min=0, max=10**9, metavar="N", help="List at most N tracks; 0 is all.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace files that exist.")]
Jobs = Annotated[
    int | None, Option("--jobs", "-j", min=1, metavar="N", help="Worker processes; by default, one a core.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Work on the Dask cluster at tcp://HOST:PORT instead.")
]
ScoreOption = Annotated[
    Path | None,
    Option("--score", metavar="FILE", help="MIDI, MusicXML or UltraStar; else the last given, or beside the file."),
]
MovementOption = Annotated[
    int | None, Option("--movement", metavar="N", help="Use only this movement of the score; else whatever is played.")
]
Force = Annotated[bool, Option("--force", help="Use the score even if it seems to be of another piece.")]
MpdFolder = Annotated[
    Path | None,
    Option(envvar="TIMBREL_MPD_FOLDER", metavar="DIR", help="MPD's music folder, if it cannot be worked out."),
]
LibraryFolder = Annotated[
    Path | None,
    Option(
        "--library", metavar="DIR", help="The library folder; else $TIMBREL_LIBRARY, else the platform's data folder."
    ),
]


def library_options(context: typer.Context, library: LibraryFolder = None, verbose: Verbose = False) -> Library:
    """`--library` and `--verbose` may come before the command's name or after it."""
    return Library(library or context.find_root().params.get("library"), on_choice=say)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def _filter_option(declared: Filter) -> Any:
    flag = flag_of(declared.name)
    match declared.kind:
        case "instrument":
            return names_option(flag, *_SHORT_FLAGS.get(flag, ()), help=declared.help)
        case "switch":
            return Option(f"{flag}/{flag_of(declared.opposite)}", help=declared.help)
        case "flag":
            return Option(flag, help=declared.help)
        case "time":
            return time_option(flag, help=declared.help + " Write 90, 1:30 or 5m.")
        case "year":
            return Option(flag, metavar=declared.placeholder, help=declared.help)
        case "share" | "number":
            bounds: dict[str, Any] = {"min": declared.lowest, "max": declared.highest}
            return Option(flag, metavar=declared.placeholder, help=declared.help, **bounds)
        case "words" | "folder" | "label":
            complete = (lambda: list(declared.choices)) if declared.choices else None
            help_text = declared.help + " Repeatable."
            return Option(flag, metavar=declared.placeholder, autocompletion=complete, help=help_text)


def _filter_annotation(declared: Filter) -> Any:
    value_type = list[Path] | None if declared.kind == "folder" else declared.value_type  # the shell completes paths
    return Annotated[value_type, _filter_option(declared)]


def variety_options(
    all_copies: Annotated[bool, Option("--all-copies", help="List every copy of a song, the seed's too.")] = False,
    max_per_artist: Annotated[int, Option(min=0, metavar="N", help="At most N tracks by one artist; 0 is any.")] = 0,
    max_per_album: Annotated[int, Option(min=0, metavar="N", help="At most N tracks of one album; 0 is any.")] = 0,
) -> Variety:
    return Variety(all_copies=all_copies, max_per_artist=max_per_artist, max_per_album=max_per_album)


def flow_options(
    energy: Annotated[
        EnergyChoice, Option(help="Keep the seed's energy, rise or fall from it, or take any.")
    ] = EnergyChoice.keep,
    dj: Annotated[bool, Option("--dj", help="Keep neighbours within 4% in tempo, and in keys that mix.")] = False,
) -> Flow:
    return Flow(energy=energy.value, dj=dj)


def shuffle_options(
    shuffle: Annotated[bool, Option("--shuffle", help="Make another list each time.")] = False,
    seed: Annotated[
        int | None, Option(min=0, metavar="N", help="Shuffle, and get the same list for the same N.")
    ] = None,
) -> Shuffle:
    if shuffle and seed is None:
        import random

        seed = random.randrange(_RANDOM_SEEDS)
        say(f"shuffled; --seed {seed} gives this list again")
    return Shuffle(seed)


def listing_options(
    form: ListFormatOption = ListFormat.table,
    relative_to: Annotated[
        Path | None, Option(metavar="DIR", help="In m3u and paths, write paths from this folder.")
    ] = None,
    replace_prefix: Annotated[
        list[str] | None, Option(metavar="OLD=NEW", help="In m3u and paths, write the folder OLD as NEW. Repeatable.")
    ] = None,
    player: Annotated[Player, Option(help="In m3u, name cue tracks as this player does.")] = Player.vlc,
    queue: Annotated[bool, Option("--queue", help="Also add the list to MPD's queue.")] = False,
    mpd_folder: MpdFolder = None,
    send: Annotated[
        str | None, Option(metavar="NAME", help="Also make it this playlist on your Subsonic server.")
    ] = None,
) -> Listing:
    replacements = replace_prefix or []
    if not all(text.find("=") > 0 for text in replacements):
        raise typer.BadParameter("--replace-prefix takes two folders, as in /srv/music=/mnt/nas")
    prefixes = dict(text.rsplit("=", 1) for text in replacements)
    style = PlaylistStyle(relative_to=relative_to, replace_prefix=prefixes, player=player.value)
    return Listing(form, style, queue, send, mpd_folder)


def split_options(
    score: ScoreOption = None,
    movement: MovementOption = None,
    model: Annotated[
        str | None,
        Option(
            metavar="NAME", help="Split with no score: built-in, or a Demucs model such as htdemucs, or its folder."
        ),
    ] = None,
    method: Annotated[MethodChoice, Option(help="How to separate the parts.")] = _AUTO,
    sources: Annotated[
        int | None, Option(metavar="N", help="Use no score: find N sources in a stereo recording.")
    ] = None,
    prints: Annotated[
        list[str] | None, Option("--print", metavar="PART=FILE", help="Use your own instrument print. Repeatable.")
    ] = None,
    force: Force = False,
) -> Split:
    print_files = pairs(prints, str, "violin=mine.print")
    return Split(
        score=score,
        movement=movement,
        model=model,
        method=method.value,
        sources=sources,
        prints=print_files,
        force=force,
    )


# For each type, the function whose parameters are its options and that builds it. In the order of --help.
_GROUPS: dict[object, Callable[..., object]] = {
    Filters: filters_builder(_filter_annotation),
    Variety: variety_options,
    Flow: flow_options,
    Shuffle: shuffle_options,
    Listing: listing_options,
    Split: split_options,
    Library: library_options,
}


def _descriptors_asked_for(groups: Iterable[object], sort: str | None) -> frozenset[str]:
    names = {(sort or "").removeprefix("-")}
    for group in groups:
        if isinstance(group, Filters):
            names.update(group.descriptors)
        if isinstance(group, Flow) and group.dj:
            names.update(["tempo", "key"])
        if isinstance(group, Flow) and group.energy in ("rise", "fall"):
            names.add("energy")
    return frozenset(names)


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that Typer sees a group's options in place of each parameter whose type is in _GROUPS.

    The wrapper builds each such argument from its options, and then calls the command.
    """
    own_parameters = inspect.signature(command).parameters.values()
    parameters = [each for each in own_parameters if each.annotation not in _GROUPS]
    builders: dict[str, Callable[..., object]] = {}
    option_names: dict[str, list[str]] = {}
    for group_type, build in _GROUPS.items():
        for parameter in own_parameters:
            if parameter.annotation is group_type:
                options = inspect.signature(build).parameters
                builders[parameter.name] = build
                option_names[parameter.name] = list(options)
                parameters += options.values()

    @functools.wraps(command)
    def run(**values: Any) -> None:
        built = {}
        for name, build in builders.items():
            group_values = {option: values.pop(option) for option in option_names[name]}
            built[name] = build(**group_values)
        for name, group in built.items():
            if isinstance(group, Listing):
                built[name] = replace(group, descriptors=_descriptors_asked_for(built.values(), values.get("sort")))
        command(**values, **built)

    # Keyword-only parameters may come in any order, with or without defaults.
    keyword_only = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    run.__signature__ = inspect.Signature(keyword_only)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
