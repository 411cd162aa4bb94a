"""The public options of searches, `Filters` and `Variety`, and the translation of filters for the store."""

import math
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...dsp.vocabulary import DRUMS, with_relatives
from ...indexer import summaries
from ...store.database import Store
from ...store.selection import Selection
from ...store.tables import timelines
from ..arguments import StrPath, as_list, check_counts
from ..connection import open_store
from ..errors import TimbrelError
from . import routes
from .instrument_names import resolve_instruments

MOST_OF_A_TRACK = 0.5


@dataclass(frozen=True, kw_only=True)
class Filters:
    """Conditions that must all hold. Ranges include both ends, and durations are in seconds.

    `artist`, `album` and `genre` match whole words of the tag, whatever their case, accents and punctuation.
    """

    instruments: Sequence[str] = ()
    without: Sequence[str] = ()
    drums: bool | None = None
    min_drum_share: float | None = None
    max_drum_share: float | None = None
    artist: str | None = None
    album: str | None = None
    genre: str | None = None
    min_year: int | None = None
    max_year: int | None = None
    min_duration: float | None = None
    max_duration: float | None = None
    folder: StrPath | None = None
    has_score: bool | None = None
    any_of: Sequence[str] = ()
    """A track must have at least one of these."""
    only: Sequence[str] = ()
    """A track must have all of these, and nothing but their families, their members and what other filters ask for."""
    mostly: Sequence[str] = ()
    """Each of these must play for `min_share` of a track."""
    min_share: float | None = None
    """By default a half. If it is given without `mostly`, it holds for `instruments` and `only`."""
    without_artists: Sequence[str] = ()
    without_genres: Sequence[str] = ()
    without_folders: Sequence[StrPath] = ()


@dataclass(frozen=True, kw_only=True)
class Variety:
    """How much a list may repeat itself. A cap of 0 is none."""

    all_copies: bool = False
    """List every copy of a song, the seeds' too."""
    max_per_artist: int = 0
    max_per_album: int = 0

    def __post_init__(self) -> None:
        check_counts(max_per_artist=self.max_per_artist, max_per_album=self.max_per_album)


def _check_range(name: str, low: float | None, high: float | None, largest: float) -> None:
    given = [end for end in (low, high) if end is not None]
    if not all(0 <= end <= largest for end in given):
        raise TimbrelError(f"a {name} lies between 0 and {largest}; correct the filter")
    if given != sorted(given):
        raise TimbrelError(f"the least {name} is above the greatest; swap them")


def selection_of(store: Store, filters: Filters | None, words: str = "") -> Selection:
    """Check the filters, resolve their instrument names and folder, and return them in the store's form."""
    filters = filters or Filters()
    _check_range("drum share", filters.min_drum_share, filters.max_drum_share, largest=1)
    _check_range("year", filters.min_year, filters.max_year, largest=9999)
    _check_range("duration", filters.min_duration, filters.max_duration, largest=math.inf)
    _check_range("share", filters.min_share, None, largest=1)
    only = resolve_instruments(store, filters.only)
    any_of = resolve_instruments(store, filters.any_of)
    mostly = resolve_instruments(store, filters.mostly)
    required = resolve_instruments(store, filters.instruments) + only
    if filters.min_share is not None and not mostly:
        mostly = required
        if not mostly:
            raise TimbrelError("a share is that of an instrument; name one with --mostly")
    required += mostly
    excluded = resolve_instruments(store, filters.without)
    if filters.drums is True:
        required += (DRUMS,)
    elif filters.drums is False:
        excluded += (DRUMS,)
    required = tuple(dict.fromkeys(required))
    folder, linked_files = (None, ()) if filters.folder is None else routes.folder_contents(store, filters.folder)
    return Selection(
        words=words.strip(),
        required=required,
        any_of=any_of,
        allowed=with_relatives(required + any_of) if only else None,
        mostly=mostly,
        min_share=(MOST_OF_A_TRACK if filters.min_share is None else filters.min_share) if mostly else 0,
        excluded=excluded,
        drum_share=(filters.min_drum_share, filters.max_drum_share),
        year=(filters.min_year, filters.max_year),
        duration=(filters.min_duration, filters.max_duration),
        artist=filters.artist,
        album=filters.album,
        genre=filters.genre,
        folder=folder,
        linked_files=linked_files,
        has_score=filters.has_score,
        without_artists=tuple(artist for artist in as_list(filters.without_artists) if artist.strip()),
        without_genres=tuple(genre for genre in as_list(filters.without_genres) if genre.strip()),
        without_folders=tuple(routes.folder_contents(store, each) for each in as_list(filters.without_folders)),
    )


def with_timelines(folder: Path, filters: Filters | None, *, always: bool = False) -> None:
    """Before a search that goes by when instruments play, fill in what a library of format 1 or 2 lacks for that."""
    if not always and not (filters and (filters.mostly or filters.min_share is not None)):
        return
    with open_store(folder) as store:
        if timelines.are_filled(store):
            return
        try:
            summaries.fill_timelines(store)
        except sqlite3.OperationalError as error:
            raise TimbrelError(
                "this search must first add to the library, which cannot be written here; "
                "run `timbrel index` on it once where it can"
            ) from error
