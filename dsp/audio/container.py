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
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "surrogateescape"} if int(av.__version__.split(".")[0]) < 19 else {}
_BARE_FORMATS = ("mp3", "flac")  # their packets lie end to end, so they need not be taken apart for a digest


def _end_of_audio(file: BinaryIO) -> int:
    """Step back over ID3v1, Lyrics3 and APE tags, which FFmpeg would take for damaged MP3 frames."""
    end = file.seek(0, io.SEEK_END)
    for _ in range(4):
        file.seek(max(0, end - 128))
        tail = file.read(min(end, 128))
        if tail[-32:-24] == b"APETAGEX":
            size = int.from_bytes(tail[-20:-16], "little") + 32 * (tail[-9] >> 7)  # the flag is for a header
        elif tail.endswith(b"LYRICS200") and tail[-15:-9].isdigit():
            size = int(tail[-15:-9]) + 15
        else:
            size = 128 * tail.startswith(b"TAG")
        if not 0 < size < end:
            break
        end -= size
    return end


class _Nameless:
    """A file without its name or its trailing tags, so that FFmpeg goes by the audio alone.

    It keeps read errors apart from damage.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._end = file, _end_of_audio(file)
        file.seek(0)
        self.error: OSError | None = None

    def read(self, size: int) -> bytes:
        try:
            return self._file.read(max(0, min(size, self._end - self._file.tell())))
        except OSError as error:
            self.error = error
            return b""

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        try:
            return self._file.seek(self._end + offset) if whence == io.SEEK_END else self._file.seek(offset, whence)
        except (OSError, ValueError):  # a damaged header points outside the file
            return -1

    def tell(self) -> int:
        return self._file.tell()


@contextmanager
def open_container(path: Path) -> Iterator[InputContainer]:
    with open(path, "rb") as file:
        if not file.peek(1):
            raise SoundError("the file is empty; copy it again or delete it")
        source = _Nameless(file)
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


def _digest_from(path: Path, start: int, update: Callable[[bytes], None], on_progress: Callable[[], None]) -> None:
    with open(path, "rb") as file:
        end = _end_of_audio(file)
        file.seek(start)
        while block := file.read(max(0, min(1 << 20, end - file.tell()))):
            update(block)
            on_progress()


def survey(path: Path, on_progress: Callable[[], None] = lambda: None) -> Survey:
    """Read a whole file, calling `on_progress` now and then."""
    digest, ticks = hashlib.sha256(), 0
    with open_container(path) as container:
        stream = container.streams.audio[0]
        codec = stream.codec_context
        digest.update(f"{codec.name} {codec.rate} {codec.channels}".encode())
        try:
            for number, packet in enumerate(container.demux(stream)):
                if not number and container.format.name in _BARE_FORMATS and stream.duration and packet.pos is not None:
                    _digest_from(path, packet.pos, digest.update, on_progress)
                    ticks = stream.duration
                    break
                digest.update(packet)
                ticks += packet.duration or 0
                if not number % 1024:
                    on_progress()
        except av.FFmpegError:
            pass  # the decoder stops at the same place, and reports it
        return Survey(
            digest.digest()[:16], float(ticks * (stream.time_base or 0)), container.metadata | stream.metadata
        )


class Coding(NamedTuple):
    """A file's format, by FFmpeg's names."""

    container: str
    codec: str
    rate: int


def coding(path: Path) -> Coding:
    with open_container(path) as container:
        codec = container.streams.audio[0].codec_context
        return Coding(container.format.name.split(",")[0], codec.codec.canonical_name, codec.rate)
