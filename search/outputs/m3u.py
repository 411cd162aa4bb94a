"""Write track lists as players read them."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from ..argument_types import check_fields
from ..arguments import StrPath, input_path
from ..track import Track

# Control characters and line separators.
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

    def __post_init__(self) -> None:
        check_fields(self)


def _real(folder: StrPath) -> Path:
    return Path(os.fsdecode(input_path(folder)))


def _percent_encoded(path: str) -> str:
    encoded = quote(os.fsencode(path))
    return "file://" + encoded if path.startswith("/") else encoded


def _below_prefix(prefix: str, parts: tuple[str, ...]) -> str:
    """Join a path's parts to another machine's folder or URL, with the separator that it uses."""
    if _ADDRESS.match(prefix):
        parts = tuple(quote(os.fsencode(part)) for part in parts)
    separator = "\\" if "\\" in prefix else "/"
    if prefix:
        parts = (prefix.removesuffix(separator), *parts)
    return separator.join(parts)


class PathFormatter:
    """Writes paths in one PlaylistStyle, each so that it fits on one line."""

    def __init__(self, style: PlaylistStyle | None = None) -> None:
        style = style or PlaylistStyle()
        self._base = None if style.relative_to is None else _real(style.relative_to)
        self._prefixes = [(_real(old), new) for old, new in style.replace_prefix.items()]
        self._prefixes.sort(reverse=True)  # a folder comes before those that contain it

    def __call__(self, path: Path) -> str:
        text = self._rebased(path)
        if _BREAKS.search(text) or text != text.strip():  # players would split or trim it
            return path.as_uri() if text == str(path) else _percent_encoded(text)
        if text.startswith("#"):  # players would take it for a comment
            return "./" + text
        return text

    def _rebased(self, path: Path) -> str:
        """Replace the path's prefix if one fits; else make it relative, if that is asked for and possible."""
        for old, new in self._prefixes:
            if path.is_relative_to(old):
                return _below_prefix(new, path.relative_to(old).parts)
        if self._base is None or self._base.anchor != path.anchor:
            return str(path)
        return os.path.relpath(path, self._base).replace(os.sep, "/")  # players on every system read this form


def m3u_lines(tracks: Iterable[Track], style: PlaylistStyle | None = None) -> Iterator[str]:
    """Yield the lines of an extended M3U file. Save them as UTF-8, with errors="surrogateescape"."""
    format_path = PathFormatter(style)
    for_mpd = style is not None and style.player == "mpd"
    yield "#EXTM3U"
    listed_whole: set[Path] = set()
    for track in tracks:
        label = _BREAKS.sub(" ", track.label)
        start, end = track.played
        info = f"#EXTINF:{round(track.duration if for_mpd else end - start)},{label}"
        if track.cue_number is None and (for_mpd or not track.passage):
            yield info
            yield format_path(track.path)
        elif not for_mpd:
            yield info
            yield f"#EXTVLCOPT:start-time={round(track.start + start, 3)}"
            yield f"#EXTVLCOPT:stop-time={round(track.start + end, 3)}"
            yield format_path(track.path)
        elif track.cue_sheet and track.cue_number:  # MPD shows a sheet as a folder of its tracks
            yield info
            yield format_path(track.cue_sheet / f"track{track.cue_number:04}")
        elif track.path not in listed_whole:  # MPD has no name for a track of an embedded sheet, or a lead-in
            listed_whole.add(track.path)
            yield format_path(track.path)
