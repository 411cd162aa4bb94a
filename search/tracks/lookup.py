"""Work out which track a user means, and get at its analysis whether or not it is indexed."""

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
EMPTY_LIBRARY = "the library is empty; add music with `timbrel index FOLDER`"


def resolve(store: Store, reference: TrackRef) -> TrackRow:
    """Find a track. For a file that is not indexed, the row's id and summary are empty, and so may its sound be."""
    if isinstance(reference, Track):
        reference = reference.id or reference.path
    if isinstance(reference, int):
        return _by_id(store, reference) or _fail(store, f"no track has the id {reference}; `timbrel find` lists ids")
    given = os.fspath(reference)
    is_number = isinstance(reference, str) and given.isascii() and given.isdigit() and len(given) < 18
    if row := (is_number and _by_id(store, int(given))) or _by_path(store, given):
        return row
    is_path = not isinstance(reference, str) or file_types.suffix(os.fsencode(given)) in file_types.AUDIO_SUFFIXES
    if not is_path and given.strip() and (row := _by_words(store, given)):
        return row
    if os.path.isdir(given):
        raise TimbrelError(f"{given} is a folder; name one track, or filter with --folder")
    if is_path or os.path.isabs(given):
        raise TimbrelError(f"{given} does not exist; check the path")
    return _fail(store, f'no track matches "{given}"; try fewer words, or look with `timbrel find`')


def _fail(store: Store, message: str) -> TrackRow:
    raise UnknownTrackError(message if query.track_ids(store, Selection(), limit=1) else EMPTY_LIBRARY)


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
    return _unindexed(store, path) if os.path.isfile(path) else None


def _by_words(store: Store, words: str) -> TrackRow | None:
    ids = query.track_ids(store, Selection(words=words))
    titled = query.track_ids(store, Selection(title=words), limit=_EXAMINED_CANDIDATES)
    rows = list(query.track_rows(store, list(dict.fromkeys(titled + ids[:_EXAMINED_CANDIDATES]))))
    wanted = sorted(text.words_of(words))

    def is_named(row: TrackRow) -> bool:
        track = track_of(row)
        return wanted in (sorted(text.words_of(name)) for name in (track.label, track.title or "", track.path.stem))

    exact = [row for row in rows if is_named(row)]
    count = len(exact or ids)
    return _only(exact or rows, f'"{words}" matches {count} tracks; add words, or name one by its id') if rows else None


def _only(rows: list[TrackRow], complaint: str) -> TrackRow:
    """Return the first of several copies of one recording."""
    if len({row.sound for row in rows}) > 1:
        raise AmbiguousTrackError(complaint, [track_of(row) for row in rows[:LISTED_CANDIDATES]])
    return rows[0]


def _unindexed(store: Store, path: bytes) -> TrackRow:
    with errors_naming(path):
        identity = tasks.identify(path)
        if identity is None:
            raise SoundError("not an audio file; name a recording")
    span = sounds.Span(identity.digest, 0.0, None)
    sound = sounds.find(store, span)
    duration = identity.seconds if sound is None else sounds.duration(store, sound)
    stamp = stamp_of(os.stat(path))
    return TrackRow(0, sound or 0, path, stamp, 0, span, duration, identity.tags, {})


def existing_path(row: TrackRow) -> Path:
    """Return the path of a track whose audio is about to be read."""
    path = tasks.as_path(row.path)
    if not path.is_file():
        raise TimbrelError(f"{path} is not there; connect its drive, or run `timbrel index` if it has moved")
    return path
