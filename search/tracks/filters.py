"""The public options of searches, `Filters` and `Variety`, and the translation of filters for the store."""

# ruff: noqa: RUF009 (`declare` returns a field, not a shared default)
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from ...dsp import descriptors
from ...dsp.vocabulary import DRUMS, allowed_with
from ...indexer import upgrading
from ...store import old_formats, schema
from ...store.database import Store
from ...store.errors import is_read_only
from ...store.selection import Bounds, Selection
from ..argument_types import check_fields
from ..arguments import StrPath, check_counts
from ..connection import open_store
from ..errors import ArgumentError, TimbrelError
from . import filter_table, routes
from .filter_table import Filter, declare
from .instrument_names import resolve_instruments

MOST_OF_A_TRACK = 0.5


@dataclass(frozen=True, kw_only=True, repr=False)
class Filters:
    """Conditions that must all hold. Ranges include both ends, and durations are in seconds.

    `artist`, `album` and `genre` match whole words of the tag, whatever their case, accents and punctuation.
    They and `folder` take one value, or a list of which any will do.

    >>> Filters(instruments=["cello"], drums=False, genre=["folk", "jazz"], min_year=1990)
    Filters(instruments=['cello'], drums=False, genre=['folk', 'jazz'], min_year=1990)
    """

    instruments: Sequence[str] = declare(
        "instrument", "With", "Only tracks with all of these.", name="instrument", default=()
    )
    any_of: Sequence[str] = declare(
        "instrument", "With any of", "Only tracks with at least one of these.", name="any", default=()
    )
    only: Sequence[str] = declare("instrument", "With only", "Only tracks with these and nothing else.", default=())
    mostly: Sequence[str] = declare(
        "instrument", "Mostly", "Only tracks in which each of these plays half the time or more.", default=()
    )
    without: Sequence[str] = declare("instrument", "Without", "Only tracks with none of these.", default=())
    min_share: float | None = declare(
        "share", "Share of the time", 'The share of the time that counts as "mostly", from 0 to 1.'
    )
    drums: bool | None = declare("switch", "Has drums", "Only tracks with drums, or with none.", opposite="no_drums")
    has_score: bool | None = declare(
        "switch", "Has a score", "Only tracks with a score, or with none.", opposite="no_score"
    )
    min_drum_share: float | None = declare(
        "share", "Drum share at least", "Drums for at least this share of the time, from 0 to 1."
    )
    max_drum_share: float | None = declare("share", "Drum share at most", "Drums for at most this share of the time.")
    min_year: int | None = declare("year", "From the year", "From this year on.")
    max_year: int | None = declare("year", "Up to the year", "Up to this year.")
    min_duration: float | None = declare("time", "No shorter than", "At least this long.")
    max_duration: float | None = declare("time", "No longer than", "At most this long.")
    artist: str | Sequence[str] | None = declare(
        "words", "Artist", "Only tracks with one of these in an artist or album artist."
    )
    without_artists: Sequence[str] = declare(
        "words", "Not the artist", "Leave out these artists.", name="without_artist", default=()
    )
    genre: str | Sequence[str] | None = declare("words", "Genre", "Only tracks with one of these in a genre.")
    without_genres: Sequence[str] = declare(
        "words", "Not the genre", "Leave out these genres.", name="without_genre", default=()
    )
    folder: StrPath | Sequence[StrPath] | None = declare(
        "folder", "Folder", "Only tracks in or below one of these folders."
    )
    without_folders: Sequence[StrPath] = declare(
        "folder", "Not the folder", "Leave out these folders.", name="without_folder", default=()
    )
    album: str | Sequence[str] | None = declare("words", "Album", "Only tracks with one of these in the album's title.")
    descriptors: Mapping[str, Sequence[float | None] | str | Sequence[str]] = field(default_factory=dict, hash=False)
    """For "tempo" and "energy", the (least, greatest); for "key", one or a list of which any will do."""
    half_double: bool = declare(
        "flag", "Half or double tempo too", "Also accept half and double the range of tempo.", default=False
    )

    def __post_init__(self) -> None:
        check_fields(self)

    def __repr__(self) -> str:
        values = {
            each.name: getattr(self, each.name) for each in fields(self) if getattr(self, each.name) != each.default
        }
        given = [f"{name}={value!r}" for name, value in values.items() if value not in (None, (), {})]
        return f"Filters({', '.join(given)})"


