"""Read each set of tags that a file has, whatever its format, into one set of names.

Text whose encoding is not to be trusted comes as `encoding.escaped`.
"""

import io
import re
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, BinaryIO, cast

import mutagen
import mutagen.apev2
import mutagen.flac
import mutagen.id3
import mutagen.mp4

from ...dsp.audio import layout
from ...dsp.descriptors import tag_keys
from ...dsp.text.encoding import escaped
from ...store.tags.values import LONGEST_VALUE, MOST_VALUES, Tags
from .cue_parser import FRAMES_PER_SECOND, LARGEST_BYTES
from .merging import best_values

SHEET = "cuesheet"

# The keys of each tag in ID3, MP4, ASF, then Vorbis and APE; in lower case. Where a set has several, the first counts.
_KEYS_BY_NAME = {
    "title": ("tit2", "©nam", "title"),
    "artist": ("tpe1", "©art", "author", "artist"),
    "credited": ("wm/artists", "artists"),
    "album": ("talb", "©alb", "wm/albumtitle", "album"),
    "album_artist": ("tpe2", "aart", "wm/albumartist", "albumartist", "album artist", "album_artist"),
    "composer": ("tcom", "©wrt", "wm/composer", "composer"),
    "conductor": ("tpe3", "©con", "wm/conductor", "conductor"),
    "performer": ("tmcl", "ipls", "wm/performer", "performer", "soloist", "soloists", "orchestra", "ensemble"),
    "work": ("©wrk", "wm/work", "work", "tit1", "wm/contentgroupdescription"),
    "genre": ("tcon", "©gen", "wm/genre", "genre"),
    "date": (
        *("tdrc", "tyer", "©day", "wm/year", "date", "year", "trda", "tdrl", "releasedate", "date_released"),
        *("tdor", "tory", "wm/originalreleaseyear", "originaldate", "originalyear", "date_recorded"),
    ),
    "track": ("trck", "trkn", "wm/tracknumber", "tracknumber", "track", "part_number"),
    "disc": ("tpos", "disk", "wm/partofset", "discnumber", "disc"),
    SHEET: ("cuesheet",),
}
_FREE_FORM_PREFIX = re.compile("^(txxx|----:com.apple.itunes):")
_CUE_TRACK_KEY = re.compile(r"cue_track0*([0-9]{1,3})_(.*)")  # how foobar2000 tags the tracks of an embedded sheet
_MOST_APE_ITEMS = 1000
_APE_KIND_BITS = 0b110  # of an item's flags; 0 is text

_Fields = Mapping[str, list[str]]
"""The values of one set of tags by that format's own keys."""


class _TextDate(mutagen.id3.TextFrame):
    """A date frame that keeps its text. mutagen's own drop what is not spelt as the standard says."""


_ID3_FRAMES = {
    **mutagen.id3.Frames,
    **mutagen.id3.Frames_2_2,
    **{name: type(name, (_TextDate,), {}) for name in ("TDRC", "TDRL", "TDOR")},
}


def _id3_values(frame: Any) -> list[str]:
    if isinstance(frame, mutagen.id3.PairedTextFrame):
        pairs = cast(Any, frame).people
        values = [f"{person} ({role})" if role else person for role, person in pairs]
    else:
        texts = frame.genres if isinstance(frame, mutagen.id3.TCON) else getattr(frame, "text", [])
        values = [str(text) for text in texts] if isinstance(texts, list) else []
    if getattr(frame, "encoding", None) == mutagen.id3.Encoding.LATIN1:
        return [escaped(value.encode("latin-1", "replace")) for value in values]
    return values


def _text_values(value: Any) -> Iterator[str]:
    """Yield the strings in any of mutagen's values, leaving out binary ones."""
    if isinstance(value, mutagen.id3.Frame):
        yield from _id3_values(value)
        return
    for item in value if isinstance(value, list) else [value]:
        if isinstance(item, mutagen.mp4.MP4FreeForm):
            yield item.decode(errors="surrogateescape")
        elif isinstance(item, tuple):  # MP4's number and total
            yield str(item[0])
        elif not isinstance(item, bytes | mutagen.apev2.APEBinaryValue):
            yield from str(item).split("\0")


def _fields_of(tags: Any) -> _Fields:
    return {key: list(_text_values(value)) for key, value in (tags or {}).items()}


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


