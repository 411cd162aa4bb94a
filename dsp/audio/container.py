"""Open any audio file by its content, and tell what it holds without decoding it."""

import hashlib
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import av
from av.container import InputContainer

from ..errors import SoundError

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

_MOST_TRAILING_TAGS = 4
_ID3V1_BYTES = 128  # also enough to hold the footer of either other kind of tag
_APE_FOOTER_BYTES = 32  # its optional header is as long
_LYRICS3_FOOTER_BYTES = 15  # six digits of size, then "LYRICS200"


def _trailing_tag_size(tail: bytes) -> int:
    """Return the size of the APE, Lyrics3 or ID3v1 tag that ends with `tail`, or 0 if there is none."""
    if tail[-32:-24] == b"APETAGEX":
        size = int.from_bytes(tail[-20:-16], "little")  # counts the footer, but not the header
        has_header = tail[-9] & 0x80
        return size + _APE_FOOTER_BYTES if has_header else size
    lyrics_size = tail[-15:-9]
    if tail.endswith(b"LYRICS200") and lyrics_size.isdigit():
        return int(lyrics_size) + _LYRICS3_FOOTER_BYTES
    if tail.startswith(b"TAG"):
        return _ID3V1_BYTES
    return 0


def _end_of_audio(file: BinaryIO) -> int:
    """Return the offset of the tags at the end of a file, which FFmpeg would take for damaged MP3 frames."""
    end = file.seek(0, io.SEEK_END)
    for _ in range(_MOST_TRAILING_TAGS):
        file.seek(max(0, end - _ID3V1_BYTES))
        size = _trailing_tag_size(file.read(min(end, _ID3V1_BYTES)))
        if not 0 < size < end:
            break
        end -= size
    return end


class _AudioOnlyFile:
    """A file without its name or its trailing tags, so that FFmpeg goes by the audio alone.

    A read error is kept in `error`, and FFmpeg sees the end of the file, so that it is not taken for damage.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._end = _end_of_audio(file)
        file.seek(0)
        self.error: OSError | None = None

    def read(self, size: int) -> bytes:
        try:
            remaining = self._end - self._file.tell()
            return self._file.read(max(0, min(size, remaining)))
        except OSError as error:
            self.error = error
            return b""

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        try:
            if whence == io.SEEK_END:
                return self._file.seek(self._end + offset)
            return self._file.seek(offset, whence)
        except (OSError, ValueError):  # a damaged header points outside the file
            return -1

    def tell(self) -> int:
        return self._file.tell()


@contextmanager
def open_container(path: Path) -> Iterator[InputContainer]:
    """Open a file with FFmpeg. Raises SoundError if it holds no audio, and OSError if it cannot be read."""
    with open(path, "rb") as file:
        if not file.peek(1):
            raise SoundError("the file is empty; copy it again or delete it")
        source = _AudioOnlyFile(file)
        try:
            with av.open(source, "r", options=_OPEN_OPTIONS, **_LENIENT_TAGS) as container:
                if not container.streams.audio or container.streams.audio[0].codec_context is None:
                    raise SoundError(NOT_AUDIO)
                yield container
        except av.FFmpegError as error:
            raise SoundError(NOT_AUDIO) from error
        finally:
            if source.error:
                raise source.error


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
        end = _end_of_audio(file)
        file.seek(start)
        while True:
            remaining = max(0, end - file.tell())
            block = file.read(min(_READ_BYTES, remaining))
            if not block:
                return
            yield block


def survey(path: Path, on_progress: Callable[[], None] = lambda: None) -> Survey:
    """Read a whole file without decoding it, calling `on_progress` now and then."""
    digest = hashlib.sha256()
    ticks = 0  # the duration, in the stream's time base
    with open_container(path) as container:
        stream = container.streams.audio[0]
        codec = stream.codec_context
        digest.update(f"{codec.name} {codec.rate} {codec.channels}".encode())
        is_bare = container.format.name in _BARE_FORMATS
        try:
            for number, packet in enumerate(container.demux(stream)):
                if number == 0 and is_bare and stream.duration and packet.pos is not None:
                    for block in _audio_bytes(path, packet.pos):
                        digest.update(block)
                        on_progress()
                    ticks = stream.duration
                    break
                digest.update(packet)
                ticks += packet.duration or 0
                if number % _PACKETS_PER_PROGRESS == 0:
                    on_progress()
        except av.FFmpegError:
            pass  # the decoder stops at the same place, and reports it
        return Survey(
            digest=digest.digest()[:_DIGEST_BYTES],
            seconds=float(ticks * (stream.time_base or 0)),
            metadata=container.metadata | stream.metadata,
        )


class Coding(NamedTuple):
    """A file's format, by FFmpeg's names."""

    container: str
    codec: str
    rate: int


def coding(path: Path) -> Coding:
    """Read a file's format from its header."""
    with open_container(path) as container:
        codec = container.streams.audio[0].codec_context
        format_names = container.format.name.split(",")  # one demuxer may serve several formats
        return Coding(format_names[0], codec.codec.canonical_name, codec.rate)
