"""Work out which track a user means by an id, a path or some words."""

import os
import re
from collections.abc import Callable
from itertools import chain
from pathlib import Path

from ...dsp.errors import SoundError
from ...indexer import file_types, tasks
from ...indexer.scanning.crawl import is_unchanged, stamp_of
from ...store import query, text
from ...store.database import Store
from ...store.query import TrackRow
from ...store.selection import Selection
from ...store.tables import sounds
from ..arguments import StrPath, input_path
from ..errors import AmbiguousTrackError, ArgumentError, UnknownTrackError, UnreadableFileError, errors_naming
from ..track import Track, track_of
from . import routes

TrackRef = Track | int | StrPath
"""A track, its id, its path (indexed or not), or words from its tags."""
OnChoice = Callable[[str], None] | None

LISTED_CANDIDATES = 10
_MPD_CUE_TRACK = re.compile(r"(?P<sheet>.+)[/\\]track(?P<number>[0-9]{3,4})", re.DOTALL)
_EXAMINED_CANDIDATES = 500
_LONGEST_ID = 17  # digits; a longer number might not fit SQLite's integers
EMPTY_LIBRARY = "the library is empty; add music with `timbrel index FOLDER`"


def resolve(store: Store, reference: TrackRef, explain: OnChoice = None) -> TrackRow:
    """Find a track. For a file that is not indexed, the row's id and summary are empty, and so may its sound be.

    If the reference could mean another track as well, `explain` is told in one line which was taken.
    """
    if isinstance(reference, Track):
        reference = reference.id or reference.path
    if isinstance(reference, int):
        if row := _by_id(store, reference):
            return row
        raise _unknown_track(store, f"no track has the id {reference}; `timbrel find` lists ids")

    # A string is tried as an id, as a path, and as words. A Path object is only a path.
    given = os.fspath(reference)
    is_string = isinstance(reference, str)
    is_path = not is_string or file_types.suffix(os.fsencode(given)) in file_types.AUDIO_SUFFIXES
    row = _by_id(store, int(given)) if is_string and _could_be_id(given) else None
    if row := row or _by_path(store, given):
        if explain and not is_path:
            _explain_choice(store, given, row, query.tracks_titled(store, given), explain)
        return row
    if not is_path and given.strip():
        row = _by_words(store, given, explain)
        if row:
            return row

    if os.path.isdir(given):
        raise ArgumentError(f"{given} is a folder; name one track, or filter with `folder=`")
    if is_path or os.path.isabs(given):
        raise UnreadableFileError(f"{given} does not exist; check the path")
    raise _unknown_track(store, f'no track matches "{given}"; try fewer words, or look with `timbrel find`')


def _named(row: TrackRow) -> str:
    label = track_of(row).label
    return f"{label} (id {row.id})" if row.id else os.fsdecode(row.path)


def _explain_choice(
    store: Store, given: str, taken: TrackRow, candidates: list[int], explain: Callable[[str], None]
) -> None:
    """Say which track was taken, if any of the `candidates` is not a copy of it."""
    copies = set(query.tracks_of_sound(store, taken.sound))
    others = [track for track in candidates if track not in copies]
    if others:
        (first,) = query.track_rows(store, others[:1])
        more = f" or {len(others) - 1:,} more" if len(others) > 1 else ""
        explain(f'"{given}" is taken as {_named(taken)}; it could also mean {_named(first)}{more}')


def _could_be_id(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) <= _LONGEST_ID


def _unknown_track(store: Store, message: str) -> UnknownTrackError:
    """Make the error for a track that was not found. If the library is empty, it says that instead."""
    has_tracks = query.track_ids(store, Selection(), limit=1)
    return UnknownTrackError(message if has_tracks else EMPTY_LIBRARY)


def _by_id(store: Store, number: int) -> TrackRow | None:
    return next(query.track_rows(store, [number]), None)


def _rows_at(store: Store, given: str) -> list[TrackRow]:
    """Return the tracks of the indexed file or cue sheet that a path leads to, or the cue track that MPD calls so."""
    for path in routes.listed_paths(store, given):
        if ids := query.tracks_at(store, path):
            return list(query.track_rows(store, ids))
    cue_track = _MPD_CUE_TRACK.fullmatch(given)
    if not cue_track or os.path.isfile(given):
        return []
    wanted = int(cue_track["number"])
    rows = _rows_at(store, cue_track["sheet"])
    numbered = [row for row in rows if row.cue_number == wanted]
    whole_files = [row for row in rows if not row.cue_number and track_of(row).track_number == wanted]
    return (numbered + whole_files)[:1]


