"""Work out the tracks that a seed stands for: one, or those of an album, a folder or a playlist."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from ...indexer import file_types
from ...store import query, text
from ...store.database import Store
from ...store.query import TrackRow
from ...store.selection import Selection
from ...store.tags.albums import album_keys, album_name, album_title
from ..arguments import input_path
from ..errors import AmbiguousTrackError, TimbrelError, UnknownTrackError, UnreadableFileError, errors_naming
from ..track import Track, track_of
from . import lookup, routes
from .lookup import OnChoice, TrackRef


@dataclass(frozen=True)
class Seed:
    """What a list starts from, as `Library.seed` found it. It keeps its meaning while the library changes."""

    name: str
    """In words for people, such as "the album Blue"."""
    ids: list[int] = field(repr=False)
    """The tracks that it stands for. A file that is not indexed has the id 0."""
    row: TrackRow | None = field(default=None, repr=False)
    """Not public. Set if the seed is a single track."""


SeedRef = TrackRef | Sequence[Track | int] | Seed
"""What names a track; a folder, a playlist or an album; or some tracks that count as one seed."""
Scope = Literal["album", "folder"]

ALBUM_PREFIX = "album:"
_PLAYLIST_SUFFIXES = (b"m3u", b"m3u8", b"pls", b"xspf")
_EXAMINED_TRACKS = 5000  # that have the words by which an album is named


def _keys(row: TrackRow) -> set[tuple[str, str]]:
    return album_keys(row.tags, os.fsdecode(os.path.dirname(row.path)).replace(os.sep, "/"))


def _albums_among(rows: list[TrackRow]) -> list[list[TrackRow]]:
    albums: list[list[TrackRow]] = []
    by_key: dict[tuple[str, str], list[TrackRow]] = {}
    for row in rows:
        album = next((by_key[key] for key in sorted(_keys(row)) if key in by_key), [])
        if not album:
            albums.append(album)
        album.append(row)
        by_key |= dict.fromkeys(_keys(row), album)
    return albums


def _rows(store: Store, selection: Selection) -> list[TrackRow]:
    return list(query.track_rows(store, query.track_ids(store, selection, limit=_EXAMINED_TRACKS)))


def album_of(store: Store, row: TrackRow) -> Seed:
    """Return the album that a track is on. Without an album tag, that is the rest of its folder."""
    candidates = _rows(store, Selection(folder=(os.path.dirname(row.path),)))
    if album_name(row.tags):
        candidates += _rows(store, Selection(album=(album_title(row.tags),)))
    album = _albums_among([row, *candidates])[0]
    title = track_of(row).album
    name = f"the album {title}" if title else f"the folder {track_of(row).path.parent}"
    return Seed(name, list(dict.fromkeys(each.id for each in album)))


def _names_album(row: TrackRow, words: str) -> bool:
    """Tell whether `words` are the whole title of a track's album, alone or with its artist."""
    title = album_name(row.tags)
    artists = [text.name_key(name) for tag in ("album_artist", "artist") for name in row.tags.get(tag, [])]
    spellings = {title, *(artist + title for artist in artists), *(title + artist for artist in artists)}
    return bool(title) and text.name_key(words) in spellings


def _album_by_words(store: Store, words: str, *, whole_title: bool) -> Seed | None:
    rows = _rows(store, Selection(words=words))
    named = [row for row in rows if _names_album(row, words)]
    albums = _albums_among(named if named or whole_title else rows)
    if len(albums) > 1:
        examples = [track_of(album[0]) for album in albums[: lookup.LISTED_CANDIDATES]]
        complaint = f'"{words}" matches {len(albums)} albums; add the artist, or write album:ID with the id of a track'
        raise AmbiguousTrackError(complaint, examples)
    return album_of(store, albums[0][0]) if albums else None


def _named_album(store: Store, given: str, explain: OnChoice) -> Seed:
    """Find an album by its words, or by the id or the path of one of its tracks."""
    if group := _album_by_words(store, given, whole_title=True):
        return group
    try:
        return album_of(store, lookup.resolve(store, given, explain))
    except (AmbiguousTrackError, UnknownTrackError):
        if group := _album_by_words(store, given, whole_title=False):
            return group
        raise UnknownTrackError(f'no album matches "{given}"; try fewer words, or look with `timbrel find`') from None


def _folder(store: Store, given: str) -> Seed | None:
    for path in (given, *routes.from_music_folders(store, given)):
        if os.path.isdir(input_path(path)) or os.path.isabs(given):
            folder, linked_files = routes.folder_contents(store, path)
            if ids := query.track_ids(store, Selection(folder=(folder,), linked_files=linked_files)):
                return Seed(f"the folder {os.fsdecode(folder)}", ids)
    return None


def _playlist_file(store: Store, given: str, explain: OnChoice) -> Seed:
    from ...indexer.metadata.playlist_reader import LARGEST_BYTES
    from .playlist_files import listed_tracks

    path = input_path(given)
    if not os.path.isfile(path):
        raise UnreadableFileError(f"{given} does not exist; check the path")
    with errors_naming(given), open(path, "rb") as file:
        listed = listed_tracks(store, file.read(LARGEST_BYTES + 1), os.path.dirname(path))
    if listed.ambiguous and not listed.ids:
        raise TimbrelError(f"{given}: {listed.left_out()}; add their folders to their paths")
    if not listed.ids:
        raise TimbrelError(f"{given} lists no track of the library; check its paths, or index their folder")
    if listed.unknown and explain:
        explain(f"{given}: {listed.left_out()}")
    return Seed(f"the playlist {os.path.basename(given)}", listed.ids)


def _several(store: Store, given: str) -> Seed | None:
    """Find what a name that is no single track stands for."""
    if rows := lookup.indexed_at(store, given):  # a cue sheet, or the file that it divides
        return Seed(f"the tracks of {os.path.basename(given)}", [row.id for row in rows])
    return _folder(store, given) or _album_by_words(store, given, whole_title=True)


def around(store: Store, row: TrackRow, scope: Scope) -> Seed:
    """Return the album or the folder of a track."""
    folder = _folder(store, os.fsdecode(os.path.dirname(row.path))) if scope == "folder" else None
    return folder or album_of(store, row)


def resolve(store: Store, seed: SeedRef, explain: OnChoice) -> Seed:
    """Find a seed's tracks. A name that fits one track means that track."""
    if isinstance(seed, Sequence) and not isinstance(seed, str):
        ids = [each.id or 0 if isinstance(each, Track) else each for each in seed]
        return Seed(f"these {len(ids):,} tracks", ids)
    if isinstance(seed, Seed):
        return seed
    given = "" if isinstance(seed, Track | int) else os.fspath(seed)
    if isinstance(seed, str) and seed.lower().startswith(ALBUM_PREFIX):
        return _named_album(store, seed[len(ALBUM_PREFIX) :].strip(), explain)
    if file_types.suffix(os.fsencode(given)) in _PLAYLIST_SUFFIXES:
        return _playlist_file(store, given, explain)
    is_plainly_a_path = not isinstance(seed, str) or "/" in given or os.sep in given or given in (".", "..")
    if given and is_plainly_a_path and os.path.isdir(given) and (group := _folder(store, given)):
        return group
    try:
        row = lookup.playable_copy(store, lookup.resolve(store, seed, explain))
    except TimbrelError as error:
        if given.strip() and "\0" not in given and (group := _several(store, given)):
            return group
        if os.path.isdir(given):
            raise TimbrelError(f"{given} has no indexed track; add it with `timbrel index`") from error
        raise
    return Seed(track_of(row).label if row.id else os.fsdecode(row.path), [row.id], row)