def _native(file: BinaryIO) -> _Fields:
    """Read the kind of tags that belongs to the file's format. MP3 has none."""
    audio = layout.FileSlice(file, layout.start_of_audio(file), file.seek(0, io.SEEK_END))
    parsed = mutagen.File(audio)
    if parsed is None or isinstance(parsed, mutagen.id3.ID3FileType) or type(parsed) is mutagen.apev2.APEv2File:
        return {}
    if isinstance(parsed, mutagen.flac.FLAC) and parsed.cuesheet:
        return {SHEET: [_flac_sheet_text(parsed)], **_fields_of(parsed.tags)}
    return _fields_of(parsed.tags)


def _id3v2(file: BinaryIO) -> _Fields:
    file.seek(0)
    return _fields_of(cast(Any, mutagen.id3.ID3)(file, known_frames=_ID3_FRAMES, translate=False, load_v1=False))


def _trailing(file: BinaryIO) -> Iterator[bytes]:
    for offsets in layout.trailing_tags(file):
        file.seek(offsets.start)
        yield file.read(len(offsets))


def _ape(file: BinaryIO) -> _Fields:
    """Read APE tags. mutagen refuses them all if one is not UTF-8, as those of APEv1 never are."""
    tag = next((tag for tag in _trailing(file) if tag[-layout.APE_FOOTER_BYTES :].startswith(b"APETAGEX")), b"")
    offset = layout.APE_FOOTER_BYTES if tag.startswith(b"APETAGEX") else 0
    fields: dict[str, list[str]] = {}
    for _ in range(_MOST_APE_ITEMS):
        key_end = tag.find(b"\0", offset + 8, len(tag) - layout.APE_FOOTER_BYTES)
        if key_end < 0:
            break
        size, flags = struct.unpack_from("<II", tag, offset)
        key = tag[offset + 8 : key_end].decode("latin-1")
        offset = key_end + 1 + size
        if not flags & _APE_KIND_BITS:
            fields[key] = tag[key_end + 1 : offset].decode(errors="surrogateescape").split("\0")
    return fields


def _id3v1(file: BinaryIO) -> _Fields:
    tag = next((tag for tag in _trailing(file) if len(tag) == layout.ID3V1_BYTES and tag.startswith(b"TAG")), b"")
    return _fields_of(cast(Any, mutagen.id3.ParseID3v1)(tag))


def _values_of(name: str, keys: Iterable[str], fields: _Fields) -> list[str]:
    candidates = [fields[key] for key in keys if key in fields]
    if name == "performer":  # its keys are different roles, and not different spellings
        return [value for values in candidates for value in values]
    return best_values(name, candidates) if candidates else []


def named(fields: _Fields) -> Tags:
    """Give a set's values Timbrel's names. Those of a cue track are named as "3 title"."""
    by_key: dict[str, list[str]] = {}
    for key, values in fields.items():
        longest = LARGEST_BYTES + 1 if key.lower().endswith(SHEET) else LONGEST_VALUE
        if filled := [value[:longest] for value in values[: 2 * MOST_VALUES] if value.strip()]:
            by_key.setdefault(_FREE_FORM_PREFIX.sub("", key.lower()), []).extend(filled)
    keys_by_name = _KEYS_BY_NAME | tag_keys()
    tags = {name: _values_of(name, keys, by_key) for name, keys in keys_by_name.items()}
    for key, values in by_key.items():
        if found := _CUE_TRACK_KEY.fullmatch(key):
            tags |= {f"{found[1]} {name}": values for name, keys in keys_by_name.items() if found[2] in keys}
    return {name: values for name, values in tags.items() if values}


def _read_with(reader: Callable[[BinaryIO], _Fields], file: BinaryIO) -> Tags:
    try:
        return named(reader(file))
    except ImportError:
        raise  # mutagen loads its formats late, and a missing one is no fault of the tags
    except Exception:
        return {}  # damaged tags raise errors of many kinds


def read_sets(path: bytes, from_decoder: Mapping[str, str]) -> list[Tags]:
    """Return a file's sets of tags, the most trusted first. One that is broken or absent is empty.

    `from_decoder` is what FFmpeg read: the only reader of some formats, and one that keeps bytes that are not UTF-8.
    """
    decoder_tags = named({key: [value] for key, value in from_decoder.items()})
    with open(path, "rb") as file:
        native, id3v2, ape, id3v1 = (_read_with(reader, file) for reader in (_native, _id3v2, _ape, _id3v1))
    if "conductor" in native | id3v2:
        decoder_tags.pop("performer", None)  # FFmpeg's name for ID3's conductor
    return [native, id3v2, ape, decoder_tags, id3v1]