def indexed_at(store: Store, given: str, folder: str | None = "") -> list[TrackRow]:
    """Return the tracks at a path or a file: address. A relative path starts at `folder`, or at a music folder."""
    if "\0" in given:
        return []
    if given.startswith("file://"):
        given = routes.path_of_address(given)
    own = [] if folder is None and not os.path.isabs(given) else [os.path.join(folder or "", given)]
    paths = chain(own, routes.from_music_folders(store, given))
    return next(filter(None, (_rows_at(store, path) for path in paths)), [])


def _by_own_path(store: Store, given: str) -> TrackRow | None:
    """Find a track by a path that is absolute, or starts at the working folder."""
    path = input_path(given)
    rows = _rows_at(store, given)
    if not rows and (twin := routes.listed_twin(store, path)):
        rows = list(query.track_rows(store, query.tracks_at(store, twin)))
    if rows and (is_unchanged(rows[0].path, rows[0].stamp) or not os.path.exists(rows[0].path)):
        return _only(rows, f"a cue sheet divides {given} into {len(rows)} tracks; name one by its id")
    if os.path.isfile(path):
        return _unindexed(store, path)
    return None


def _by_path(store: Store, given: str) -> TrackRow | None:
    """Find a track by any of its paths: also by its file: address, and by its path from a music folder."""
    if "\0" in given:
        return None
    if given.startswith("file://"):
        given = routes.path_of_address(given)
    if row := _by_own_path(store, given):
        return row
    found = [_by_own_path(store, path) for path in routes.from_music_folders(store, given)]
    rows = [row for row in found if row]
    return _only(rows, f"{given} is in {len(rows)} of your music folders; give its whole path") if rows else None


def _names_of(row: TrackRow) -> set[str]:
    """Return all spellings of a track's label, title and file name."""
    track = track_of(row)
    return {spelling for name in (track.label, track.title or "", track.path.stem) for spelling in text.spellings(name)}


def _exact_matches(rows: list[TrackRow], words: str) -> list[TrackRow]:
    """Return the rows whose whole label, title or file name is `words`; failing that, those words in another order."""
    wanted = set(text.spellings(words))
    names = {row.id: _names_of(row) for row in rows}
    if in_order := [row for row in rows if wanted & names[row.id]]:
        return in_order
    wanted_words = [sorted(spelling.split()) for spelling in wanted]
    return [row for row in rows if any(sorted(name.split()) in wanted_words for name in names[row.id])]


def _by_words(store: Store, words: str, explain: OnChoice) -> TrackRow | None:
    """Find the one track that matches. An exact match wins over tracks that only contain the words."""
    matching_ids = query.track_ids(store, Selection(words=words))
    title_ids = query.track_ids(store, Selection(title=(words,)), limit=_EXAMINED_CANDIDATES)
    whole_title_ids = query.tracks_titled(store, words)[:_EXAMINED_CANDIDATES]
    candidate_ids = list(dict.fromkeys(whole_title_ids + title_ids + matching_ids[:_EXAMINED_CANDIDATES]))
    rows = list(query.track_rows(store, candidate_ids))
    if not rows:
        return None
    exact = _exact_matches(rows, words)
    count = len(exact or matching_ids)
    row = _only(exact or rows, f'"{words}" matches {count} tracks; add words, or name one by its id')
    if explain:
        _explain_choice(store, words, row, list(dict.fromkeys(title_ids + matching_ids)), explain)
    return row


def _first_playable(rows: list[TrackRow]) -> TrackRow:
    return next((row for row in rows if os.path.isfile(row.path)), rows[0])


def _only(rows: list[TrackRow], complaint: str) -> TrackRow:
    """Return a row if all are copies of one recording; otherwise raise `complaint`."""
    if len({row.sound for row in rows}) > 1:
        raise AmbiguousTrackError(complaint, [track_of(row) for row in rows[:LISTED_CANDIDATES]])
    return _first_playable(rows)


def playable_copy(store: Store, row: TrackRow) -> TrackRow:
    """Return a track, or if its file is not there, one with the same audio whose file is."""
    if os.path.isfile(row.path):
        return row
    return _first_playable([row, *query.track_rows(store, query.tracks_of_sound(store, row.sound))])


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
        raise UnreadableFileError(f"{path} is not there; connect its drive, or run `timbrel index` if it has moved")
    return path
