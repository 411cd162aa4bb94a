"""A track's sound, in a form that browsers play."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..dsp.audio.container import read_header
from ..dsp.audio.wav_view import WavView
from ..dsp.errors import SoundError
from .connection import read_snapshot
from .errors import ArgumentError, errors_naming
from .tracks import lookup

_log = logging.getLogger(__name__)

# By container and codec. A browser that lacks one of these asks for a conversion.
_MEDIA_TYPES = {
    ("mp3", "mp3"): "audio/mpeg",
    ("flac", "flac"): "audio/flac",
    ("ogg", "vorbis"): "audio/ogg",
    ("ogg", "opus"): "audio/ogg",
    ("mov", "aac"): "audio/mp4",
    ("wav", "pcm_s16le"): "audio/wav",
}


@dataclass(frozen=True)
class OwnFile:
    """A track's own file, which can be sent as it is."""

    path: Path
    media_type: str


class Conversion:
    """A track or a passage as a WAV file of `size` bytes, which is decoded as it is read."""

    def __init__(self, view: WavView) -> None:
        self._view = view
        self.size = view.size

    def read(self, first: int, last: int) -> Iterator[bytes]:
        """Yield the bytes from `first` up to `last`. A fault ends them early, since the answer has begun."""
        try:
            yield from self._view.read(first, last)
        except (SoundError, OSError) as error:
            _log.warning("a conversion for the page broke off: %s", error)


def playable(
    folder: Path, track: int, *, convert: bool, start: float = 0, end: float | None = None
) -> OwnFile | Conversion:
    """Return a track of the library in `folder`: its file if that will do, else a conversion of it or a passage."""
    with read_snapshot(folder) as store:
        row = lookup.playable_copy(store, lookup.resolve(store, track))
        path = lookup.existing_path(row)
        with errors_naming(path):
            found = read_header(path)
    length = min(row.duration, row.duration if end is None else end) - start
    if not (start >= 0 and length > 0):
        raise ArgumentError(f"the passage must lie inside the track, which lasts {row.duration:.0f} seconds")
    is_whole_file = length == row.duration and not row.cue_number and not found.is_chained
    media_type = _MEDIA_TYPES.get((found.container, found.codec))
    if media_type and is_whole_file and not convert:
        return OwnFile(path, media_type)
    return Conversion(WavView.of(path, row.span.start + start, length, found.rate))
