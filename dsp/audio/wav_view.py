"""Any passage of any audio file as a 16-bit WAV, of which any bytes can be read without decoding the rest."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr

from ..arrays import Array
from ..errors import BeyondEndError
from .decode import Decoder
from .encode import LARGEST_WAV_BYTES, as_stereo

# The rates that browsers play, in hertz.
LOWEST_RATE = 8000
HIGHEST_RATE = 48000

HEADER_BYTES = 44
FRAME_BYTES = 4  # two channels of 16 bits
_SILENT_FRAMES = 1 << 16  # the length of a block of padding

# WAV's codes for the encoding of samples.
_PCM = 1
_IEEE_FLOAT = 3


def wav_header(rate: int, channels: int, length: int, *, floats: bool = False, tag_bytes: int = 0) -> bytes:
    """Describe `length` frames of 16-bit samples, or of 32-bit floats, which `tag_bytes` of tags follow."""
    encoding = _IEEE_FLOAT if floats else _PCM
    sample_bytes = 4 if floats else 2
    frame_bytes = channels * sample_bytes
    data_bytes = min(frame_bytes * length, LARGEST_WAV_BYTES)
    format_fields = struct.pack("<HHIIHH", encoding, channels, rate, rate * frame_bytes, frame_bytes, 8 * sample_bytes)
    riff_bytes = HEADER_BYTES - 8 + data_bytes + tag_bytes  # of what follows that size
    riff_start = struct.pack("<4sI4s", b"RIFF", riff_bytes, b"WAVE")
    format_chunk = struct.pack("<4sI", b"fmt ", len(format_fields)) + format_fields
    data_start = struct.pack("<4sI", b"data", data_bytes)
    return riff_start + format_chunk + data_start


def _as_pcm16(samples: Array) -> bytes:
    integers = np.rint(samples * 32768).clip(-32768, 32767)
    return bytes(integers.astype("<i2").tobytes())


@dataclass(frozen=True)
class WavView:
    """A stereo WAV of `length` frames, from `start` seconds into the file. It is decoded as it is read."""

    path: Path
    start: float
    rate: int
    length: int

    @classmethod
    def of(cls, path: Path, start: float, duration: float, rate: int) -> "WavView":
        """View a passage, at the file's own `rate` where browsers and the format's size limit allow."""
        highest_that_fits = int(LARGEST_WAV_BYTES / FRAME_BYTES / duration)
        rate = min(max(rate, LOWEST_RATE), HIGHEST_RATE, highest_that_fits)
        return cls(path, start, rate, round(duration * rate))

    @property
    def size(self) -> int:
        """In bytes, with the header."""
        return HEADER_BYTES + FRAME_BYTES * self.length

    def read(self, first: int, last: int) -> Iterator[bytes]:
        """Yield the bytes from `first` up to `last`. What does not decode is silence."""
        yield wav_header(self.rate, 2, self.length)[first:last]
        # The range may start inside a frame.
        first_frame, bytes_to_skip = divmod(max(0, first - HEADER_BYTES), FRAME_BYTES)
        bytes_left = last - max(first, HEADER_BYTES)
        blocks = self._blocks(first_frame)
        silence = np.zeros((_SILENT_FRAMES, 2))
        while bytes_left > 0:
            try:
                samples = next(blocks, silence)
            except BeyondEndError:  # the file is cut off before the range starts
                samples = silence
            data = _as_pcm16(samples)[bytes_to_skip : bytes_to_skip + bytes_left]
            bytes_left -= len(data)
            if len(samples):  # a resampler may yield an empty block
                bytes_to_skip = 0
            yield data

    def _blocks(self, first_frame: int) -> Iterator[Array]:
        """Yield (n, 2) at the view's rate, from a frame to the end of the file."""
        resamplers: dict[int, soxr.ResampleStream] = {}
        decoder = Decoder(self.path, self.start + first_frame / self.rate)
        for samples, rate in decoder.blocks():
            block = np.ascontiguousarray(as_stereo(samples).T)
            if rate == self.rate:
                yield block
                continue
            if rate not in resamplers:
                resamplers[rate] = soxr.ResampleStream(rate, self.rate, 2)
            yield resamplers[rate].resample_chunk(block)
        for resampler in resamplers.values():
            yield resampler.resample_chunk(np.zeros((0, 2), np.float32), last=True)
