"""Any passage of any audio file as a 16-bit WAV, of which any bytes can be read without decoding the rest."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr

from ..arrays import Array
from .decode import Decoder
from .encode import LARGEST_WAV_BYTES, as_stereo

HIGHEST_RATE, LOWEST_RATE = 48000, 8000
HEADER_BYTES, FRAME_BYTES = 44, 4
_SILENT_FRAMES = 1 << 16


def wav_header(rate: int, channels: int, length: int, *, floats: bool = False) -> bytes:
    """Describe `length` frames of 16-bit samples, or of 32-bit floats."""
    frame = channels * (4 if floats else 2)
    size = min(frame * length, LARGEST_WAV_BYTES)
    fields = (3 if floats else 1, channels, rate, rate * frame, frame, 8 * frame // channels)
    return struct.pack("<4sI4s4sIHHIIHH4sI", b"RIFF", size + 36, b"WAVE", b"fmt ", 16, *fields, b"data", size)


@dataclass(frozen=True)
class WavView:
    """Stereo, from `start` seconds into the file."""

    path: Path
    start: float
    rate: int
    length: int

    @classmethod
    def of(cls, path: Path, start: float, duration: float, rate: int) -> "WavView":
        """Keep the file's own `rate` where browsers and the format's size limit allow."""
        rate = min(max(rate, LOWEST_RATE), HIGHEST_RATE, int(LARGEST_WAV_BYTES / FRAME_BYTES / duration))
        return cls(path, start, rate, round(duration * rate))

    @property
    def size(self) -> int:
        return HEADER_BYTES + FRAME_BYTES * self.length

    def read(self, first: int, last: int) -> Iterator[bytes]:
        """Yield the bytes from `first` up to `last`. What does not decode is silence."""
        yield wav_header(self.rate, 2, self.length)[first:last]
        frame, skip = divmod(max(0, first - HEADER_BYTES), FRAME_BYTES)
        wanted, blocks = last - max(first, HEADER_BYTES), self._blocks(frame)
        while wanted > 0:
            samples = next(blocks, np.zeros((_SILENT_FRAMES, 2)))
            data = np.rint(samples * 32768).clip(-32768, 32767).astype("<i2").tobytes()[skip:][:wanted]
            wanted, skip = wanted - len(data), 0 if len(samples) else skip
            yield data

    def _blocks(self, frame: int) -> Iterator[Array]:
        """Yield (n, 2) from a frame on."""
        resamplers: dict[int, soxr.ResampleStream] = {}
        for samples, rate in Decoder(self.path, self.start + frame / self.rate).blocks():
            block = np.ascontiguousarray(as_stereo(samples).T)
            if rate != self.rate and rate not in resamplers:
                resamplers[rate] = soxr.ResampleStream(rate, self.rate, 2)
            yield block if rate == self.rate else resamplers[rate].resample_chunk(block)
        for resampler in resamplers.values():
            yield resampler.resample_chunk(np.zeros((0, 2), np.float32), last=True)
