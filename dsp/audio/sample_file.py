"""Sound that is kept on disk and read in pieces, so that its length costs no memory."""

import io
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np
import soxr

from ..arrays import Array
from ..errors import SoundError
from .decode import downmix, flush

BLOCK_SAMPLES = 1 << 17
_HEADER_BYTES = 3 * 8  # rate, channels and length, as 64-bit integers
_SAMPLE_BYTES = 4


def _interleaved(samples: Array) -> memoryview:
    return np.ascontiguousarray(samples.T, "<f4").data


@dataclass(frozen=True)
class Recording:
    """A file of rate, channels and length, then interleaved float32 samples. The caller closes the file.

    Threads may share it.
    """

    file: BinaryIO
    rate: int
    channels: int
    length: int
    """In samples of each channel."""
    _position_lock: threading.Lock = field(default_factory=threading.Lock, repr=False, compare=False)

    @classmethod
    def begin(cls, file: BinaryIO, rate: int, channels: int, length: int) -> "Recording":
        """Write the header of a file. `append` adds the samples, and those that it has added can be read."""
        file.seek(0)
        file.write(np.array([rate, channels, length], "<i8").tobytes())
        file.flush()
        return cls(file, rate, channels, length)

    def append(self, samples: Array) -> None:
        """Add (channels, n) at the end of the file."""
        with self._position_lock:
            self.file.seek(0, io.SEEK_END)
            self.file.write(_interleaved(samples))

    @classmethod
    def write(cls, file: BinaryIO, blocks: Iterable[tuple[Array, int]]) -> "Recording":
        """Fill an empty file from blocks of (samples (channels, n), rate)."""
        rate = 0
        channels = 0
        length = 0
        file.seek(_HEADER_BYTES)
        for samples, block_rate in blocks:
            if length and (block_rate != rate or len(samples) != channels):
                raise SoundError("the recording's rate or channels change part-way; convert it to one format first")
            rate = block_rate
            channels = len(samples)
            length += samples.shape[1]
            file.write(_interleaved(samples))
        return cls.begin(file, rate, channels, length)

    @classmethod
    def open(cls, file: BinaryIO) -> "Recording":
        """Read the header of a file that `write` filled. Raises ValueError unless the file is whole."""
        rate, channels, length = np.frombuffer(file.read(_HEADER_BYTES), "<i8").tolist()
        expected_size = _HEADER_BYTES + _SAMPLE_BYTES * channels * length
        if min(rate, channels, length) < 1 or file.seek(0, io.SEEK_END) != expected_size:
            raise ValueError("wrong size")
        return cls(file, rate, channels, length)

    @property
    def seconds(self) -> float:
        return self.length / self.rate

    def read(self, first: int, last: int) -> Array:
        """Return (channels, n) float32 for the samples from `first` up to `last`, or up to the end."""
        frame_bytes = _SAMPLE_BYTES * self.channels
        count = max(0, min(last, self.length) - first)
        with self._position_lock:
            self.file.seek(_HEADER_BYTES + frame_bytes * min(first, self.length))
            interleaved = np.frombuffer(self.file.read(frame_bytes * count), "<f4")
        return interleaved.reshape(-1, self.channels).T.copy()

    def blocks(self, span: range | None = None) -> Iterator[Array]:
        """Yield all the sound, or its samples `span`, as (channels, n) float32, BLOCK_SAMPLES at a time."""
        span = span or range(self.length)
        return (self.read(first, min(first + BLOCK_SAMPLES, span.stop)) for first in span[::BLOCK_SAMPLES])

    def mono(self, rate: int) -> Array:
        """Return all the sound as (n,) float32, mixed to one channel and resampled to `rate`."""
        resampler = soxr.ResampleStream(self.rate, rate, 1)
        pieces = [resampler.resample_chunk(downmix(block)) for block in self.blocks()]
        pieces.append(flush(resampler))
        return np.concatenate(pieces)
