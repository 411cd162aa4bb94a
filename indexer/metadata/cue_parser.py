"""Parse the text of a cue sheet into tracks, tolerating the ways in which real sheets depart from the format."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...store.tags.values import Tags, tidy
from .merging import merge

LARGEST_BYTES = 500_000
MOST_TRACKS = 999
LONGEST_PATH = 1000  # characters; folding a name to compare it can take quadratic time
FRAMES_PER_SECOND = 75

# The tag that each keyword sets, before the first TRACK and after it.
_ALBUM_TAGS = {
    "TITLE": "album",
    "PERFORMER": "album_artist",
    "SONGWRITER": "composer",
    "COMPOSER": "composer",
    "GENRE": "genre",
    "DATE": "date",
    "YEAR": "date",
    "DISCNUMBER": "disc",
    "CONDUCTOR": "conductor",
    "WORK": "work",
}
_TRACK_TAGS = _ALBUM_TAGS | {"TITLE": "title", "PERFORMER": "artist"}
_FILE_TYPE = re.compile(r"\s(WAVE?|MP3|AIFF|BINARY|MOTOROLA|FLAC|APE|WV|OGG)$", re.IGNORECASE)
_REM_BEFORE_TAG = re.compile(r"^REM\s+(?=GENRE|DATE|YEAR|DISCNUMBER|COMPOSER|CONDUCTOR|WORK)", re.IGNORECASE)
# The index's number, minutes and seconds, then frames or decimals if there are any.
_INDEX = re.compile(r"([0-9]{1,3})\s+([0-9]{1,5}):([0-9]{1,2})(?::([0-9]{1,2})|\.([0-9]{1,3}))?")


class SheetError(Exception):
    """A cue sheet cannot be used. The message is the cause."""


@dataclass(frozen=True)
class CueTrack:
    """One track of a file: all of it, or what a cue sheet marks. Times are seconds into the file."""

    cue_number: int
    """Its position among the sheet's audio tracks, from 1; 0 for a whole file, and LEAD_IN for what comes first."""
    start: float
    end: float | None
    """None for the end of the file."""
    tags: Tags


class _IndexPoint(NamedTuple):
    file: str
    seconds: float


@dataclass
class _TrackEntry:
    """A TRACK line and the lines under it."""

    number: int
    is_audio: bool
    tags: Tags = field(default_factory=dict)
    indexes: dict[int, _IndexPoint] = field(default_factory=dict)

    def start(self) -> _IndexPoint:
        """Return INDEX 01, or else the lowest index."""
        if not self.indexes:
            raise SheetError(f"track {self.number} has no INDEX")
        return self.indexes.get(1) or self.indexes[min(self.indexes)]


def check_size(sheet: bytes | str) -> None:
    if len(sheet) > LARGEST_BYTES:
        raise SheetError(f"it is larger than {LARGEST_BYTES // 1000} kB")


def _unquote(value: str) -> str:
    """Take off the outer quotes. Sheets have no escapes, so inner ones stay."""
    if value.startswith('"'):
        return value[1:].removesuffix('"')
    return value


def _split_line(line: str) -> tuple[str, str]:
    """Return a line's keyword in upper case, and its value. Either may be empty."""
    line = line.replace("\ufeff", "").strip("\0\x1a").strip()
    words = _REM_BEFORE_TAG.sub("", line).split(None, 1)
    keyword = words[0].upper() if words else ""
    value = words[1] if len(words) > 1 else ""
    return keyword, value


def _parse_file(value: str, line_number: int) -> str:
    quoted_name = _FILE_TYPE.sub("", value).strip()
    name = _unquote(quoted_name).strip()
    if len(name) > LONGEST_PATH:
        raise SheetError(f"line {line_number} names a file of more than {LONGEST_PATH} characters")
    return name


def _parse_track(value: str, line_number: int) -> _TrackEntry:
    words = value.upper().split()
    if not words or not re.fullmatch("[0-9]{1,4}", words[0]):
        raise SheetError(f"line {line_number} has no track number")
    is_data = len(words) > 1 and words[1].startswith(("MODE", "CDI"))
    return _TrackEntry(int(words[0]), is_audio=not is_data)


def _parse_index(value: str, line_number: int) -> tuple[int, float]:
    """Return an index's number and its time in seconds."""
    match = _INDEX.fullmatch(value)
    if not match:
        raise SheetError(f"line {line_number} has no time of the form 03:25:40")
    number, minutes, seconds, frames, decimals = match.groups(default="0")
    whole_seconds = 60 * int(minutes) + int(seconds)
    return int(number), whole_seconds + int(frames) / FRAMES_PER_SECOND + float(f"0.{decimals}")


def _parse_lines(text: str) -> tuple[Tags, list[_TrackEntry]]:
    """Return the album's tags and all tracks. Of a tag or an index that is given twice, the first counts."""
    album_tags: Tags = {}
    entries: list[_TrackEntry] = []
    file = ""
    for line_number, line in enumerate(re.split("\r\n|\r|\n", text), 1):
        keyword, value = _split_line(line)
        if keyword == "FILE":
            file = _parse_file(value, line_number)
        elif keyword == "TRACK":
            entries.append(_parse_track(value, line_number))
        elif keyword == "INDEX" and entries:
            number, seconds = _parse_index(value, line_number)
            entries[-1].indexes.setdefault(number, _IndexPoint(file, seconds))
        elif keyword in _ALBUM_TAGS:
            values = tidy([_unquote(value)])
            if values and entries:
                entries[-1].tags.setdefault(_TRACK_TAGS[keyword], values)
            elif values:
                album_tags.setdefault(_ALBUM_TAGS[keyword], values)
    return album_tags, entries


def parse(text: str) -> dict[str, list[CueTrack]]:
    """Return the tracks of each FILE, by its name as written. A pregap stays with the track before it."""
    check_size(text)
    album_tags, entries = _parse_lines(text)
    if len(entries) > MOST_TRACKS:
        raise SheetError(f"it has more than {MOST_TRACKS} tracks")
    audio_entries = [entry for entry in entries if entry.is_audio]
    if not audio_entries:
        raise SheetError("it lists no audio track")

    default_tags = dict(album_tags)
    if "album_artist" in album_tags:
        default_tags["artist"] = album_tags["album_artist"]

    tracks_by_file: dict[str, list[CueTrack]] = {}
    for cue_number, entry in enumerate(audio_entries, 1):
        file, start = entry.start()
        tracks = tracks_by_file.setdefault(file, [])
        if tracks:
            if start <= tracks[-1].start:
                raise SheetError(f"track {entry.number} does not start after the one before it")
            tracks[-1] = replace(tracks[-1], end=start)
        tracks.append(
            CueTrack(cue_number, start, None, merge(entry.tags, default_tags, {"track": [str(entry.number)]}))
        )
    return tracks_by_file
