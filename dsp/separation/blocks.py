"""Run any separation over a recording of any length, a block at a time."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..audio.sample_file import BLOCK_SAMPLES, Recording

SHORTEST_BLOCK_SECONDS = 4.0
OVERLAP_SECONDS = 1.0  # of one block with the next


class Splitter(Protocol):
    """Takes any stretch of one recording apart."""

    @property
    def block_seconds(self) -> float:
        """How much it should be given at once. A lone block may be half as long again, and each has an overlap."""

    def separate(self, start: int, stop: int) -> Iterable[Array]:
        """Give each part (channels, stop - start) of the samples from `start` to `stop`, without the residual."""


def _faded_in(samples: Array, earlier: Array) -> Array:
    """Return a copy of `samples` (channels, n) that starts as `earlier` does, and fades over the middle third of it."""
    overlap = earlier.shape[1]
    fade = np.linspace(-1, 2, overlap, dtype=np.float32).clip(0, 1)
    joined = samples.copy()
    joined[:, :overlap] = fade * samples[:, :overlap] + (1 - fade) * earlier
    return joined


def split_in_blocks(recording: Recording, splitter: Splitter, span: range | None = None) -> Iterator[Array]:
    """Yield pieces (parts + 1, channels, n) that add up to the recording, or to its samples `span`.

    The last row is the residual. Each block is separated only when its first piece is asked for, and is cross-faded
    into the next.
    """
    span = span or range(recording.length)
    overlap = int(OVERLAP_SECONDS * recording.rate)
    seconds = max(splitter.block_seconds, SHORTEST_BLOCK_SECONDS)
    count = max(1, round(len(span) / (seconds * recording.rate)))
    edges = [span.start + len(span) * number // count for number in range(count + 1)]
    tail: list[Array] = []
    for start, end in pairwise(edges):
        stop = min(end + overlap, span.stop)
        stems = [*splitter.separate(start, stop), recording.read(start, stop)]
        shapes = [row.shape for row in stems]
        if len(set(shapes)) > 1:
            raise ValueError(f"{type(splitter).__name__} gave parts of the shapes {shapes[:-1]} for {shapes[-1]}")
        for number, earlier in enumerate(tail):
            stems[number] = _faded_in(stems[number], earlier)
        tail = [row[:, end - start :].copy() for row in stems]
        # In small pieces, so that nothing holds on to this block while the next is worked on.
        for first in range(0, end - start, BLOCK_SAMPLES):
            piece = np.stack([row[:, first : min(first + BLOCK_SAMPLES, end - start)] for row in stems])
            piece[-1] -= piece[:-1].sum(axis=0)  # the mix becomes the residual
            yield piece
        stems.clear()
