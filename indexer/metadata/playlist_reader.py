"""Read the entries of a playlist: M3U, PLS or XSPF, which is told by its content."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ...dsp.errors import SoundError
from ...dsp.scores import xml_tree

LARGEST_BYTES = 40_000_000
MOST_ENTRIES = 250_000
LONGEST_LOCATION = 4096  # bytes; a longer line is no path
_START = rb"start-time=([0-9]{1,7}(?:\.[0-9]+)?)"  # as VLC writes it
_PLS_FILE = re.compile(rb"file([0-9]{1,9})\s*=\s*(.+)", re.IGNORECASE)
_BARE_AMPERSAND = re.compile(rb"&(?!#?\w{1,10};)")


class PlaylistEntry(NamedTuple):
    location: bytes
    """A path or an address. It is UTF-8 unless the playlist is in a code page, which it does not state."""
    start: float | None = None
    """Where in the file it starts, in seconds, if it is a cue track or a passage."""


def _without_wide_encoding(data: bytes) -> bytes:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace").encode()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace").encode()
    if 0 in data[:4] and any(data[:4]):
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace").encode()
    return data


def _lines(data: bytes) -> Iterator[bytes]:
    for line in re.finditer(rb"[^\r\n]+", data):
        if stripped := line[0].replace(codecs.BOM_UTF8, b"").strip(b"\0\x1a \t"):
            yield stripped


def _m3u(data: bytes) -> Iterator[PlaylistEntry]:
    start = None
    for line in _lines(data):
        if not line.startswith(b"#"):
            yield PlaylistEntry(line.strip(b'"'), start)
            start = None
        elif found := re.match(b"#EXTVLCOPT:" + _START, line):
            start = float(found[1])


def _pls(data: bytes) -> Iterator[PlaylistEntry]:
    files = islice(filter(None, map(_PLS_FILE.fullmatch, _lines(data))), MOST_ENTRIES + 1)
    for found in sorted(files, key=lambda found: int(found[1])):
        yield PlaylistEntry(found[2].strip(b'"'))


def _xspf(data: bytes) -> Iterator[PlaylistEntry]:
    try:
        root = xml_tree.parse(_BARE_AMPERSAND.sub(b"&amp;", data))  # some players do not escape their paths
    except SoundError as error:
        cause = str(error).partition(";")[0].replace("the score", "the playlist")
        raise SoundError(f"{cause}; save it again, or as M3U") from error
    for track in root.iterfind("trackList/track"):
        locations = [(each.text or "").strip().encode(errors="replace") for each in track.findall("location")]
        is_local_first = sorted(locations, key=lambda location: location.startswith(b"http"))
        options = " ".join(option.text or "" for option in track.iter("option"))
        start = re.search(_START, options.encode(errors="replace"))
        yield PlaylistEntry(is_local_first[0] if locations else b"", float(start[1]) if start else None)


def entries(data: bytes) -> list[PlaylistEntry]:
    """Raises SoundError for a playlist that is malformed, or past a limit."""
    if len(data) > LARGEST_BYTES:
        raise SoundError(f"the playlist is larger than {LARGEST_BYTES // 10**6} MB; split it into shorter ones")
    data = _without_wide_encoding(data)
    head = data[:4096].lower()
    reader = _m3u
    if xml_tree.looks_like_xml(data):
        reader = _xspf
    elif re.search(rb"(^|[\r\n\xbf])\s*\[playlist\]", head):
        reader = _pls
    found = list(islice(reader(data), MOST_ENTRIES + 1))
    if len(found) > MOST_ENTRIES:
        raise SoundError(f"the playlist has more than {MOST_ENTRIES:,} entries; split it into shorter ones")
    return [entry._replace(location=entry.location[-LONGEST_LOCATION:]) for entry in found]
