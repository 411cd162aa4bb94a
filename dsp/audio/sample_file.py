"""Sound that is kept on disk and read in pieces, so that its length costs no memory."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
import soxr

from ..arrays import Array
from ..errors import SoundError
from .decode import downmix

BLOCK_SAMPLES = 1 << 17
_HEADER = np.dtype(("<i8", 3))


@dataclass(frozen=True)
class Recording:
    """A file of rate, channels and length, then interleaved float32 samples. The caller closes the file."""

    file: BinaryIO
    rate: int
    channels: int
    length: int

    @classmethod
    def write(cls, file: BinaryIO, blocks: Iterable[tuple[Array, int]]) -> "Recording":
        """Fill an empty file with (samples (channels, n), rate)."""
        rate = channels = length = 0
        file.seek(_HEADER.itemsize)
        for samples, own_rate in blocks:
            if length and (own_rate, len(samples)) != (rate, channels):
                raise SoundError("the recording's rate or channels change part-way; convert it to one format first")
            rate, channels, length = own_rate, len(samples), length + samples.shape[1]
            file.write(np.ascontiguousarray(samples.T, "<f4").data)
        file.seek(0)
        file.write(np.array([rate, channels, length], "<i8").tobytes())
        file.flush()
        return cls(file, rate, channels, length)

    @classmethod
    def open(cls, file: BinaryIO) -> "Recording":
        """Raises ValueError unless the file is whole."""
        rate, channels, length = np.frombuffer(file.read(_HEADER.itemsize), "<i8").tolist()
        if min(rate, channels, length) < 1 or file.seek(0, 2) != _HEADER.itemsize + 4 * channels * length:
            raise ValueError("wrong size")
        return cls(file, rate, channels, length)

    @property
    def seconds(self) -> float:
        return self.length / self.rate

    def read(self, first: int, last: int) -> Array:
        """Return (channels, n) float32 for the samples from `first` up to `last`."""
        self.file.seek(_HEADER.itemsize + 4 * self.channels * min(first, self.length))
        data = self.file.read(4 * self.channels * max(0, min(last, self.length) - first))
        return np.frombuffer(data, "<f4").reshape(-1, self.channels).T.copy()

    def blocks(self) -> Iterator[Array]:
        return (self.read(first, first + BLOCK_SAMPLES) for first in range(0, self.length, BLOCK_SAMPLES))

    def mono(self, rate: int) -> Array:
        resampler = soxr.ResampleStream(self.rate, rate, 1)
        pieces = [resampler.resample_chunk(downmix(block)) for block in self.blocks()]
        return np.concatenate([*pieces, resampler.resample_chunk(np.zeros(0, np.float32), last=True)])
