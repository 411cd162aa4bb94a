"""Follow a score through a recording: chroma and dynamic time warping, from coarse to fine."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..arrays import Array, unit_rows
from ..errors import SoundError
from ..scores.crowding import refuse_crowded
from ..scores.model import SHORTEST_NOTE, Score
from . import features
from .dtw import arrival_times, warp
from .features import FRAME_SECONDS, chroma, downsample, levelled
from .intonation import tune_notes
from .onsets import time_notes

CHROMA_FACTOR = 5  # frames that are pooled for chroma: 116 ms, near the paper's 125 ms
MOST_COARSE_FRAMES = 700  # the only search that is not in a band is never larger than this squared
REACH = 60  # frames of a level, to either side of the path that the level above found
NO_MATCH_SCORE = 0.35  # of a frame's own strength: music must match the score better than this to be part of it
ONSET_WEIGHT = 0.7
QUIET = 0.1  # of the loud frames' compressed level, or -40 dB
TEMPO_SECONDS, TEMPO_SPAN = 0.7, 31  # a tempo is measured over so long, and compared with so many around it
LEAST_CONFIDENCE = 0.25  # between the right and the wrong scores of bench/accuracy/alignment.py


@dataclass(frozen=True)
class Alignment:
    performed: Score
    """The score's notes in their order, at the times and pitches of the recording."""
    confidence: float
    """From 0, where the score fits no better than itself played backwards, to 1."""
    transposition: int
    """Semitones by which the recording is above the score."""
    tuning: float
    """The recording's A, in hertz."""


