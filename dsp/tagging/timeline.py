"""From logits at each step to time ranges, and to curves that are small enough to store."""

import math
from itertools import pairwise

import numpy as np

from ..arrays import Array, runs
from ..features.spectra import STEPS_PER_SECOND
from .detections import CURVE_LEVELS, Range
from .evidence import Evidence

CURVE_SLICES = 120  # at most; a shorter track has one for each second
SHORTEST_REST = 2.0  # seconds; a shorter silence does not end a range
STEP_LOGIT_LIMIT = 4.0  # so that no single step can pay for a switch


def smooth_decisions(logits: Array, switch_cost: float) -> Array:
    """Return the on/off path (steps,) with the greatest sum of `logits` where on, less a cost for each switch."""
    # With two states, Viterbi needs only the lead of "on" over "off".
    leads = []
    lead = 0.0
    for logit in np.clip(logits, -STEP_LOGIT_LIMIT, STEP_LOGIT_LIMIT).tolist():
        # The state that is behind can catch up by a switch, so no greater lead carries over.
        if lead > switch_cost:
            lead = switch_cost
        elif lead < -switch_cost:
            lead = -switch_cost
        lead += logit
        leads.append(lead)

    # Trace back: keep the later state, unless the other one led by enough to pay for a switch.
    path = []
    is_on = lead > 0
    for lead in reversed(leads):
        threshold = -switch_cost if is_on else switch_cost
        is_on = lead > threshold
        path.append(is_on)
    return np.array(path[::-1], bool)


def time_ranges(playing: Array, evidence: Evidence, duration: float) -> list[Range]:
    """Turn a decision for each sounding step into (start, end) in seconds, to the hundredth."""
    times = evidence.times()
    ranges = []
    for first, last in runs(playing):
        run_times = times[first:last]
        after_rests = np.flatnonzero(np.diff(run_times) > SHORTEST_REST) + 1
        for piece in np.split(run_times, after_rests):
            start = round(float(piece[0]), 2)
            end = min(float(piece[-1]) + 1 / STEPS_PER_SECOND, duration)
            end = math.floor(end * 100) / 100  # rounded down, so that it stays within the track
            if start < end:
                ranges.append((start, end))
    return ranges


def curves(probabilities: Array, evidence: Evidence, duration: float) -> list[str]:
    """Average `probabilities` (sounding steps, n) over equal slices of the track, into n strings of digits."""
    slice_count = max(1, min(CURVE_SLICES, int(duration)))
    step_centres = evidence.times() + 0.5 / STEPS_PER_SECOND
    slice_of_step = np.minimum(step_centres * slice_count / duration, slice_count - 1).astype(int)
    bounds = np.searchsorted(slice_of_step, np.arange(slice_count + 1))
    totals = np.array([probabilities[first:last].sum(axis=0) for first, last in pairwise(bounds)])
    # Silent steps count as 0, within the rounding of how many steps a slice has.
    fewest_steps = int(duration * STEPS_PER_SECOND / slice_count) - 1
    step_counts = np.maximum(np.diff(bounds), fewest_steps).clip(1)
    means = totals / step_counts[:, None]
    digits = np.rint(means * CURVE_LEVELS).astype(np.uint8) + ord("0")
    return [column.tobytes().decode() for column in digits.T]
