"""The input of a separation method, and the type of the function that is one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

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
