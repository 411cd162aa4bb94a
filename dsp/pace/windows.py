"""Choose the parts of a long track that a network hears, so that its cost does not grow with the length."""

import numpy as np

from ..arrays import Array


def spread_windows(rows: Array, steps: int, most: int) -> Array:
    """Cut (steps, …) into up to `most` evenly spread windows (windows, steps, …). A shorter track is one window."""
    if len(rows) <= steps:
        return rows[None]
    count = min(most, -(-len(rows) // steps))
    if count * steps >= len(rows):
        starts = np.linspace(0, len(rows) - steps, count)
    else:  # the opening and the ending are the least typical
        starts = (np.arange(count) + 0.5) * len(rows) / count - steps / 2
    return np.stack([rows[start : start + steps] for start in starts.astype(int)])


def without_silent_ends(rows: Array, sounding: Array) -> Array:
    """Keep the steps from the first that sounds to the last. Rests between them are part of the rhythm."""
    heard = np.flatnonzero(sounding)
    return rows[heard[0] : heard[-1] + 1]