class _Follower:
    """Holds one recording's features. Note times are (2, notes) arrays of starts and ends, in frames."""

    def __init__(self, bands: Array) -> None:
        self.bands, self.count = bands, len(bands)
        self.chroma = levelled(chroma(bands), QUIET)
        # Noise has peaks too, but they do not last, so its chroma averages away.
        steady = ndimage.uniform_filter1d(self.chroma, 2 * CHROMA_FACTOR, axis=0)
        self.tonal = features.lengths(steady) ** 2

    def spread(self, score: Score) -> Array:
        """Stretch the score evenly over the part of the recording that has pitch."""
        times = np.stack([score.notes["start"], score.notes["end"]])
        mass = np.cumsum(np.maximum(self.tonal - 0.3, 0) + 1e-9)
        first, last = np.searchsorted(mass, [0.002 * mass[-1], 0.998 * mass[-1]])
        return np.asarray(first + (times - times.min()) * max(last - first, 1) / np.ptp(times))

    def follow(self, score: Score, times: Array, shift: int, factor: int, *, banded: bool) -> tuple[Array, float]:
        """Warp the notes onto the recording in steps of `factor` frames. Return their times and the path's worth."""
        origin = float(times.min())
        own = times - origin
        held, struck = features.score_bands(score, own[0], own[1], shift, math.ceil(own.max()) + 1)
        heard, written = downsample(self.chroma, factor), downsample(unit_rows(chroma(held)), factor)
        idle = NO_MATCH_SCORE * features.lengths(heard)
        if factor == 1:
            rises = features.fading_onsets(features.band_rises(self.bands))
            heard = np.hstack([heard / 2, levelled(self.bands, QUIET) / 2, ONSET_WEIGHT * rises])
            written = np.hstack([written, unit_rows(held), features.fading_onsets(struck)])
        guide = np.arange(len(heard)) - round(origin / factor) if banded else None
        path = warp(heard, written, idle, guide, REACH)
        arrivals = arrival_times(path.places, len(written))
        if factor > 1:  # the paper smooths over seven points
            arrivals = (arrivals + ndimage.uniform_filter1d(arrivals, 3, mode="nearest")) / 2
        return np.interp(own / factor, np.arange(len(arrivals)), arrivals) * factor, path.worth

    def descend(self, score: Score, shifts: list[int]) -> tuple[Array, int]:
        """Choose a transposition on the coarsest level, and refine its path down to the level of chroma."""
        factor = max(CHROMA_FACTOR, math.ceil(self.count / MOST_COARSE_FRAMES))
        tries = {shift: self.follow(score, self.spread(score), shift, factor, banded=False) for shift in shifts}
        shift = max(tries, key=lambda shift: tries[shift][1])
        times = tries[shift][0]
        while True:
            factor = max(CHROMA_FACTOR, factor // 4)
            times = self.follow(score, times, shift, factor, banded=True)[0]
            if factor == CHROMA_FACTOR:
                return times, shift

    def drawn(self, score: Score, times: Array, shift: int) -> Array:
        return features.score_bands(score, times[0], times[1], shift, self.count)[0]

    def agreement(self, score: Score, times: Array, shift: int) -> float:
        """Correlate the changes in the recording with those in the aligned score. Sharing a key counts for nothing."""
        first, last = int(times.min()), int(times.max()) + 1
        pair = [
            downsample(unit_rows(bands[first:last]), CHROMA_FACTOR)
            for bands in (self.bands, self.drawn(score, times, shift))
        ]
        heard, written = (unit_rows((rows - rows.mean(axis=0)).ravel()) for rows in pair)
        return float(heard @ written)


def _backwards(score: Score) -> Score:
    notes = score.notes.copy()
    notes["start"], notes["end"] = -score.notes["end"], -score.notes["start"]
    return replace(score, notes=notes)


def _evenly(score: Score, seconds: float) -> tuple[Array, Array]:
    """Return the starts and ends of the notes, were the score played at one tempo in so many `seconds`."""
    pace = seconds / (score.notes["end"].max() - score.notes["start"].min())
    return pace * score.notes["start"], pace * score.notes["end"]


def align(
    samples: Array, score: Score, advance: Callable[[float], None] = lambda share: None, *, least_confidence: float = 0
) -> Alignment:
    """Align `score` with mono `samples` at features.RATE, telling `advance` of each share of the work that is done.

    Below `least_confidence`, onsets and pitches are left rough, which spares most of the work on a wrong score.
    """
    if not score.pitched().any():
        raise SoundError("the score has only percussion, which cannot be followed; add a pitched part")
    refuse_crowded(*_evenly(score, len(samples) / features.RATE))
    offset = features.tuning(samples)
    bands = features.recording_bands(samples, offset)
    if len(bands) < 4 * CHROMA_FACTOR or not bands.any():
        raise SoundError("the recording is silent or under half a second long; choose another")
    follower = _Follower(bands)
    times, shift = follower.descend(score, sorted(range(-5, 7), key=abs))
    # Chroma cannot tell octaves apart; the bands can.
    shift = max((shift, shift - 12, shift + 12), key=lambda s: follower.agreement(score, times, s) - 0.002 * abs(s))
    fit = follower.agreement(score, times, shift)
    chance = follower.agreement(_backwards(score), follower.descend(_backwards(score), [shift])[0], shift)
    times = follower.follow(score, times, shift, 1, banded=True)[0] * FRAME_SECONDS

    notes = score.notes.copy()
    notes["start"], notes["end"] = times[0], np.maximum(times[1], times[0] + SHORTEST_NOTE)
    notes["pitch"] += (shift + offset) * score.pitched()
    refuse_crowded(notes["start"], notes["end"])  # the warping may have heaped the notes into one place
    confidence = np.clip((fit - chance) / (1 - chance + 1e-9), 0, 1) * _steadiness(score.notes["start"], times[0]) ** 2
    advance(0.3)
    performed = replace(score, notes=notes)
    if confidence >= least_confidence:
        performed = time_notes(samples, score, performed, lambda share: advance(0.35 * share))
        performed = tune_notes(samples, performed, lambda share: advance(0.35 * share))
    return Alignment(performed, float(confidence), shift, 440 * 2 ** (offset / 12))


def _steadiness(written: Array, played: Array) -> float:
    """Return the share of the score that is played within a factor of two of the tempo around it.

    Another piece with like chords can be made to fit, but only by rushing some bars and halting on others.
    """
    onsets, firsts = np.unique(written, return_index=True)
    grid = np.linspace(onsets[0], onsets[-1], max(3, int(np.ptp(played) / TEMPO_SECONDS)))
    paces = np.log2(np.maximum(np.diff(np.interp(grid, onsets, played[firsts])), 1e-3))
    return float(np.mean(np.abs(paces - ndimage.median_filter(paces, TEMPO_SPAN, mode="reflect")) < 1))
