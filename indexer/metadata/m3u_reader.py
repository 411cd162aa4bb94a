"""Read the entries of an M3U playlist, in any encoding."""

import codecs
import os
import re
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import unquote

from . import encoding

_VLC_START = re.compile(r"#EXTVLCOPT:start-time=([0-9]{1,7}(?:\.[0-9]+)?)")


class PlaylistEntry(NamedTuple):
    spellings: list[str]
    """The paths or addresses that its line may mean, the likeliest first."""
    start: float | None
    """Where in the file it starts, in seconds, if it is a cue track or a passage."""


def _lines(data: bytes) -> list[tuple[str, str]]:
    """Return each line as text, and as the name that its bytes would be on this system."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    elif 0 in data[:4] and any(data[:4]):
        data = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace").encode()
    lines = [
        line.decode(errors="surrogateescape").replace("\ufeff", "").strip("\0\x1a \t") for line in data.splitlines()
    ]
    not_utf8 = [line for line in lines if re.search("[\udc80-\udcff]", line)]
    meant, _ = encoding.repair(not_utf8)
    return [(meant.get(line, line), line if os.name == "posix" else "") for line in lines if line]


def entries(data: bytes) -> Iterator[PlaylistEntry]:
    start = None
    for text, as_name in _lines(data):
        if found := _VLC_START.match(text):
            start = float(found[1])
        if not text.startswith("#"):
            spellings = [as_name, text, text.strip('"').replace("\\", "/"), unquote(text)]
            yield PlaylistEntry([each for each in dict.fromkeys(spellings) if each], start)
            start = None