@cache
def field_filters() -> dict[str, Filter]:
    """Return the filter that each field of `Filters` declares."""
    return {each.name: filter_table.of_field(each.name, each.metadata) for each in fields(Filters) if each.metadata}


def all_filters() -> list[Filter]:
    """List the filters of the fields and of the descriptors, in the order in which they are offered."""
    of_descriptors = [each for descriptor in descriptors.DESCRIPTORS for each in filter_table.of_descriptor(descriptor)]
    *others, half_double = field_filters().values()
    return [*others, *of_descriptors, half_double]


def filters_builder(annotation_of: Callable[[Filter], Any]) -> Callable[..., Filters]:
    """Return a function that makes `Filters`, with a parameter for each filter. Typer and FastAPI read those."""

    def build(**values: Any) -> Filters:
        return _filters_from(values)

    parameters = [
        inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation_of(each))
        for each in all_filters()
    ]
    build.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return build


def _filters_from(values: Mapping[str, Any]) -> Filters:
    given = {name: value for name, value in values.items() if value not in (None, [])}
    given_fields = {name: given[each.name] for name, each in field_filters().items() if each.name in given}
    wanted: dict[str, Any] = {}
    for descriptor in descriptors.DESCRIPTORS:
        ends = tuple(given.get(each.name) for each in filter_table.of_descriptor(descriptor))
        if any(value is not None for value in ends):
            wanted[descriptor.name] = ends if isinstance(descriptor, descriptors.Number) else ends[0]
    return Filters(**given_fields, descriptors=wanted)


@dataclass(frozen=True, kw_only=True)
class Variety:
    """How much a list may repeat itself. A cap of 0 is none."""

    all_copies: bool = False
    """List every copy of a song, the seeds' too."""
    max_per_artist: int = 0
    max_per_album: int = 0

    def __post_init__(self) -> None:
        check_fields(self)
        check_counts(max_per_artist=self.max_per_artist, max_per_album=self.max_per_album)


def _listed(given: Any) -> tuple[Any, ...]:
    """Return the values of a filter that takes none, one or several."""
    if given is None:
        return ()
    return (given,) if isinstance(given, str | os.PathLike) else tuple(given)


def _phrases(given: str | Sequence[str] | None) -> tuple[str, ...]:
    return tuple(phrase for phrase in _listed(given) if phrase.strip())


def _bounds(subject: str, declared: Filter, low: float | None, high: float | None) -> Bounds:
    given = [end for end in (low, high) if end is not None]
    if not all(declared.lowest <= end <= declared.highest for end in given):
        raise ArgumentError(
            f"the {subject} must lie between {declared.lowest:g} and {declared.highest:g}; correct the filter"
        )
    if given != sorted(given):
        raise ArgumentError(f"the least {subject} is above the greatest; swap them")
    return low, high


def _field_bounds(filters: Filters, name: str) -> Bounds:
    """Return the checked values of the fields min_NAME and max_NAME. There need not be the second."""
    low = getattr(filters, f"min_{name}")
    high = getattr(filters, f"max_{name}", None)
    return _bounds(name.replace("_", " "), field_filters()[f"min_{name}"], low, high)


def resolve_descriptor(name: str) -> descriptors.Descriptor:
    if descriptor := descriptors.named(name):
        return descriptor
    known = ", ".join(each.name for each in descriptors.DESCRIPTORS)
    raise ArgumentError(f'no descriptor is called "{name}"; choose from {known}')


def resolve_label(descriptor: descriptors.Label, given: str) -> str:
    if label := descriptor.read(given):
        return label
    remedy = descriptor.advice or f"choose from {', '.join(descriptor.labels)}"
    raise ArgumentError(f'no {descriptor.name} is called "{given}"; {remedy}')


