"""Stems on disk, which can be read while they are still being separated."""

import threading
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import BinaryIO

from ...dsp.arrays import Array
from ...dsp.audio.sample_file import BLOCK_SAMPLES, Recording
from ...store.cache import NewEntry
from ..errors import TimbrelError

_TURN_SECONDS = 0.1  # how often a thread that waits for another's separating looks whether it has enough


def _put_away() -> TimbrelError:
    return TimbrelError("these parts have been put away; split the track again")


class Stems:
    """The stems of the samples `span` of a track. Every position counts from the start of the track.

    Threads may share it. It holds its file open, so it outlasts its entry in the cache.
    """

    def __init__(self, samples: Recording, count: int, span: range) -> None:
        """`samples` has the channels of each of `count` stems in turn."""
        self.span = span
        self.rate = samples.rate
        self.channels = samples.channels // count
        self.length = len(span)
        self.ready = span.stop
        """The samples before this one can be read."""
        self._samples = samples
        self._count = count
        self._file_lock = threading.Lock()

    @classmethod
    def cached(cls, file: BinaryIO, count: int, start: int) -> "Stems":
        samples = Recording.open(file)
        return cls(samples, count, range(start, start + samples.length))

    def split_until(self, stop: int) -> None:
        """Return when the samples before `stop` are ready."""

    def read(self, first: int, last: int) -> Array:
        """Return (stems, channels, n) for the samples from `first` up to `last`, or up to `ready`."""
        with self._file_lock:
            if self._samples.file.closed:
                raise _put_away()
            block = self._samples.read(first - self.span.start, min(last, self.ready) - self.span.start)
        return block.reshape(self._count, self.channels, block.shape[1])

    def blocks(self, first: int, last: int) -> Iterator[Array]:
        """Yield (stems, channels, n) for the samples from `first` up to `last`, separating them as need be."""
        last = min(last, self.span.stop)
        for start in range(first, last, BLOCK_SAMPLES):
            stop = min(start + BLOCK_SAMPLES, last)
            self.split_until(stop)
            yield self.read(start, stop)

    def close(self) -> None:
        with self._file_lock:
            self._samples.file.close()


class GrowingStems(Stems):
    """Stems that are separated from their start on, as far as they are asked for, and cached once they are whole."""

    def __init__(
        self, entry: NewEntry, pieces: Generator[Array, None, None], count: int, recording: Recording, span: range
    ) -> None:
        """`pieces` separates the samples `span` of `recording`, and yields (count, channels, n)."""
        samples = Recording.begin(entry.file, recording.rate, count * recording.channels, len(span))
        super().__init__(samples, count, span)
        self.ready = span.start
        self._entry = entry
        self._pieces = pieces
        self._failure: BaseException | None = None
        self._split_lock = threading.Lock()

    def split_until(self, stop: int) -> None:
        while self.ready < min(stop, self.span.stop):
            if self._failure:
                raise self._failure
            if self._split_lock.acquire(timeout=_TURN_SECONDS):
                try:
                    self._split_on()
                except BaseException as error:
                    self._failure = error
                    raise
                finally:
                    self._split_lock.release()

    def _split_on(self) -> None:
        if self._failure or self.ready == self.span.stop:  # through the thread whose turn it was
            return
        piece = next(self._pieces)
        stop = self.ready + piece.shape[-1]
        with self._file_lock:
            self._samples.append(piece.reshape(-1, piece.shape[-1]))
            if stop == self.span.stop:
                self._samples = replace(self._samples, file=self._entry.keep())
            self.ready = stop
        if stop == self.span.stop:
            next(self._pieces, None)  # lets it report that it is done, and free its last block

    def close(self) -> None:
        """Wait for the block that is being separated. Stems that are not whole are dropped."""
        self._failure = _put_away()
        with self._split_lock, self._file_lock:
            self._pieces.close()
            self._entry.close()
