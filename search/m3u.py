"""Write track lists as players read them."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from .track import Track

_BREAKS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def path_line(path: Path) -> str:
    """Spell a path on one line: one with a line break or a control character becomes a file: address."""
    return path.as_uri() if _BREAKS.search(str(path)) else str(path)


def m3u_lines(tracks: Iterable[Track]) -> Iterator[str]:
    yield "#EXTM3U"
    for track in tracks:
        yield f"#EXTINF:{round(track.duration)},{_BREAKS.sub(' ', track.label)}"
        yield path_line(track.path)
