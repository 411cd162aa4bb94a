"""Read cue sheets as people save them."""

import codecs
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field

from ...store.tables.files import Tags, tidy

LARGEST_BYTES = 500_000
MOST_TRACKS = 999
LONGEST_PATH = 1000  # characters; folding a name to compare it can take quadratic time
GUESSING_BYTES = 20_000  # of titles and names, from which a code page is guessed
FRAMES_PER_SECOND = 75
# Those of Windows, on which nearly all sheets are written, and KOI8-R.
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp932", "gb18030", "big5", "cp949", "koi8-r")

_OF_THE_ALBUM = {
    "TITLE": "album",
    "PERFORMER": "album_artist",
    "SONGWRITER": "composer",
    "COMPOSER": "composer",
    "GENRE": "genre",
    "DATE": "date",
}
_OF_A_TRACK = _OF_THE_ALBUM | {"TITLE": "title", "PERFORMER": "artist"}
_FILE_KIND = re.compile(r"\s(WAVE?|MP3|AIFF|BINARY|MOTOROLA|FLAC|APE|WV|OGG)$", re.IGNORECASE)
_TELLING_REMARK = re.compile(r"^REM\s+(?=GENRE|DATE|COMPOSER)", re.IGNORECASE)
_INDEX = re.compile(r"([0-9]{1,3})\s+([0-9]{1,5}):([0-9]{1,2})(?::([0-9]{1,2})|\.([0-9]{1,3}))?")


class SheetError(Exception):
    """A cue sheet cannot be used. The message is the cause."""


@dataclass(frozen=True)
class CueTrack:
    """One track of a file: all of it, or what a cue sheet marks. Times are seconds into the file."""

    cue_number: int
    """Its place among the sheet's audio tracks, from 1; 0 for a whole file."""
    start: float
    end: float | None
    tags: Tags


@dataclass
class _Track:
    number: int
    is_audio: bool
    tags: Tags = field(default_factory=dict)
    places: dict[int, tuple[str, float]] = field(default_factory=dict)
    """For each index, its file and its time."""


def decode(data: bytes, names: Collection[str] = ()) -> tuple[str, str | None]:
    """Return a sheet's text, and its code page if that is a guess other than the Western one.

    A code page in which the sheet spells one of the `names`, the stems of the files beside it, is no guess.
    """
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace"), None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace"), None
    if (head := data.rstrip(b"\0")[:200]).count(0) > len(head) / 4:
        return data.decode("utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le", "replace"), None
    text = data.decode(errors="replace")
    stray = text.count("\ufffd")
    # Text in a code page is valid UTF-8 only now and then.
    if data.startswith(codecs.BOM_UTF8) or 3 * stray <= len(re.findall("[^\0-\x7f\ufffd]", text)):
        return text, None
    import chardet

    telling = [unicodedata.normalize("NFC", name) for name in names if not name.isascii()]
    fitting = [page for page in CODE_PAGES if telling and _spells_any(data.decode(page, "replace"), telling)]
    # The keywords would drown the little text that tells code pages apart.
    words = b" ".join(re.sub(rb'^\s*[A-Za-z]+\s+|"', b"", line) for line in data.splitlines() if not line.isascii())
    words = words[:GUESSING_BYTES]
    pages = fitting or CODE_PAGES
    likeliest = chardet.detect(words, include_encodings=pages, no_match_encoding=pages[0])["encoding"]
    page = codecs.lookup(likeliest or pages[0]).name
    if "cp1252" in pages and _reads_as_western(words):
        page = "cp1252"
    return data.decode(page, "replace"), None if fitting or page == "cp1252" else page


def _spells_any(text: str, names: list[str]) -> bool:
    return any(name in text for name in names)


def _reads_as_western(words: bytes) -> bool:
    """A title or two is too little for statistics, but a few common accents among plain letters are plain enough."""
    text = words.decode("cp1252", "replace")
    return not re.search("[^\0-\x7fàáâäåçèéêëíîïñóôöúüßÀÁÄÅÇÉÖÜ‘’“”–—…]|[\x80-\xff]{3}", text)


def _unquoted(value: str) -> str:
    """Take off the outer quotes. Sheets have no escapes, so inner ones stay."""
    opened = value.startswith('"')
    return value[opened : -1 if opened and value[1:].endswith('"') else None]


def _index(value: str, line: int) -> tuple[int, float]:
    found = _INDEX.fullmatch(value)
    if not found:
        raise SheetError(f"line {line} has no time of the form 03:25:40")
    number, minutes, seconds, frames = (int(part or 0) for part in found.groups()[:4])
    return number, 60 * minutes + seconds + frames / FRAMES_PER_SECOND + float(f"0.{found[5] or 0}")


def _read(text: str) -> tuple[Tags, list[_Track]]:
    album: Tags = {}
    tracks: list[_Track] = []
    file = ""
    for line, words in enumerate(re.split("\r\n|\r|\n", text), 1):
        words = _TELLING_REMARK.sub("", words.replace("\ufeff", "").strip("\0\x1a").strip())
        keyword, value, *_ = *words.split(None, 1), "", ""
        keyword = keyword.upper()
        if keyword == "FILE":
            file = _unquoted(_FILE_KIND.sub("", value).strip()).strip()
            if len(file) > LONGEST_PATH:
                raise SheetError(f"line {line} names a file of more than {LONGEST_PATH} characters")
        elif keyword == "TRACK":
            number, kind, *_ = *value.upper().split(), "AUDIO", "AUDIO"
            if not re.fullmatch("[0-9]{1,4}", number):
                raise SheetError(f"line {line} has no track number")
            tracks.append(_Track(int(number), not kind.startswith(("MODE", "CDI"))))
        elif keyword == "INDEX" and tracks:
            index, time = _index(value, line)
            tracks[-1].places.setdefault(index, (file, time))
        elif keyword in _OF_THE_ALBUM and (values := tidy([_unquoted(value)])):
            (tracks[-1].tags if tracks else album).setdefault(
                (_OF_A_TRACK if tracks else _OF_THE_ALBUM)[keyword], values
            )
    return album, tracks


def parse(text: str) -> dict[str, list[CueTrack]]:
    """Return the tracks of each FILE, by its name as written. A pregap stays with the track before it."""
    if len(text) > LARGEST_BYTES:
        raise SheetError(f"it is larger than {LARGEST_BYTES // 1000} kB")
    album, tracks = _read(text)
    if len(tracks) > MOST_TRACKS:
        raise SheetError(f"it has more than {MOST_TRACKS} tracks")
    starts: dict[str, list[tuple[int, float, Tags]]] = {}
    performer = {"artist": album["album_artist"]} if "album_artist" in album else {}
    for number, track in enumerate((track for track in tracks if track.is_audio), 1):
        if not track.places:
            raise SheetError(f"track {track.number} has no INDEX")
        file, start = track.places.get(1) or track.places[min(track.places)]
        if file in starts and start <= starts[file][-1][1]:
            raise SheetError(f"track {track.number} does not start after the one before it")
        starts.setdefault(file, []).append((number, start, album | performer | track.tags))
    if not starts:
        raise SheetError("it lists no audio track")
    return {
        file: [
            CueTrack(number, start, after and after[1], tags)
            for (number, start, tags), after in zip(own, [*own[1:], None])
        ]
        for file, own in starts.items()
    }
