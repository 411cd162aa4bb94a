"""Dynamic time warping inside a band, with room before and after the score."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array

# The cost of moving on by 0, 1, 2 or 3 frames of the score in one frame of the recording, against matches of about 1.
STEP_COSTS = (0.12, 0.0, 0.2, 0.6)


@dataclass(frozen=True)
class WarpPath:
    places: Array
    """(recording frames,): the frame of the score at each; -1 before the score, and its length after it."""
    worth: float


def warp(heard: Array, written: Array, idle: Array, guide: Array | None = None, reach: int = 0) -> WarpPath:
    """Find the path with the greatest sum of dot products between recording and score features (frames, n).

    `idle` (recording frames,) is what a frame is worth outside the score. With a `guide`, frame t looks only
    within `reach` of score frame guide[t], so memory is linear in the length.
    """
    count, size = len(heard), len(written) + 2  # with a state before the score and one after it
    width = size if guide is None else min(size, 2 * reach + 1)
    lows = np.zeros(count, int) if guide is None else np.clip(guide + 1 - reach, 0, size - width)
    padded, lead = np.pad(written, ((1, 1), (0, 0))), len(STEP_COSTS) - 1
    totals = np.full(size + lead, -np.inf)
    totals[lead + lows[0]] = 0
    options = np.lib.stride_tricks.sliding_window_view(totals, len(STEP_COSTS))[:, ::-1]
    costs = np.tile(STEP_COSTS, (size, 1))
    costs[[0, -1], 0] = 0
    steps, rows, previous = np.zeros((count, width), np.int8), np.arange(width), 0
    for frame, low in enumerate(lows.tolist()):
        candidates = options[low : low + width] - costs[low : low + width]
        steps[frame] = best = candidates.argmax(axis=1)
        matches = padded[low : low + width] @ heard[frame]
        if low == 0:
            matches[0] = idle[frame]
        if low + width == size:
            matches[-1] = idle[frame]
        totals[lead + previous : lead + low] = -np.inf
        totals[lead + low : lead + low + width] = candidates[rows, best] + matches
        previous = low
    # The last state that can be reached is the one after the score, unless the score is far too long.
    reached = np.flatnonzero(np.isfinite(totals))
    if not len(reached):
        return WarpPath(np.asarray(guide), -np.inf)
    place, places = int(reached[-1]) - lead, np.zeros(count, int)
    for frame in range(count - 1, -1, -1):
        places[frame] = place - 1
        place -= int(steps[frame, place - lows[frame]])
    return WarpPath(places, float(totals[reached[-1]]))


def arrival_times(places: Array, length: int) -> Array:
    """Return the recording frame (length + 1,) at which each frame of the score, and its end, is reached."""
    visited, firsts = np.unique(np.append(places, length), return_index=True)
    return np.asarray(np.interp(np.arange(length + 1), visited, firsts))
