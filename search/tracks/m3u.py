"""Write track lists as players read them."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from ..arguments import StrPath, real_path
from ..track import Track

_BREAKS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_ADDRESS = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class PlaylistStyle:
    """How a playlist points at its tracks. By default, with absolute paths."""

    relative_to: StrPath | None = None
    """The playlist's own folder, or MPD's music folder."""
    replace_prefix: Mapping[str, str] = field(default_factory=dict)
    """Folders here, and what another machine calls them. The longest that fits a path is used."""
    player: Literal["vlc", "mpd"] = "vlc"
    """Whose way of naming a cue track to use. Other tracks are written alike for all players."""


def _real(folder: StrPath) -> Path:
    return Path(os.fsdecode(real_path(folder)))


def _percent_encoded(path: str) -> str:
    return ("file://" if path.startswith("/") else "") + quote(os.fsencode(path))


class PathFormatter:
    """Spells paths in one style, each on one line."""

    def __init__(self, style: PlaylistStyle | None = None) -> None:
        style = style or PlaylistStyle()
        self._base = None if style.relative_to is None else _real(style.relative_to)
        self._prefixes = sorted(((_real(old), new) for old, new in style.replace_prefix.items()), reverse=True)

    def __call__(self, path: Path) -> str:
        text = self._elsewhere(path)
        if _BREAKS.search(text) or text != text.strip():  # players would split or trim it
            return path.as_uri() if text == str(path) else _percent_encoded(text)
        return "./" + text if text.startswith("#") else text

    def _elsewhere(self, path: Path) -> str:
        for old, new in self._prefixes:
            if path.is_relative_to(old):
                parts = path.relative_to(old).parts
                if _ADDRESS.match(new):
                    parts = tuple(quote(os.fsencode(part)) for part in parts)
                separator = "\\" if "\\" in new else "/"
                return separator.join([new.removesuffix(separator)] * bool(new) + list(parts))
        if self._base is None or self._base.anchor != path.anchor:
            return str(path)
        return os.path.relpath(path, self._base).replace(os.sep, "/")  # players on every system read this form


def m3u_lines(tracks: Iterable[Track], style: PlaylistStyle | None = None) -> Iterator[str]:
    """Yield the lines of an extended M3U file. Save them as UTF-8, with errors="surrogateescape"."""
    spell, for_mpd = PathFormatter(style), style is not None and style.player == "mpd"
    yield "#EXTM3U"
    whole: set[Path] = set()
    for track in tracks:
        title = f"#EXTINF:{round(track.duration)},{_BREAKS.sub(' ', track.label)}"
        if not track.cue_number:
            yield from (title, spell(track.path))
        elif not for_mpd:
            stop = round(track.start + track.duration, 3)
            yield from (
                title,
                f"#EXTVLCOPT:start-time={track.start}",
                f"#EXTVLCOPT:stop-time={stop}",
                spell(track.path),
            )
        elif track.cue_sheet:  # MPD shows a sheet as a folder of its tracks
            yield from (title, spell(track.cue_sheet / f"track{track.cue_number:04}"))
        elif track.path not in whole:  # it has no name for a track of an embedded sheet
            whole.add(track.path)
            yield spell(track.path)
