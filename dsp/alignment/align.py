"""Align a score with a recording: chroma and DTW from coarse to fine, after Woodruff, Pardo and Dannenberg."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Array, unit_rows
from ..errors import SoundError
from ..scores.crowding import refuse_crowded
from ..scores.model import SHORTEST_NOTE, Score
from . import features
from .dtw import arrival_times, warp
from .features import FRAME_SECONDS, chroma, downsample, soft_normalise
from .intonation import tune_notes
from .onsets import time_notes

CHROMA_FACTOR = 5  # frames that are averaged for chroma: 116 ms, near the paper's 125 ms
MOST_COARSE_FRAMES = 700  # the only search that is not in a band is never larger than this squared
BAND_REACH = 60  # frames of a level, to either side of the path that the level above found
NO_MATCH_SCORE = 0.35  # of a frame's own strength: music must match the score better than this to be part of it
ONSET_WEIGHT = 0.7
QUIET = 0.1  # of the loud frames' compressed level, or -40 dB
TEMPO_SECONDS = 0.7  # a tempo is measured over so long,
TEMPO_SPAN = 31  # and compared with so many around it
LEAST_CONFIDENCE = 0.25  # between the right and the wrong scores of bench/accuracy/alignment.py

_TRANSPOSITIONS = sorted(range(-5, 7), key=abs)  # semitones; the smallest wins a tie
_TRANSPOSITION_COST = 0.002  # for each semitone, against a correlation, when the octave is chosen


@dataclass(frozen=True)
class AlignedScore:
    performed: Score
    """The score's notes in their order, at the times and pitches of the recording."""
    confidence: float
    """From 0, where the score fits no better than itself played backwards, to 1."""
    transposition: int
    """Semitones by which the recording is above the score."""
    tuning: float
    """The recording's A, in hertz."""


class _Warped(NamedTuple):
    times: Array
    path_score: float


