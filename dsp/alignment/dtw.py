"""Dynamic time warping (DTW) inside a band, with room before and after the score."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array

# The cost of moving on by 0, 1, 2 or 3 frames of the score in one frame of the recording, against matches of about 1.
STEP_COSTS = (0.12, 0.0, 0.2, 0.6)
_LONGEST_STEP = len(STEP_COSTS) - 1


@dataclass(frozen=True)
class WarpPath:
    score_frames: Array
    """(recording frames,): the frame of the score at each; -1 before the score, and its length after it."""
    total: float
    """The sum of the matches along the path, less the costs of its steps."""


def warp(recorded: Array, written: Array, no_match: Array, guide: Array | None = None, reach: int = 0) -> WarpPath:
    """Find the path with the greatest sum of dot products between recording and score features (frames, n).

    `no_match` (recording frames,) is what a frame adds to that sum before or after the score. With a `guide`,
    frame t looks only within `reach` of score frame guide[t], so memory is linear in the length.
    """
    frame_count = len(recorded)
    states = np.pad(written, ((1, 1), (0, 0)))  # with a state before the score and one after it
    state_count = len(states)
    if guide is None:
        width = state_count
        band_starts = np.zeros(frame_count, int)
    else:
        width = min(state_count, 2 * reach + 1)
        band_starts = np.clip(guide + 1 - reach, 0, state_count - width)

    # `totals` is the best sum of a path to each state, and origins[state, step] is a view of totals[state - step].
    padded_totals = np.full(_LONGEST_STEP + state_count, -np.inf)
    totals = padded_totals[_LONGEST_STEP:]
    origins = sliding_window_view(padded_totals, len(STEP_COSTS))[:, ::-1]
    totals[band_starts[0]] = 0
    costs = np.tile(STEP_COSTS, (state_count, 1))
    costs[[0, -1], 0] = 0  # waiting outside the score is free

    steps = np.zeros((frame_count, width), np.int8)
    band_rows = np.arange(width)
    previous_start = 0
    for frame, start in enumerate(band_starts.tolist()):
        band = slice(start, start + width)
        candidates = origins[band] - costs[band]
        best_steps = candidates.argmax(axis=1)
        steps[frame] = best_steps
        matches = states[band] @ recorded[frame]
        if band.start == 0:
            matches[0] = no_match[frame]
        if band.stop == state_count:
            matches[-1] = no_match[frame]
        totals[previous_start:start] = -np.inf  # the band has left these states behind
        totals[band] = candidates[band_rows, best_steps] + matches
        previous_start = start

    # The last state that can be reached is the one after the score, unless the score is far too long.
    reached = np.flatnonzero(np.isfinite(totals))
    if not len(reached):
        return WarpPath(np.asarray(guide), -np.inf)
    last_state = int(reached[-1])
    return WarpPath(_backtrack(steps, band_starts, last_state), float(totals[last_state]))


def _backtrack(steps: Array, band_starts: Array, last_state: int) -> Array:
    """Follow the best `steps` (recording frames, band width) backwards, and return the score frame at each."""
    score_frames = np.zeros(len(steps), int)
    state = last_state
    for frame in reversed(range(len(steps))):
        score_frames[frame] = state - 1
        state -= int(steps[frame, state - band_starts[frame]])
    return score_frames


def arrival_times(score_frames: Array, length: int) -> Array:
    """Return the recording frame (length + 1,) at which each frame of the score, and its end, is reached."""
    visited, first_visits = np.unique(np.append(score_frames, length), return_index=True)
    return np.asarray(np.interp(np.arange(length + 1), visited, first_visits))
