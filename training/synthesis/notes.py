"""Notes, and moving them into an instrument's range."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

T = TypeVar("T")


class MidiNote(NamedTuple):
    """Times are in seconds; pitch and velocity are as in MIDI."""

    start: float
    length: float
    pitch: int
    velocity: int


def pick(rng: Generator, options: Sequence[T]) -> T:
    """Draw one option. Unlike `rng.choice`, this keeps its type."""
    return options[rng.integers(len(options))]


def mean_pitch(notes: list[MidiNote]) -> float:
    return np.mean([note.pitch for note in notes])


def into_range(notes: list[MidiNote], low: int, high: int, rng: Generator) -> list[MidiNote]:
    """Move a part by octaves to a likely register, and fold back the notes that stick out."""
    if not notes:
        return notes
    centre = low + (high - low) * rng.beta(2.5, 2.5)
    shift = 12 * round((centre - mean_pitch(notes)) / 12)
    moved = []
    for note in notes:
        pitch = note.pitch + shift
        octaves_too_low = max(0, -((pitch - low) // 12))
        octaves_too_high = max(0, -((high - pitch) // 12))
        pitch += 12 * (octaves_too_low - octaves_too_high)
        moved.append(note._replace(pitch=int(pitch)))
    return moved


def nearest_octave(pitch: int, low: int, high: int) -> int:
    """Move a pitch by as few octaves as will put it between `low` and `high`."""
    lowest = low + (pitch - low) % 12
    return min(range(lowest, high + 1, 12), key=lambda other: abs(other - pitch))