def _number_bounds(descriptor: descriptors.Number, wanted: tuple[Any, ...]) -> Bounds:
    if len(wanted) != 2 or any(isinstance(end, str) for end in wanted):
        raise ArgumentError(f"`descriptors=` takes (least, greatest) for {descriptor.name}; give numbers, or None")
    declared, _ = filter_table.of_descriptor(descriptor)
    return _bounds(descriptor.name, declared, *wanted)


def _descriptor_selection(filters: Filters) -> Selection:
    """Return the selection that the filters of descriptors make alone."""
    bounds = []
    labels = []
    for name, given in filters.descriptors.items():
        descriptor = resolve_descriptor(name)
        wanted = _listed(given)
        if all(value is None for value in wanted):
            continue
        if isinstance(descriptor, descriptors.Number):
            low, high = _number_bounds(descriptor, wanted)
            factors = (1, 0.5, 2) if filters.half_double and descriptor is descriptors.TEMPO else (1,)
            bounds.append((name, tuple((low and low * factor, high and high * factor) for factor in factors)))
        else:
            labels.append((name, tuple(resolve_label(descriptor, str(label)) for label in wanted)))
    return Selection(descriptor_bounds=tuple(bounds), descriptor_labels=tuple(labels))


def selection_of(store: Store, filters: Filters | None, words: str = "") -> Selection:
    """Check the filters, resolve their instrument names and folders, and return them in the store's form."""
    filters = filters or Filters()
    min_share, _ = _field_bounds(filters, "share")
    only = resolve_instruments(store, filters.only)
    any_of = resolve_instruments(store, filters.any_of)
    mostly = resolve_instruments(store, filters.mostly)
    required = resolve_instruments(store, filters.instruments) + only
    if min_share is not None and not mostly:
        mostly = required
        if not mostly:
            raise ArgumentError("a share is that of an instrument; name one with `mostly=`")
    required += mostly
    excluded = resolve_instruments(store, filters.without)
    if filters.drums is True:
        required += (DRUMS,)
    elif filters.drums is False:
        excluded += (DRUMS,)
    required = tuple(dict.fromkeys(required))
    folders = [routes.folder_contents(store, folder) for folder in _listed(filters.folder)]
    return replace(
        _descriptor_selection(filters),
        words=words.strip(),
        required=required,
        any_of=any_of,
        allowed=allowed_with(required + any_of) if only else None,
        mostly=mostly,
        min_share=(MOST_OF_A_TRACK if min_share is None else min_share) if mostly else 0,
        excluded=excluded,
        drum_share=_field_bounds(filters, "drum_share"),
        year=_field_bounds(filters, "year"),
        duration=_field_bounds(filters, "duration"),
        artist=_phrases(filters.artist),
        album=_phrases(filters.album),
        genre=_phrases(filters.genre),
        folder=tuple(path for path, _ in folders),
        linked_files=tuple(file for _, linked_files in folders for file in linked_files),
        has_score=filters.has_score,
        without_artists=_phrases(filters.without_artists),
        without_genres=_phrases(filters.without_genres),
        without_folders=tuple(routes.folder_contents(store, folder) for folder in _listed(filters.without_folders)),
    )


def with_timelines(folder: Path, filters: Filters | None, *, always: bool = False) -> None:
    """Before a search that goes by when instruments play, fill in what a library of format 1 or 2 lacks for that.

    This is the one search that writes. It could otherwise answer only by unpacking every result, every time.
    """
    if not always and not (filters and (filters.mostly or filters.min_share is not None)):
        return
    with open_store(folder) as store:
        if not old_formats.lacks_timelines(store):
            return
        try:
            upgrading.fill_timelines(store)
        except Exception as error:
            is_migrated = store.format_version() == len(schema.MIGRATIONS)  # or else it lacks the very table
            if is_migrated and not is_read_only(error):
                raise
            raise TimbrelError(
                "this search must first add to the library, which cannot be written here; "
                "run `timbrel index` on it once where it can"
            ) from error
