"""From odds at each step to time ranges, and to curves that are small enough to store."""

import math
from itertools import pairwise

import numpy as np

from ..arrays import Array, runs
from ..features.spectra import STEPS_PER_SECOND
from .detections import CURVE_LEVELS, Range
from .evidence import Evidence

CURVE_SLICES = 120
SHORTEST_REST = 2.0  # seconds; a shorter silence does not end a range
STEP_ODDS_LIMIT = 4.0  # so that no single step can pay for a switch


def smooth_decisions(odds: Array, switch_cost: float) -> Array:
    """Return the on/off path (steps,) with the greatest sum of log `odds` where on, less a cost for each switch."""
    # With two states, Viterbi needs only the lead of "on" over "off".
    leads, lead = [], 0.0
    for value in np.clip(odds, -STEP_ODDS_LIMIT, STEP_ODDS_LIMIT).tolist():
        lead = value + (switch_cost if lead > switch_cost else -switch_cost if lead < -switch_cost else lead)
        leads.append(lead)
    path, on = [], lead > 0
    for lead in reversed(leads):
        on = lead > -switch_cost if on else lead > switch_cost
        path.append(on)
    return np.array(path[::-1], bool)


def time_ranges(playing: Array, evidence: Evidence, duration: float) -> list[Range]:
    """Turn a decision for each sounding step into (start, end) in seconds."""
    times, ranges = evidence.times(), []
    for first, last in runs(playing):
        own = times[first:last]
        for piece in np.split(own, np.flatnonzero(np.diff(own) > SHORTEST_REST) + 1):
            end = min(float(piece[-1]) + 1 / STEPS_PER_SECOND, duration)
            ranges.append((round(float(piece[0]), 2), math.floor(end * 100) / 100))
    return [(start, end) for start, end in ranges if start < end]


def curves(chances: Array, evidence: Evidence, duration: float) -> list[str]:
    """Average `chances` (sounding steps, n) over equal slices of the track, into n strings of digits."""
    slices = max(1, min(CURVE_SLICES, int(duration)))
    places = np.minimum((evidence.times() + 0.5 / STEPS_PER_SECOND) * slices / duration, slices - 1).astype(int)
    firsts = np.searchsorted(places, np.arange(slices + 1))
    totals = np.array([chances[first:last].sum(axis=0) for first, last in pairwise(firsts)])
    # Silent steps count as 0, within the rounding of how many steps a slice has.
    steps = np.maximum(np.diff(firsts), int(duration * STEPS_PER_SECOND / slices) - 1).clip(1)
    digits = np.rint(totals / steps[:, None] * CURVE_LEVELS).astype(np.uint8) + ord("0")
    return [column.tobytes().decode() for column in digits.T]
