"""Open any audio file by its content, and tell what it holds without decoding it."""

import hashlib
import os
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, cast

import av
from av.container import InputContainer

from ..errors import SoundError
from . import layout

NOT_AUDIO = "no audio that can be decoded; replace the file if it should be music"
# A playlist or a reference file must not make FFmpeg open other files or addresses.
_OPEN_OPTIONS = {"protocol_whitelist": "none"}
# Before version 19, PyAV fails on tags that are not UTF-8 unless it is told to do what it has done since.
_PYAV_MAJOR_VERSION = int(av.__version__.split(".")[0])
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "surrogateescape"} if _PYAV_MAJOR_VERSION < 19 else {}
_BARE_FORMATS = ("mp3", "flac")  # their packets lie end to end, so they need not be taken apart for a digest
_DIGEST_BYTES = 16
_READ_BYTES = 1 << 20
_PACKETS_PER_PROGRESS = 1024

_FAR_BYTES = 1 << 19  # FFmpeg looks through a megabyte for the format, and then guesses MP3 if it saw an ID3 tag
_LONG_PADDING_BYTES = 60_000  # FFmpeg looks through 64 kB for an MP3's first frame
_PROBED_TAIL_BYTES = 1 << 14
_FRAMED_FORMATS = ("mp3", "aac")  # they have no header, so any part of them tells the format


@lru_cache(8)
def _ogg_links(path: Path, _size: int, _modified: int) -> list[int]:
    with open(path, "rb") as file:
        return layout.ogg_link_starts(file)


def _link_offsets(path: Path, file: BinaryIO) -> list[range]:
    """Return the bytes of each stream of a chained Ogg file; of any other file, all but its trailing tags."""
    end = layout.end_of_audio(file)
    file.seek(layout.start_of_audio(file))
    later_starts: list[int] = []
    if file.read(4) == b"OggS":
        status = os.fstat(file.fileno())
        later_starts = _ogg_links(path, status.st_size, status.st_mtime_ns)[1:]
    return [range(start, stop) for start, stop in pairwise([0, *later_starts, end])]


def _open_audio(source: layout.FileSlice, format_name: str | None = None) -> InputContainer | None:
    """Open a part of a file with FFmpeg. None means that it holds no audio."""
    try:
        container = av.open(source, "r", format=format_name, options=_OPEN_OPTIONS, **_LENIENT_TAGS)
    except av.FFmpegError:
        container = None
    if container and container.streams.audio and container.streams.audio[0].codec_context is not None:
        return cast(InputContainer, container)
    if container:
        container.close()
    if source.error:
        raise source.error
    return None


def _format_of_tail(file: BinaryIO, offsets: range) -> str | None:
    """Tell the format of a long file by its last bytes, where debris of a tag hides the first frame."""
    if len(offsets) < _FAR_BYTES:
        return None
    container = _open_audio(layout.FileSlice(file, offsets.stop - _PROBED_TAIL_BYTES, offsets.stop))
    if container is None:
        return None
    with container:
        return container.format.name if container.format.name in _FRAMED_FORMATS else None


def _has_long_padding(file: BinaryIO, end: int) -> bool:
    file.seek(0)
    return bytes(_LONG_PADDING_BYTES) in file.read(end)


def _attempts(file: BinaryIO, offsets: range) -> Iterator[tuple[int, str | None]]:
    """Yield the offsets at which to try opening a link, each with the format to force, if any."""
    after_tags = offsets.start or layout.start_of_audio(file)
    if offsets.start < after_tags < _FAR_BYTES and not _has_long_padding(file, after_tags):
        yield offsets.start, None  # with the tags, for FFmpeg to read
    yield after_tags, None
    if format_name := _format_of_tail(file, range(after_tags, offsets.stop)):
        yield after_tags, format_name


class Link(NamedTuple):
    """One stream of a chained Ogg file, or all of any other file, as FFmpeg has opened it."""

    container: InputContainer
    offset: int
    """Where in the file the container starts, in bytes."""
    is_only: bool


