"""Read a file's tags, whatever their kind, into one set of names."""

from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, cast

import mutagen
import mutagen.apev2
import mutagen.flac
import mutagen.id3

from ...store.tables.files import Tags, tidy
from .cue_parser import FRAMES_PER_SECOND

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
    SHEET: "txxx:cuesheet|cuesheet",
}
_NAMES = {key: name for name, keys in _KEYS.items() for key in keys.split("|")}


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, mutagen.id3.TCON):
        value = value.genres
    elif isinstance(value, mutagen.id3.TextFrame):
        value = value.text  # type: ignore[attr-defined]
    for item in value if isinstance(value, list) else [value]:
        if not isinstance(item, bytes | mutagen.apev2.APEBinaryValue):
            yield from str(item).split("\0")


def _native(file: BinaryIO) -> Any:
    parsed = mutagen.File(file)
    if isinstance(parsed, mutagen.flac.FLAC) and parsed.cuesheet:
        return {SHEET: _sheet_text(parsed)} | dict(cast(Any, parsed.tags) or {})
    return getattr(parsed, "tags", None)


def _sheet_text(flac: Any) -> str:
    """Write out FLAC's own cue sheet block, which has times but no titles. Its last track marks the end."""
    lines = []
    for track in flac.cuesheet.tracks[:-1]:
        lines.append(f"TRACK {track.track_number} {'MODE1' if track.type else 'AUDIO'}")
        for number, offset in track.indexes:
            frames = round((track.start_offset + offset) * FRAMES_PER_SECOND / flac.info.sample_rate)
            seconds, frames = divmod(frames, FRAMES_PER_SECOND)
            lines.append(f"INDEX {number} {seconds // 60}:{seconds % 60}:{frames}")
    return "\n".join(lines)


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
            try:
                file.seek(0)
                for key, value in (read(file) or {}).items():
                    if name := _NAMES.get(key.lower()):
                        own.setdefault(name, []).extend(_texts(value))
            except ImportError:
                raise  # mutagen loads its formats late, and a missing one is no fault of the tags
            except Exception:
                pass  # damaged tags raise errors of many kinds
            found = {name: values for name, values in own.items() if tidy(values)} | found
    sheet = found.pop(SHEET, None)
    return {name: tidy(found[name]) for name in _KEYS if name in found}, (sheet and sheet[0]) or None
