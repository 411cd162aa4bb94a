"""Read a file's tags, whatever their kind, into one set of names."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, BinaryIO

import mutagen
import mutagen.apev2
import mutagen.id3

from ..store.files import Tags

LONGEST_VALUE = 1000  # characters
MOST_VALUES = 50  # of one tag
SHEET = "cuesheet"

# ID3, MP4, ASF, then Vorbis and APE; in lower case.
_KEYS = {
    "title": "tit2|©nam|title",
    "artist": "tpe1|©art|author|artist",
    "album": "talb|©alb|wm/albumtitle|album",
    "album_artist": "tpe2|aart|wm/albumartist|albumartist|album artist|album_artist",
    "composer": "tcom|©wrt|wm/composer|composer",
    "genre": "tcon|©gen|wm/genre|genre",
    "date": "tdrc|©day|wm/year|date|year",
    "number": "trck|trkn|wm/tracknumber|tracknumber|track",
    SHEET: "txxx:cuesheet|cuesheet",
}
_NAMES = {key: name for name, keys in _KEYS.items() for key in keys.split("|")}


def tidy(values: Iterable[str]) -> list[str]:
    """Trim values, drop empty and repeated ones, and keep to the limits."""
    trimmed = (re.sub("[\ud800-\udfff]", "\ufffd", value[:LONGEST_VALUE]).strip(" \t\r\n\ufeff") for value in values)
    return list(dict.fromkeys(filter(None, trimmed)))[:MOST_VALUES]


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, mutagen.id3.TCON):
        value = value.genres
    elif isinstance(value, mutagen.id3.TextFrame):
        value = value.text
    for item in value if isinstance(value, list) else [value]:
        if not isinstance(item, bytes | mutagen.apev2.APEBinaryValue):
            yield from str(item[0] if isinstance(item, tuple) else item).split("\0")


def _native(file: BinaryIO) -> Any:
    return getattr(mutagen.File(file), "tags", None)  # type: ignore[attr-defined]


def read_tags(path: bytes, fallback: dict[str, str]) -> tuple[Tags, str | None]:
    """Return a file's tags and its embedded cue sheet. Tags that are broken are left out.

    Each name comes from the first that has it: the format's own tags, ID3, APE, then `fallback`.
    """
    readers: list[Callable[[BinaryIO], Any]] = [_native, mutagen.id3.ID3, mutagen.apev2.APEv2, lambda _: fallback]
    found: Tags = {}
    # By descriptor, so that mutagen sees no name and goes by content.
    with open(path, "rb") as named, open(named.fileno(), "rb", closefd=False) as file:
        for read in readers:
            own: Tags = {}
            with contextlib.suppress(Exception):  # damaged tags raise errors of many kinds
                file.seek(0)
                for key, value in (read(file) or {}).items():
                    if name := _NAMES.get(key.lower()):
                        own.setdefault(name, []).extend(_texts(value))
            found = {name: values for name, values in own.items() if tidy(values)} | found
    sheet = found.pop(SHEET, None)
    return {name: tidy(found[name]) for name in _KEYS if name in found}, (sheet and sheet[0]) or None