def _links(path: Path) -> Generator[Link, None, None]:
    with open(path, "rb") as file:
        if not file.peek(1):
            raise SoundError("the file is empty; copy it again or delete it")
        all_offsets = _link_offsets(path, file)
        has_audio = False
        for offsets in all_offsets:
            for start, format_name in _attempts(file, offsets):
                source = layout.FileSlice(file, start, offsets.stop)
                if container := _open_audio(source, format_name):
                    has_audio = True
                    try:
                        yield Link(container, start, is_only=len(all_offsets) == 1)
                    finally:
                        container.close()
                        if source.error:
                            raise source.error
                    break
        if not has_audio:
            raise SoundError(NOT_AUDIO)


@contextmanager
def open_links(path: Path) -> Iterator[Iterator[Link]]:
    """Open a file's links one after the other. FFmpeg would stop at the first whose format differs.

    Raises SoundError if the file holds no audio, and OSError if it cannot be read.
    """
    with closing(_links(path)) as links:
        try:
            yield links
        except av.FFmpegError as error:
            raise SoundError(NOT_AUDIO) from error


@dataclass(frozen=True)
class Survey:
    """What a file's packets tell without being decoded."""

    digest: bytes
    """Identifies the audio. Names, tags and pictures do not count."""
    seconds: float
    """An estimate."""
    metadata: dict[str, str]
    """The tags as FFmpeg reads them."""


def _audio_bytes(path: Path, start: int) -> Iterator[bytes]:
    """Yield a file's bytes in blocks, from `start` up to its trailing tags."""
    with open(path, "rb") as file:
        end = layout.end_of_audio(file)
        file.seek(start)
        while True:
            remaining = max(0, end - file.tell())
            block = file.read(min(_READ_BYTES, remaining))
            if not block:
                return
            yield block


def _add_to_digest(path: Path, link: Link, update: Callable[[Any], None], on_progress: Callable[[], None]) -> float:
    """Pass a link's format and coded audio to `update`, and return its length in seconds."""
    container = link.container
    stream = container.streams.audio[0]
    codec = stream.codec_context
    update(f"{codec.name} {codec.rate} {codec.channels}".encode())
    is_bare = container.format.name in _BARE_FORMATS
    ticks = 0  # the duration, in the stream's time base
    try:
        for number, packet in enumerate(container.demux(stream)):
            if number == 0 and is_bare and stream.duration and packet.pos is not None:
                for block in _audio_bytes(path, link.offset + packet.pos):
                    update(block)
                    on_progress()
                ticks = stream.duration
                break
            update(packet)
            ticks += packet.duration or 0
            if number % _PACKETS_PER_PROGRESS == 0:
                on_progress()
    except av.FFmpegError:
        pass  # the decoder stops at the same place, and reports it
    return float(ticks * (stream.time_base or 0))


def _metadata(container: InputContainer) -> dict[str, str]:
    """Ogg keeps its tags with the stream. Elsewhere, a stream's title is mostly something like "Stereo"."""
    return container.streams.audio[0].metadata | container.metadata


def survey(path: Path, on_progress: Callable[[], None] = lambda: None) -> Survey:
    """Read a whole file without decoding it, calling `on_progress` now and then."""
    digest = hashlib.sha256()
    seconds = 0.0
    metadata: dict[str, str] = {}
    with open_links(path) as links:
        for link in links:
            seconds += _add_to_digest(path, link, digest.update, on_progress)
            metadata = metadata or _metadata(link.container)
    return Survey(digest.digest()[:_DIGEST_BYTES], seconds, metadata)


class Header(NamedTuple):
    """What the start of a file tells. Formats have FFmpeg's names."""

    container: str
    codec: str
    rate: int
    is_chained: bool
    metadata: dict[str, str]


def read_header(path: Path) -> Header:
    with open_links(path) as links:
        container, _, is_only = next(links)
        codec = container.streams.audio[0].codec_context
        format_names = container.format.name.split(",")  # one demuxer may serve several formats
        return Header(format_names[0], codec.codec.canonical_name, codec.rate, not is_only, _metadata(container))
