"""Find the library's files by the ending of a path, as another machine or another program spells it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ...dsp.text import encoding
from ...store.query import TrackPlace

Names = tuple[str, ...]
"""A path's folders, and last its file."""

_SAYS_NOTHING = re.compile(r"((audio ?)?track)?[\d\W_]*((audio ?)?track[\d\W_]*)?\.\w+")  # as "01 - Track 01.mp3"


class ListedFile(NamedTuple):
    """A file or a cue sheet of the library."""

    path: bytes
    names: Names
    folded: Names
    depth: int
    """How many of the names lie below its music folder."""
    tracks: list[TrackPlace]


class Ending(NamedTuple):
    """The files that share the longest ending with a path."""

    length: int
    files: list[ListedFile]


def names_of(path: str) -> Names:
    """Split a path of any system. What is before a ".." is kept, since only the ending counts."""
    composed = unicodedata.normalize("NFC", path)
    return tuple(name for name in composed.replace("\\", "/").split("/") if name not in ("", "."))


def folded(names: Names) -> Names:
    return tuple(map(str.casefold, names))


def shared_length(one: Names, other: Names) -> int:
    """Count the names at the end that are the same."""
    length = 0
    for name, other_name in zip(reversed(one), reversed(other)):
        if name != other_name:
            break
        length += 1
    return length


def _as_text(name: bytes) -> str:
    """Decode a name on disk, whatever the locale. One that is not UTF-8 is most often Western."""
    try:
        return name.decode()
    except UnicodeDecodeError:
        return encoding.decode(name, encoding.WESTERN)


@lru_cache(256)
def _folder_names(root: bytes, folder: bytes) -> tuple[Names, Names, int]:
    below = tuple(unicodedata.normalize("NFC", _as_text(name)) for name in folder.split(b"/") if name)
    names = (*names_of(_as_text(root)), *below)
    return names, folded(names), len(below)


class PathEndings:
    def __init__(self, places: Iterable[TrackPlace]) -> None:
        self.by_path: dict[bytes, ListedFile] = {}
        self._by_ending: dict[Names, list[ListedFile]] = defaultdict(list)  # by the last name, and by the last two
        for place in places:
            self._add(place, place.name)
            if place.sheet:
                self._add(place, place.sheet)

    def _add(self, place: TrackPlace, name: bytes) -> None:
        path = b"/".join(filter(None, (place.root.rstrip(b"/\\"), place.folder, name))).replace(b"\\", b"/")
        if path not in self.by_path:
            folders, folded_folders, depth = _folder_names(place.root, place.folder)
            text = unicodedata.normalize("NFC", _as_text(name))
            file = ListedFile(path, (*folders, text), (*folded_folders, text.casefold()), depth + 1, [])
            self.by_path[path] = file
            self._by_ending[file.folded[-1:]].append(file)
            if len(file.folded) > 1:
                self._by_ending[file.folded[-2:]].append(file)
        self.by_path[path].tracks.append(place)

    def longest(self, names: Names) -> Ending:
        """Letter case counts only where it tells files apart."""
        wanted = folded(names)
        if files := len(wanted) > 1 and self._by_ending.get(wanted[-2:]):
            lengths = [shared_length(wanted, file.folded) for file in files]
            length = max(lengths)
            files = [file for file, own_length in zip(files, lengths) if own_length == length]
        else:
            length = 1
            files = self._by_ending.get(wanted[-1:], [])
            if files and len(wanted) > 1 and _SAYS_NOTHING.fullmatch(wanted[-1]):
                files = [file for file in files if file.depth == 1]  # or it would be another album's
        if len(files) > 1 and len({file.names[-length:] for file in files[:8]}) > 1:
            is_twin = {file.folded for file in files} == {files[0].folded}
            files = [file for file in files if is_twin and file.names[-length:] == names[-length:]] or files
        return Ending(length if files else 0, files)
