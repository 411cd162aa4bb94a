"""Measure a score's polyphony, which the time and memory of aligning and separating grow with."""

import numpy as np

from ..arrays import Array
from ..errors import SoundError

MOST_AT_ONCE = 128  # an orchestra has about 40 voices, and a piano 88 keys
RING_SECONDS = 0.3  # the harmonic model follows a note for this long after its end
WINDOW_SECONDS = 30


def crowding(starts: Array, ends: Array) -> float:
    """Return the mean number of notes that sound in the busiest WINDOW_SECONDS. Times (notes,) are in seconds."""
    times = np.concatenate([starts, ends + RING_SECONDS])
    order = np.argsort(times)
    times = times[order]
    is_start = order < len(starts)
    polyphony = np.cumsum(np.where(is_start, 1, -1))

    # The integral of the polyphony up to each time.
    note_seconds = np.concatenate([[0], np.cumsum(polyphony[:-1] * np.diff(times))])
    in_window_after = np.interp(times + WINDOW_SECONDS, times, note_seconds) - note_seconds
    in_window_before = note_seconds - np.interp(times - WINDOW_SECONDS, times, note_seconds)
    return float(max(in_window_after.max(), in_window_before.max())) / WINDOW_SECONDS


def refuse_crowded(starts: Array, ends: Array) -> None:
    """Raise SoundError if notes at these times in a recording are more than any players could have played."""
    if crowding(starts, ends) > MOST_AT_ONCE:
        raise SoundError(
            f"the score has too many notes for this recording (over {MOST_AT_ONCE} would sound at once); "
            "use the score of just the music that was recorded"
        )
