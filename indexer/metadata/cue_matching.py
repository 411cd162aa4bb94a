"""Match a folder's cue sheets with its audio files, and turn what they say into a file's tracks."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import astuple, dataclass, field, replace

from ...store.tables.files import Tags
from ...store.text import fold, stem_of, words_of
from .. import file_types
from . import cue_parser
from .cue_parser import CueTrack, SheetError


def unusable(cause: object) -> str:
    return f"the cue sheet is not used, since {cause}; its audio is indexed whole until you correct it"


def _shown(written: str) -> str:
    """Return a name from a sheet as it can stand in a message of one line."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", written[:200])


def to_text(cuts: list[CueTrack], sheet: bytes) -> str:
    """Write out a file's cuts. Each notes the sheet's name among its tags, for players that go by it."""
    named = (replace(cut, tags=cut.tags | {"sheet": [os.fsdecode(sheet)]}) for cut in cuts)
    return json.dumps([astuple(cut) for cut in named], separators=(",", ":"))


def chosen(beside: str | None, embedded: str | None) -> list[CueTrack]:
    """Return a file's cuts, from `to_text` of a sheet beside it, else from the text of one inside it."""
    if beside:
        return [CueTrack(*fields) for fields in json.loads(beside)]
    listed = cue_parser.parse(embedded) if embedded else {}
    # Rippers put the sheet of a whole album into each of its files.
    return next(iter(listed.values())) if len(listed) == 1 else []


def tracks_of(tags: Tags, cuts: list[CueTrack]) -> list[CueTrack]:
    """Combine a file's own tags with what a sheet says of it. A file with one track stays whole, and its tags win."""
    if len(cuts) < 2:
        return [CueTrack(0, 0.0, None, (cuts[0].tags if cuts else {}) | tags)]
    common = {name: values for name, values in tags.items() if name != "title"}
    if "title" in tags:
        common.setdefault("album", tags["title"])
    return [replace(cut, tags=common | {"title": [f"Track {cut.cue_number}"]} | cut.tags) for cut in cuts]


def _spellings(name: bytes) -> list[object]:
    """Return ever looser forms of a name: audio is often converted or renamed after its sheet was made."""
    return [name, fold(os.fsdecode(name)), ("stem", stem_of(name)), ("words", *words_of(stem_of(name)))]


class _Audio:
    """A folder's audio files, by each of their spellings."""

    def __init__(self, names: list[bytes]) -> None:
        self.names = names
        self._by_spelling: dict[tuple[int, object], list[bytes]] = defaultdict(list)
        for name in names:
            for key in enumerate(_spellings(name)):
                self._by_spelling[key].append(name)

    def meant_by(self, written: str, sheet: bytes, *, only_file: bool) -> tuple[int, list[bytes]]:
        """Return how loosely a FILE line had to be taken, and the files that it then names."""
        keys = list(enumerate(_spellings(re.split(r"[/\\]", written)[-1].encode(errors="replace"))))
        if only_file:
            keys += [(0, sheet[: -len(b".cue")]), (2, ("stem", stem_of(sheet)))]
        for looseness, key in enumerate(keys):
            if key in self._by_spelling:
                return looseness, self._by_spelling[key]
        return len(keys), self.names if only_file and len(self.names) == 1 else []


@dataclass
class FolderSheets:
    """What the sheets of one folder say."""

    cuts: dict[bytes, str] = field(default_factory=dict)
    """For audio files, `to_text` of their tracks."""
    warnings: dict[bytes, str | None] = field(default_factory=dict)
    """For every sheet."""


def read_sheets(folder: bytes, names: Collection[bytes]) -> FolderSheets:
    """Read the sheets among the `names` in a folder. Where two claim a file, the closer match wins."""
    division, sheets = FolderSheets(), sorted(name for name in names if file_types.suffix(name) == b"cue")
    if not sheets:
        return division
    audio = _Audio(sorted(name for name in names if file_types.suffix(name) in file_types.AUDIO_SUFFIXES))
    stems = [os.fsdecode(os.path.splitext(name)[0]) for name in audio.names]
    claims: dict[bytes, tuple[int, bool]] = {}
    for sheet in sheets:
        with open(os.path.join(folder, sheet), "rb") as file:
            data = file.read(cue_parser.LARGEST_BYTES + 1)
        try:
            if len(data) > cue_parser.LARGEST_BYTES:
                raise SheetError(f"it is larger than {cue_parser.LARGEST_BYTES // 1000} kB")
            text, guessed = cue_parser.decode(data, stems)
            listed = cue_parser.parse(text)
        except SheetError as error:
            division.warnings[sheet] = unusable(error)
            continue
        warning = guessed and f"the cue sheet was read as {guessed}; if its titles look wrong, save it as UTF-8"
        for written, cuts in listed.items():
            looseness, meant = audio.meant_by(written, sheet, only_file=len(listed) == 1)
            if not meant and len(cuts) > 1:
                warning = f'the cue sheet names "{_shown(written)}", which is not beside it; correct its FILE line'
            described = to_text(cuts, sheet)
            for name in meant:
                claim = (looseness, guessed is not None)
                if name not in claims or claim < claims[name]:
                    claims[name] = claim
                    division.cuts[name] = described
        division.warnings[sheet] = warning
    return division
