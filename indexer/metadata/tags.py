"""Read a file's tags, whatever their format, into one set of names."""

from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, cast

import mutagen
import mutagen.apev2
import mutagen.flac
import mutagen.id3

from ...store.tables.files import Tags, tidy
from .cue_parser import FRAMES_PER_SECOND

SHEET = "cuesheet"

# The keys of each tag in ID3, MP4, ASF, then Vorbis and APE; in lower case.
_KEYS_BY_NAME = {
    "title": ("tit2", "©nam", "title"),
    "artist": ("tpe1", "©art", "author", "artist"),
    "album": ("talb", "©alb", "wm/albumtitle", "album"),
    "album_artist": ("tpe2", "aart", "wm/albumartist", "albumartist", "album artist", "album_artist"),
    "composer": ("tcom", "©wrt", "wm/composer", "composer"),
    "genre": ("tcon", "©gen", "wm/genre", "genre"),
    "date": ("tdrc", "©day", "wm/year", "date", "year"),
    SHEET: ("txxx:cuesheet", "cuesheet"),
}
_NAME_BY_KEY = {key: name for name, keys in _KEYS_BY_NAME.items() for key in keys}

_TagReader = Callable[[BinaryIO], Any]
"""Returns a mapping from one format's keys to mutagen's values, or None."""


def _text_values(value: Any) -> Iterator[str]:
    """Yield the strings in any of mutagen's values, leaving out binary ones."""
    if isinstance(value, mutagen.id3.TCON):
        value = value.genres
    elif isinstance(value, mutagen.id3.TextFrame):
        value = value.text  # type: ignore[attr-defined]
    items = value if isinstance(value, list) else [value]
    for item in items:
        if not isinstance(item, bytes | mutagen.apev2.APEBinaryValue):
            yield from str(item).split("\0")


def _native_tags(file: BinaryIO) -> Any:
    """Read the kind of tags that belongs to the file's format."""
    parsed = mutagen.File(file)
    if isinstance(parsed, mutagen.flac.FLAC) and parsed.cuesheet:
        comments = dict(cast(Any, parsed.tags) or {})
        return {SHEET: _flac_sheet_text(parsed)} | comments
    return getattr(parsed, "tags", None)


def _flac_sheet_text(flac: Any) -> str:
    """Write out FLAC's own cue sheet block, which has times but no titles. Its last track marks the end."""
    lines = []
    for track in flac.cuesheet.tracks[:-1]:
        track_type = "MODE1" if track.type else "AUDIO"
        lines.append(f"TRACK {track.track_number} {track_type}")
        for number, offset in track.indexes:
            total_frames = round((track.start_offset + offset) * FRAMES_PER_SECOND / flac.info.sample_rate)
            total_seconds, frames = divmod(total_frames, FRAMES_PER_SECOND)
            minutes, seconds = divmod(total_seconds, 60)
            lines.append(f"INDEX {number} {minutes}:{seconds}:{frames}")
    return "\n".join(lines)


def _read_with(reader: _TagReader, file: BinaryIO) -> Tags:
    """Return the tags that one reader finds, up to any damage, and without the empty ones."""
    tags: Tags = {}
    try:
        file.seek(0)
        for key, value in (reader(file) or {}).items():
            if name := _NAME_BY_KEY.get(key.lower()):
                tags.setdefault(name, []).extend(_text_values(value))
    except ImportError:
        raise  # mutagen loads its formats late, and a missing one is no fault of the tags
    except Exception:
        pass  # damaged tags raise errors of many kinds
    return {name: values for name, values in tags.items() if tidy(values)}


def read_tags(path: bytes, fallback: dict[str, str]) -> tuple[Tags, str | None]:
    """Return a file's tags and its embedded cue sheet. Tags that are broken are left out.

    Each name comes from the first that has it: the format's native tags, ID3, APE, then `fallback`.
    """
    readers: list[_TagReader] = [_native_tags, mutagen.id3.ID3, mutagen.apev2.APEv2, lambda _: fallback]
    found: Tags = {}
    # By descriptor, so that mutagen sees no name and goes by content.
    with open(path, "rb") as named_file, open(named_file.fileno(), "rb", closefd=False) as file:
        for reader in readers:
            found = _read_with(reader, file) | found
    sheets = found.pop(SHEET, [""])
    tags = {name: tidy(found[name]) for name in _KEYS_BY_NAME if name in found}
    return tags, sheets[0] or None
