"""Work out which track a user means by an id, a path or some words."""

import os
from pathlib import Path

from ...dsp.errors import SoundError
from ...indexer import file_types, tasks
from ...indexer.crawl import is_unchanged, stamp_of
from ...store import query, text
from ...store.database import Store
from ...store.query import Selection, TrackRow
from ...store.tables import sounds
from ..arguments import StrPath, real_path, typed_path
from ..errors import AmbiguousTrackError, TimbrelError, UnknownTrackError, errors_naming
from ..track import Track, track_of

TrackRef = Track | int | StrPath
"""A track, its id, its path (indexed or not), or words from its tags."""

LISTED_CANDIDATES = 10
_EXAMINED_CANDIDATES = 500
_LONGEST_ID = 17  # digits; a longer number might not fit SQLite's integers
EMPTY_LIBRARY = "the library is empty; add music with `timbrel index FOLDER`"


def resolve(store: Store, reference: TrackRef) -> TrackRow:
    """Find a track. For a file that is not indexed, the row's id and summary are empty, and so may its sound be."""
    if isinstance(reference, Track):
        reference = reference.id or reference.path
    if isinstance(reference, int):
        if row := _by_id(store, reference):
            return row
        raise _unknown_track(store, f"no track has the id {reference}; `timbrel find` lists ids")

    # A string is tried as an id, as a path, and as words. A Path object is only a path.
    given = os.fspath(reference)
    is_string = isinstance(reference, str)
    if is_string and _could_be_id(given):
        row = _by_id(store, int(given))
        if row:
            return row
    if row := _by_path(store, given):
        return row
    is_path = not is_string or file_types.suffix(os.fsencode(given)) in file_types.AUDIO_SUFFIXES
    if not is_path and given.strip():
        row = _by_words(store, given)
        if row:
            return row

    if os.path.isdir(given):
        raise TimbrelError(f"{given} is a folder; name one track, or filter with --folder")
    if is_path or os.path.isabs(given):
        raise TimbrelError(f"{given} does not exist; check the path")
    raise _unknown_track(store, f'no track matches "{given}"; try fewer words, or look with `timbrel find`')


def _could_be_id(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) <= _LONGEST_ID


def _unknown_track(store: Store, message: str) -> UnknownTrackError:
    """Make the error for a track that was not found. If the library is empty, it says that instead."""
    has_tracks = query.track_ids(store, Selection(), limit=1)
    return UnknownTrackError(message if has_tracks else EMPTY_LIBRARY)


def _by_id(store: Store, number: int) -> TrackRow | None:
    return next(query.track_rows(store, [number]), None)


def _by_path(store: Store, given: str) -> TrackRow | None:
    if "\0" in given:
        return None
    path = real_path(given)
    ids = query.tracks_at(store, path) or query.tracks_at(store, typed_path(given))
    rows = list(query.track_rows(store, ids))
    if rows and (is_unchanged(path, rows[0].stamp) or not os.path.exists(path)):
        return _only(rows, f"a cue sheet divides {given} into {len(rows)} tracks; name one by its id")
    if os.path.isfile(path):
        return _unindexed(store, path)
    return None


def _is_exact_match(row: TrackRow, words: str) -> bool:
    """Tell whether `words`, in any order, are the whole of the track's label, title or file name."""
    track = track_of(row)
    wanted = sorted(text.words_of(words))
    names = (track.label, track.title or "", track.path.stem)
    return any(sorted(text.words_of(name)) == wanted for name in names)


def _by_words(store: Store, words: str) -> TrackRow | None:
    """Find the one track that matches. An exact match wins over tracks that only contain the words."""
    matching_ids = query.track_ids(store, Selection(words=words))
    title_ids = query.track_ids(store, Selection(title=words), limit=_EXAMINED_CANDIDATES)
    candidate_ids = list(dict.fromkeys(title_ids + matching_ids[:_EXAMINED_CANDIDATES]))
    rows = list(query.track_rows(store, candidate_ids))
    if not rows:
        return None
    exact = [row for row in rows if _is_exact_match(row, words)]
    count = len(exact or matching_ids)
    return _only(exact or rows, f'"{words}" matches {count} tracks; add words, or name one by its id')


def _only(rows: list[TrackRow], complaint: str) -> TrackRow:
    """Return the first row if all are copies of one recording; otherwise raise `complaint`."""
    if len({row.sound for row in rows}) > 1:
        raise AmbiguousTrackError(complaint, [track_of(row) for row in rows[:LISTED_CANDIDATES]])
    return rows[0]


def _unindexed(store: Store, path: bytes) -> TrackRow:
    """Make a row for a file that is not indexed as it is now. The library may still know its audio."""
    with errors_naming(path):
        identity = tasks.identify(path)
        if identity is None:
            raise SoundError("not an audio file; name a recording")
    span = sounds.Span(identity.digest, 0.0, None)
    sound = sounds.find(store, span)
    duration = identity.seconds if sound is None else sounds.duration(store, sound)
    return TrackRow(
        id=0,
        sound=sound or 0,
        path=path,
        stamp=stamp_of(os.stat(path)),
        cue_number=0,
        span=span,
        duration=duration,
        tags=identity.tags,
        summary={},
    )


def existing_path(row: TrackRow) -> Path:
    """Return the path of a track whose audio is about to be read."""
    path = tasks.as_path(row.path)
    if not path.is_file():
        raise TimbrelError(f"{path} is not there; connect its drive, or run `timbrel index` if it has moved")
    return path
