"""Match a folder's cue sheets with its audio files, and turn them into each file's tracks."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import astuple, dataclass, field, replace
from typing import NamedTuple

from ...store.tables.files import Tags
from ...store.text import fold, stem_of, words_of
from .. import file_types
from . import cue_encoding, cue_parser
from .cue_parser import CueTrack, SheetError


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


def chosen(beside: str | None, embedded: str | None) -> list[CueTrack]:
    """Return a file's cue tracks from the sheet beside it, or else from the one inside it.

    `beside` is a value of `FolderSheets.cuts`. `embedded` is a sheet's text, and may raise SheetError.
    """
    if beside:
        return [CueTrack(*fields) for fields in json.loads(beside)]
    if not embedded:
        return []
    tracks_by_file = cue_parser.parse(embedded)
    if len(tracks_by_file) > 1:  # rippers put the sheet of a whole album into each of its files
        return []
    (tracks,) = tracks_by_file.values()
    return tracks


def tracks_of(tags: Tags, cuts: list[CueTrack]) -> list[CueTrack]:
    """Combine a file's tags with its cue tracks, `cuts`. A file with one track stays whole, and its tags win."""
    if len(cuts) < 2:
        sheet_tags = cuts[0].tags if cuts else {}
        return [CueTrack(0, 0.0, None, sheet_tags | tags)]
    shared_tags = {name: values for name, values in tags.items() if name != "title"}
    if "title" in tags:
        shared_tags.setdefault("album", tags["title"])
    tracks = []
    for track in cuts:
        default_title = {"title": [f"Track {track.cue_number}"]}
        tracks.append(replace(track, tags=shared_tags | default_title | track.tags))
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


class _AudioNames:
    """The names of a folder's audio files, looked up by each of their forms."""

    def __init__(self, names: list[bytes]) -> None:
        self._names = names
        self._by_key: dict[_NameKey, list[bytes]] = defaultdict(list)
        for name in names:
            for key in _name_keys(name):
                self._by_key[key].append(name)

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

    looseness: int
    encoding_is_guessed: bool


@dataclass
class FolderSheets:
    """The result of reading one folder's sheets. Keys are file names."""

    cuts: dict[bytes, str] = field(default_factory=dict)
    """For each audio file that a sheet names, its tracks as JSON, which `chosen` reads."""
    warnings: dict[bytes, str | None] = field(default_factory=dict)
    """For every sheet, a warning or None."""


def _read_sheet(path: bytes, audio_stems: list[str]) -> tuple[dict[str, list[CueTrack]], str | None]:
    """Return the tracks of each FILE, and the code page if it was guessed. Raises SheetError."""
    with open(path, "rb") as file:
        data = file.read(cue_parser.LARGEST_BYTES + 1)
    cue_parser.check_size(data)
    text, guessed_page = cue_encoding.decode(data, audio_stems)
    return cue_parser.parse(text), guessed_page


def read_sheets(folder: bytes, names: Collection[bytes]) -> FolderSheets:
    """Read the sheets among the `names` in a folder. Where two name the same file, the closer match wins."""
    result = FolderSheets()
    sheet_names = sorted(name for name in names if file_types.suffix(name) == b"cue")
    if not sheet_names:
        return result
    audio_names = sorted(name for name in names if file_types.suffix(name) in file_types.AUDIO_SUFFIXES)
    audio_stems = [os.fsdecode(os.path.splitext(name)[0]) for name in audio_names]
    audio = _AudioNames(audio_names)

    best_ranks: dict[bytes, _MatchRank] = {}
    for sheet_name in sheet_names:
        try:
            tracks_by_file, guessed_page = _read_sheet(os.path.join(folder, sheet_name), audio_stems)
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
            rank = _MatchRank(looseness, guessed_page is not None)
            tracks_json = _to_json(tracks, sheet_name)
            for name in matches:
                if name not in best_ranks or rank < best_ranks[name]:
                    best_ranks[name] = rank
                    result.cuts[name] = tracks_json
        result.warnings[sheet_name] = warning
    return result
