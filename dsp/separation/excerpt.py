"""The input of a separation method, and the type of the function that is one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..scores.model import Score
from .prints import Print


@dataclass(frozen=True)
class Excerpt:
    """A stretch of a recording, with the aligned notes that sound in it."""

    samples: Array
    """(channels, n)"""
    rate: int
    score: Score
    stem_of_note: Array
    """(notes,): usually the note's part, but a note can have a stem to itself."""
    stem_count: int
    prints: list[Print]
    """One for each part."""


SplitFunction = Callable[[Excerpt], Iterator[Array]]
"""Yields each stem (channels, n) in turn."""


def share_of_highs(shares: Array) -> Array:
    """Return a stem's share (frames, 1) of the bins above a model: its mean in the top quarter of `shares`."""
    return np.asarray(shares[:, -shares.shape[1] // 4 :].mean(axis=1, keepdims=True))