class _Aligner:
    """Holds one recording's features.

    Note `times` are (2, notes) arrays of starts and ends, in frames. A `shift` moves the score up by semitones.
    """

    def __init__(self, bands: Array) -> None:
        self._bands = bands
        self._chroma = soft_normalise(chroma(bands), QUIET)
        # Noise has peaks too, but they do not last, so its chroma averages away.
        steady = ndimage.uniform_filter1d(self._chroma, 2 * CHROMA_FACTOR, axis=0)
        self._tonality = features.row_norms(steady) ** 2

    def _even_times(self, score: Score) -> Array:
        """Stretch the score evenly over the part of the recording that has pitch."""
        cumulative = np.cumsum(np.maximum(self._tonality - 0.3, 0) + 1e-9)
        first, last = np.searchsorted(cumulative, [0.002 * cumulative[-1], 0.998 * cumulative[-1]])
        seconds = np.stack([score.notes["start"], score.notes["end"]])
        return np.asarray(first + (seconds - seconds.min()) * max(last - first, 1) / np.ptp(seconds))

    def warp_notes(self, score: Score, times: Array, shift: int, factor: int, *, banded: bool) -> _Warped:
        """Warp the notes onto the recording in steps of `factor` frames; if `banded`, stay near their `times`."""
        origin = float(times.min())
        local_times = times - origin
        frame_count = math.ceil(local_times.max()) + 1
        energy, onsets = features.score_bands(score, local_times[0], local_times[1], shift, frame_count)

        recorded = downsample(self._chroma, factor)
        written = downsample(unit_rows(chroma(energy)), factor)
        no_match = NO_MATCH_SCORE * features.row_norms(recorded)
        if factor == 1:  # the finest level also compares the bands and their onsets
            rises = features.fading_onsets(features.band_rises(self._bands))
            recorded = np.hstack([recorded / 2, soft_normalise(self._bands, QUIET) / 2, ONSET_WEIGHT * rises])
            written = np.hstack([written, unit_rows(energy), features.fading_onsets(onsets)])

        guide = np.arange(len(recorded)) - round(origin / factor) if banded else None
        path = warp(recorded, written, no_match, guide, BAND_REACH)
        arrivals = arrival_times(path.score_frames, len(written))
        if factor > 1:  # the paper smooths over seven points
            arrivals = (arrivals + ndimage.uniform_filter1d(arrivals, 3, mode="nearest")) / 2
        warped_times = np.interp(local_times / factor, np.arange(len(arrivals)), arrivals) * factor
        return _Warped(warped_times, path.score)

    def coarse_to_fine(self, score: Score, shifts: list[int]) -> tuple[Array, int]:
        """Choose one of `shifts` on the coarsest level, and refine its path down to the level of chroma.

        Return the notes' times, and that shift.
        """
        factor = max(CHROMA_FACTOR, math.ceil(len(self._bands) / MOST_COARSE_FRAMES))
        even_times = self._even_times(score)
        trials = {shift: self.warp_notes(score, even_times, shift, factor, banded=False) for shift in shifts}
        best_shift = max(trials, key=lambda shift: trials[shift].path_score)
        times = trials[best_shift].times
        while True:
            factor = max(CHROMA_FACTOR, factor // 4)
            times = self.warp_notes(score, times, best_shift, factor, banded=True).times
            if factor == CHROMA_FACTOR:
                return times, best_shift

    def correlation(self, score: Score, times: Array, shift: int) -> float:
        """Correlate the changes in the recording with those in the aligned score. Sharing a key counts for nothing."""
        frames = slice(int(times.min()), int(times.max()) + 1)
        written, _ = features.score_bands(score, times[0], times[1], shift, len(self._bands))
        return float(_changes(self._bands[frames]) @ _changes(written[frames]))

    def best_octave(self, score: Score, times: Array, shift: int) -> int:
        """Return `shift`, or that an octave lower or higher. Chroma cannot tell octaves apart; the bands can."""

        def fit(candidate: int) -> float:
            return self.correlation(score, times, candidate) - _TRANSPOSITION_COST * abs(candidate)

        return max((shift, shift - 12, shift + 12), key=fit)

    def baseline_correlation(self, score: Score, shift: int) -> float:
        """Return the correlation that warping alone can reach: that of the score played backwards."""
        notes = score.notes.copy()
        notes["start"] = -score.notes["end"]
        notes["end"] = -score.notes["start"]
        backwards = replace(score, notes=notes)
        times, _ = self.coarse_to_fine(backwards, [shift])
        return self.correlation(backwards, times, shift)


def _changes(bands: Array) -> Array:
    """Return how (frames, BANDS) depart from their mean over time, as one flat vector of length 1."""
    rows = downsample(unit_rows(bands), CHROMA_FACTOR)
    return unit_rows((rows - rows.mean(axis=0)).ravel())


def _at_one_tempo(score: Score, seconds: float) -> tuple[Array, Array]:
    """Return the starts and ends of the notes, were the score played at one tempo in so many `seconds`."""
    stretch = seconds / (score.notes["end"].max() - score.notes["start"].min())
    return stretch * score.notes["start"], stretch * score.notes["end"]


def _tempo_steadiness(written: Array, played: Array) -> float:
    """Return the share of the score that is played within a factor of two of the tempo around it.

    `written` and `played` (notes,) are starts in seconds. Another piece with like chords can be made to fit,
    but only by rushing some bars and halting on others.
    """
    onsets, first_notes = np.unique(written, return_index=True)
    mark_count = max(3, int(np.ptp(played) / TEMPO_SECONDS))
    marks = np.linspace(onsets[0], onsets[-1], mark_count)
    durations = np.diff(np.interp(marks, onsets, played[first_notes]))
    log_durations = np.log2(np.maximum(durations, 1e-3))
    typical = ndimage.median_filter(log_durations, TEMPO_SPAN, mode="reflect")
    return float(np.mean(np.abs(log_durations - typical) < 1))


def align(
    samples: Array, score: Score, advance: Callable[[float], None] = lambda share: None, *, least_confidence: float = 0
) -> AlignedScore:
    """Align `score` with mono `samples` at features.RATE, telling `advance` of each share of the work that is done.

    Below `least_confidence`, onsets and pitches are left rough, which spares most of the work on a wrong score.
    """
    if not score.pitched().any():
        raise SoundError("the score has only percussion, which cannot be followed; add a pitched part")
    refuse_crowded(*_at_one_tempo(score, len(samples) / features.RATE))
    offset = features.tuning_offset(samples)
    bands = features.recording_bands(samples, offset)
    if len(bands) < 4 * CHROMA_FACTOR or not bands.any():
        raise SoundError("the recording is silent or under half a second long; choose another")

    aligner = _Aligner(bands)
    times, shift = aligner.coarse_to_fine(score, _TRANSPOSITIONS)
    shift = aligner.best_octave(score, times, shift)
    correlation = aligner.correlation(score, times, shift)
    baseline = aligner.baseline_correlation(score, shift)
    starts, ends = aligner.warp_notes(score, times, shift, 1, banded=True).times * FRAME_SECONDS

    notes = score.notes.copy()
    notes["start"] = starts
    notes["end"] = np.maximum(ends, starts + SHORTEST_NOTE)
    notes["pitch"][score.pitched()] += shift + offset
    refuse_crowded(notes["start"], notes["end"])  # the warping may have heaped the notes into one place
    above_baseline = np.clip((correlation - baseline) / (1 - baseline + 1e-9), 0, 1)
    confidence = above_baseline * _tempo_steadiness(score.notes["start"], starts) ** 2
    advance(0.3)

    performed = replace(score, notes=notes)
    if confidence >= least_confidence:
        performed = time_notes(samples, score, performed, lambda share: advance(0.35 * share))
        performed = tune_notes(samples, performed, lambda share: advance(0.35 * share))
    return AlignedScore(performed, float(confidence), shift, 440 * 2 ** (offset / 12))
