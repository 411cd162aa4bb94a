"""The public options of searches, `Filters` and `Variety`, and the translation of filters for the store."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...dsp.vocabulary import DRUMS
from ...store.database import Store
from ...store.selection import Selection
from ..arguments import StrPath, check_counts
from ..errors import TimbrelError
from . import routes
from .instrument_names import resolve_instruments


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
    required = resolve_instruments(store, filters.instruments)
    excluded = resolve_instruments(store, filters.without)
    if filters.drums is True:
        required += (DRUMS,)
    elif filters.drums is False:
        excluded += (DRUMS,)
    folder, linked_files = (None, ()) if filters.folder is None else routes.folder_contents(store, filters.folder)
    return Selection(
        words=words.strip(),
        required=required,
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
    )
