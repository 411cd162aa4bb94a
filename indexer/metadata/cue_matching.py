"""Match a folder's cue sheets with its audio files, and turn them into each file's tracks."""

import contextlib
import json
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import astuple, dataclass, field, replace
from typing import NamedTuple

from ...dsp.descriptors import tag_keys
from ...store.tables.tracks import LEAD_IN
from ...store.tags.albums import FIRST_IN_FILE
from ...store.tags.values import Tags, is_placeholder
from ...store.text import fold, stem_of, words_of
from .. import file_types
from . import cue_encoding, cue_parser
from .cue_parser import CueTrack, SheetError
from .merging import merge

SHORTEST_LEAD_IN = 1.0  # seconds before a file's first cue track; many CDs have half a second of nothing there
_OF_ONE_TRACK = ("title", "track")  # tags of a whole file that its cue tracks do not share


def unusable(cause: object) -> str:
    """Return the warning for a sheet that cannot be used."""
    return f"the cue sheet is not used, since {cause}; its audio is indexed whole until you correct it"


def _printable(written_name: str) -> str:
    """Return a name from a sheet as it can stand in a message of one line."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", written_name[:200])


def _to_json(tracks: list[CueTrack], sheet_name: bytes) -> str:
    """Serialise a file's tracks. Each has the sheet's name among its tags, for players that go by it."""
    sheet_tag = {"sheet": [os.fsdecode(sheet_name)]}
    rows = [astuple(replace(track, tags=track.tags | sheet_tag)) for track in tracks]
    return json.dumps(rows, separators=(",", ":"))


def _embedded_tracks(text: str | None) -> list[CueTrack]:
    tracks_by_file = cue_parser.parse(text) if text else {}
    if len(tracks_by_file) != 1:  # rippers put the sheet of a whole album into each of its files
        return []
    (tracks,) = tracks_by_file.values()
    return tracks


def chosen(beside: str | None, embedded: str | None) -> list[CueTrack]:
    """Return a file's cue tracks from the sheet beside it, or else from the one inside it.

    `beside` is a value of `FolderSheets.cuts`. `embedded` is a sheet's text, and may raise SheetError. If both have
    as many tracks, the embedded one fills in tags.
    """
    if not beside:
        return _embedded_tracks(embedded)
    tracks = [CueTrack(*fields) for fields in json.loads(beside)]
    with contextlib.suppress(SheetError):
        inner_tracks = _embedded_tracks(embedded)
        if len(inner_tracks) == len(tracks):
            return [replace(track, tags=merge(track.tags, inner.tags)) for track, inner in zip(tracks, inner_tracks)]
    return tracks


def _lead_in(first: CueTrack) -> CueTrack:
    """Make a track of the audio before a file's first cue track, such as a CD's hidden one."""
    tags = {name: values for name, values in first.tags.items() if name not in _OF_ONE_TRACK}
    number = int(first.tags["track"][0])
    own_tags = {"title": [f"Before track {number}"], "track": [str(max(0, number - 1))]}
    return CueTrack(LEAD_IN, 0.0, first.start, tags | own_tags)


def tracks_of(tags: Tags, cuts: list[CueTrack], of_cue_tracks: Mapping[int, Tags]) -> list[CueTrack]:
    """Combine a file's tags with its cue tracks, `cuts`. A file with one track stays whole, and its tags come first."""
    if len(cuts) < 2:
        return [CueTrack(0, 0.0, None, merge(tags, *(cut.tags for cut in cuts)))]
    of_one_track = {*_OF_ONE_TRACK, *tag_keys()}
    shared_tags = {name: values for name, values in tags.items() if name not in of_one_track}
    shared_tags[FIRST_IN_FILE] = cuts[0].tags["track"]
    title_as_album = {"album": tags["title"]} if "title" in tags else {}
    tracks = []
    for track in cuts:
        own_tags = of_cue_tracks.get(track.cue_number, {})
        default_title = {"title": [f"Track {track.cue_number}"]}
        tracks.append(replace(track, tags=merge(track.tags, own_tags, shared_tags, title_as_album, default_title)))
    if tracks[0].start >= SHORTEST_LEAD_IN:
        tracks.insert(0, _lead_in(tracks[0]))
    return tracks


class _NameKey(NamedTuple):
    """One form of a file's name, by which names are compared."""

    form: str
    value: bytes | str | tuple[str, ...]


def _name_keys(name: bytes) -> list[_NameKey]:
    """Return ever looser forms of a name: audio is often converted or renamed after its sheet was made."""
    stem = stem_of(name)
    return [
        _NameKey("exact", name),
        _NameKey("folded", fold(os.fsdecode(name))),
        _NameKey("stem", stem),
        _NameKey("words", tuple(words_of(stem))),
    ]


