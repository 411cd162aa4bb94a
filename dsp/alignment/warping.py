"""Warp notes onto a recording: chroma and DTW from coarse to fine, after Woodruff, Pardo and Dannenberg."""

import math
from dataclasses import replace

import numpy as np
from scipy import signal

from ..arrays import Array, unit_rows
from ..scores.model import SHORTEST_NOTE, Score
from . import features
from .dtw import arrival_times, warp
from .features import FRAME_SECONDS, chroma, downsample, soft_normalise
from .matching import FINEST_FACTOR, QUIET

CHROMA_FACTOR = FINEST_FACTOR  # frames that are averaged for chroma: 116 ms, near the paper's 125 ms
MOST_COARSE_FRAMES = 700  # the only search that is not in a band is never larger than this squared
BAND_REACH = 30  # frames of a level, to either side of the path that the level above found
MARGIN_FRAMES = 65  # of the recording before and after the notes: 1.5 s
NO_MATCH_LEVEL = 0.35  # of a frame's own strength: music must match the score better than this to be part of it
ONSET_WEIGHT = 0.7
SMOOTHING_POINTS = 7  # the paper's


def _warp_level(bands: Array, score: Score, times: Array, shift: int, factor: int, *, banded: bool) -> Array:
    """Warp the notes onto `bands` in steps of `factor` frames; if `banded`, stay near their `times`.

    Those, and the result, are (2, notes): the starts and the ends, in frames.
    """
    origin = float(times.min())
    local_times = times - origin
    frame_count = math.ceil(local_times.max()) + 1
    energy, onsets = features.score_bands(score, local_times[0], local_times[1], shift, frame_count)

    recorded = downsample(soft_normalise(chroma(bands), QUIET), factor)
    written = downsample(unit_rows(chroma(energy)), factor)
    no_match = NO_MATCH_LEVEL * features.row_norms(recorded)
    if factor == 1:  # the finest level also compares the bands and their onsets
        rises = features.fading_onsets(features.band_rises(bands))
        recorded = np.hstack([recorded / 2, soft_normalise(bands, QUIET) / 2, ONSET_WEIGHT * rises])
        written = np.hstack([written, unit_rows(energy), features.fading_onsets(onsets)])

    guide = np.arange(len(recorded)) - round(origin / factor) if banded else None
    path = warp(recorded, written, no_match, guide, BAND_REACH)
    arrivals = arrival_times(path.score_frames, len(written))
    if factor > 1 and len(arrivals) >= SMOOTHING_POINTS:
        arrivals = signal.savgol_filter(arrivals, SMOOTHING_POINTS, 1)  # a line through the points around each
    arrivals = np.maximum.accumulate(arrivals.clip(0))
    return np.asarray(np.interp(local_times / factor, np.arange(len(arrivals)), arrivals) * factor)


def warp_notes(bands: Array, rough: Score, shift: int, error_seconds: float) -> Score:
    """Correct notes whose times in a recording's `bands` (frames, BANDS) are wrong by about `error_seconds`.

    The score is moved up by `shift` semitones.
    """
    times = np.stack([rough.notes["start"], rough.notes["end"]]) / FRAME_SECONDS
    first = max(0, int(times.min()) - MARGIN_FRAMES)
    bands = bands[first : int(times.max()) + MARGIN_FRAMES]
    times = times - first
    factor = round(error_seconds / FRAME_SECONDS)
    if factor * BAND_REACH >= len(bands):  # nothing is known, so search everything
        factor = max(CHROMA_FACTOR, math.ceil(len(bands) / MOST_COARSE_FRAMES))
        times = _warp_level(bands, rough, times, shift, factor, banded=False)
    while factor > CHROMA_FACTOR:
        factor = max(CHROMA_FACTOR, factor // 4)
        times = _warp_level(bands, rough, times, shift, factor, banded=True)
    starts, ends = (first + _warp_level(bands, rough, times, shift, 1, banded=True)) * FRAME_SECONDS

    notes = rough.notes.copy()
    notes["start"] = starts
    notes["end"] = np.maximum(ends, starts + SHORTEST_NOTE)
    return replace(rough, notes=notes)
