"""Follow a recording's tuning, which sinks when a choir sings unaccompanied."""

import numpy as np
from scipy import ndimage

from ..arrays import TINY, Array
from . import features

WINDOW_FRAMES = 43  # a second
STEPS_PER_SEMITONE = 20
FURTHEST_DRIFT = 4  # semitones
# Against a second in perfect tune, which gains 1. Chosen with bench/accuracy/forms.py.
STEP_COST = 0.1
SMOOTHING_WINDOWS = 7


def constant_offset(phasors: Array) -> float:
    """Return how far a recording is from A = 440 Hz, from -0.5 to 0.5 semitones, given its `tuning_phasors`."""
    return float(np.angle(phasors.sum()) / (2 * np.pi))


def drifting_offsets(phasors: Array) -> Array:
    """Return the offset (frames,) in semitones at each frame. It starts within half a semitone of A = 440 Hz.

    The phasors tell the offset only up to whole semitones, so the Viterbi algorithm picks a path that moves slowly.
    """
    windows = features.downsample(phasors[:, None], WINDOW_FRAMES)[:, 0]
    windows = windows / (np.abs(windows) + np.median(np.abs(windows)) + TINY)
    reach = FURTHEST_DRIFT * STEPS_PER_SEMITONE
    offsets = np.arange(-reach, reach + 1) / STEPS_PER_SEMITONE
    gains = (windows[:, None] * np.exp(-2j * np.pi * offsets)).real

    totals = np.where(np.abs(offsets) <= 0.5, 0, -np.inf)
    moves = np.zeros(gains.shape, np.int8)
    for window, gain in enumerate(gains):
        padded = np.pad(totals, 1, constant_values=-np.inf)
        candidates = np.stack([padded[:-2] - STEP_COST, totals, padded[2:] - STEP_COST])
        moves[window] = candidates.argmax(axis=0) - 1
        totals = candidates.max(axis=0) + gain
    path = [int(totals.argmax())]
    for row in moves[:0:-1]:
        path.append(path[-1] + int(row[path[-1]]))

    smoothed = ndimage.uniform_filter1d(offsets[path[::-1]], SMOOTHING_WINDOWS, mode="nearest")
    centres = (np.arange(len(windows)) + 0.5) * WINDOW_FRAMES
    return np.asarray(np.interp(np.arange(len(phasors)), centres, smoothed))
