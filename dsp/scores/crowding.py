"""How many notes sound at once, which is what the time and memory of aligning and separating grow with."""

import numpy as np

from ..arrays import Array
from ..errors import SoundError

MOST_AT_ONCE = 128  # an orchestra has about 40 voices, and a piano 88 keys
RING_SECONDS = 0.3  # the harmonic model follows a note for so much longer than it lasts
STRETCH_SECONDS = 30


def crowding(starts: Array, ends: Array) -> float:
    """Return the mean number of notes that sound in the busiest STRETCH_SECONDS. Times (notes,) are in seconds."""
    times = np.concatenate([starts, ends + RING_SECONDS])
    order = np.argsort(times)
    times = times[order]
    sounding = np.cumsum(np.where(order < len(starts), 1, -1))
    sounded = np.concatenate([[0], np.cumsum(sounding[:-1] * np.diff(times))])  # note-seconds up to each time
    ahead = np.interp(times + STRETCH_SECONDS, times, sounded) - sounded
    behind = sounded - np.interp(times - STRETCH_SECONDS, times, sounded)
    return float(max(ahead.max(), behind.max())) / STRETCH_SECONDS


def refuse_crowded(starts: Array, ends: Array) -> None:
    """Raise SoundError if notes at these times in a recording are more than any players could have played."""
    if crowding(starts, ends) > MOST_AT_ONCE:
        raise SoundError(
            f"the score has too many notes for this recording (over {MOST_AT_ONCE} would sound at once); "
            "use the score of just the music that was recorded"
        )