_NAME_FORMS = len(_name_keys(b""))


class _AudioNames:
    """The names of a folder's audio and video files, looked up by each of their forms."""

    def __init__(self, names: Collection[bytes]) -> None:
        audio = sorted(name for name in names if file_types.suffix(name) in file_types.AUDIO_SUFFIXES)
        video = sorted(name for name in names if file_types.suffix(name) in file_types.VIDEO_SUFFIXES)
        self._names = audio or video
        self._by_key = self._keyed(video) | self._keyed(audio)  # a name that fits both means the audio

    @staticmethod
    def _keyed(names: list[bytes]) -> dict[_NameKey, list[bytes]]:
        by_key: dict[_NameKey, list[bytes]] = {}
        for name in names:
            for key in _name_keys(name):
                by_key.setdefault(key, []).append(name)
        return by_key

    def match(self, written_name: str, sheet_name: bytes, *, only_file: bool) -> tuple[int, list[bytes]]:
        """Return how loosely a FILE line had to be taken, from 0 for exactly, and the files that it then names.

        A sheet's `only_file` may also be the one that is named like the sheet, or the folder's only one.
        """
        base_name = re.split(r"[/\\]", written_name)[-1]
        keys = _name_keys(base_name.encode(errors="replace"))
        if only_file:
            keys.append(_NameKey("exact", sheet_name[: -len(b".cue")]))  # as in album.flac.cue
            keys.append(_NameKey("stem", stem_of(sheet_name)))
        for looseness, key in enumerate(keys):
            if key in self._by_key:
                return looseness, self._by_key[key]
        if only_file and len(self._names) == 1:
            return len(keys), self._names
        return len(keys), []


class _MatchRank(NamedTuple):
    """How well a sheet fits a file. The lower rank is the better."""

    ignores_file_line: bool
    lacks_titles: bool
    looseness: int
    encoding_is_guessed: bool


def _lacks_titles(tracks: list[CueTrack]) -> bool:
    return all(is_placeholder("title", title) for track in tracks for title in track.tags.get("title", []))


@dataclass
class FolderSheets:
    """The result of reading one folder's sheets. Keys are file names."""

    cuts: dict[bytes, str] = field(default_factory=dict)
    """For each audio file that a sheet names, its tracks as JSON, which `chosen` reads."""
    warnings: dict[bytes, str | None] = field(default_factory=dict)
    """For every sheet, a warning or None."""


def _read_sheet(path: bytes, nearby_names: list[str]) -> tuple[dict[str, list[CueTrack]], str | None]:
    """Return the tracks of each FILE, and the code page if it was guessed. Raises SheetError."""
    with open(path, "rb") as file:
        data = file.read(cue_parser.LARGEST_BYTES + 1)
    cue_parser.check_size(data)
    text, guessed_page = cue_encoding.decode(data, nearby_names)
    return cue_parser.parse(text), guessed_page


def read_sheets(folder: bytes, names: Collection[bytes]) -> FolderSheets:
    """Read the sheets among the `names` in a folder. Where two name the same file, the better `_MatchRank` wins."""
    result = FolderSheets()
    sheet_names = sorted(name for name in names if file_types.suffix(name) == b"cue")
    if not sheet_names:
        return result
    audio = _AudioNames(names)
    nearby_names = [*os.fsdecode(folder).split(os.sep), *map(os.fsdecode, names)]

    best_ranks: dict[bytes, _MatchRank] = {}
    for sheet_name in sheet_names:
        try:
            tracks_by_file, guessed_page = _read_sheet(os.path.join(folder, sheet_name), nearby_names)
        except SheetError as error:
            result.warnings[sheet_name] = unusable(error)
            continue
        warning = None
        if guessed_page:
            warning = f"the cue sheet was read as {guessed_page}; if its titles look wrong, save it as UTF-8"
        for written_name, tracks in tracks_by_file.items():
            looseness, matches = audio.match(written_name, sheet_name, only_file=len(tracks_by_file) == 1)
            if not matches and len(tracks) > 1:
                missing = _printable(written_name)
                warning = f'the cue sheet names "{missing}", which is not beside it; correct its FILE line'
            rank = _MatchRank(looseness >= _NAME_FORMS, _lacks_titles(tracks), looseness, guessed_page is not None)
            tracks_json = _to_json(tracks, sheet_name)
            for name in matches:
                if name not in best_ranks or rank < best_ranks[name]:
                    best_ranks[name] = rank
                    result.cuts[name] = tracks_json
        result.warnings[sheet_name] = warning
    return result
