"""Find each note's onset: a network says when it may begin, and the chords are placed at a likely tempo."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, special

from ..arrays import TINY, Array
from ..manifest import MODEL_FOLDER
from ..onnx_session import open_session
from ..scores.model import SHORTEST_NOTE, Score
from .onset_features import CHORD_SECONDS, HOP, STEP_SECONDS, OnsetFeatures, chord_numbers, cut_curves, pitch_spectra

REACH = 112  # steps (1.3 s) to either side of where the warping put a chord
RECEPTIVE_STEPS = 32  # that the network looks to either side
BLOCK_STEPS = 2600  # 30 seconds of sound are in memory at once,
BATCH = 128  # and so many notes

# Tried on rendered pieces like those of bench/support/pieces.py, where none of them is critical.
ASYNCHRONY_SECONDS = 0.04  # the spread of one player around the chord
MISS_PROBABILITY = 0.02  # that a note's onset is inaudible
WARP_ERROR_SECONDS = 0.15  # the spread of a chord around where the warping put it
RUBATO_SHARE = 0.1  # the spread of the time between chords is this share of it,
RUBATO_SECONDS = 0.025  # and this constant
TEMPO_CHORDS = 15  # over which the local tempo is a median
EVIDENCE_POWER = 0.25  # the notes of a chord err together, so their sum is divided by this power of their number
PEAK_SECONDS = 0.03  # the smoothing of a note's probabilities before their peak is taken

_OFFSETS = np.arange(-REACH, REACH + 1) * STEP_SECONDS


@cache
def _network() -> Any:
    return open_session(MODEL_FOLDER / "onsets.onnx")


def _padded_cut(samples: Array, start: int, length: int) -> Array:
    """Return `length` samples from `start`, with silence where they lie outside the recording."""
    cut = samples[max(0, start) : start + length]
    cut = np.pad(cut, (max(0, -start), 0))
    return np.pad(cut, (0, length - len(cut)))


def _onset_probabilities(
    samples: Array, features: OnsetFeatures, centres: Array, advance: Callable[[float], None]
) -> Array:
    """Return the probability (notes, 2 * REACH + 1) that each note begins at each step around its step in `centres`."""
    probabilities = np.zeros((len(centres), len(_OFFSETS)), np.float32)
    margin = REACH + RECEPTIVE_STEPS
    block_of_note = centres // BLOCK_STEPS
    for block in np.unique(block_of_note):
        in_block = np.flatnonzero(block_of_note == block)
        origin = block * BLOCK_STEPS - margin
        step_count = centres[in_block].max() + margin + 1 - origin
        spectra = pitch_spectra(_padded_cut(samples, origin * HOP, step_count * HOP))
        for batch in np.split(in_block, range(BATCH, len(in_block), BATCH)):
            first_steps = centres[batch] - margin - origin
            curves = cut_curves(spectra, features.rows(batch), first_steps, 2 * margin + 1)
            (logits,) = _network().run(None, {"curves": curves, "facts": features.context(batch)})
            probabilities[batch] = special.softmax(logits[:, RECEPTIVE_STEPS:-RECEPTIVE_STEPS], axis=1)
            advance(len(batch))
    return np.asarray((1 - MISS_PROBABILITY) * probabilities + MISS_PROBABILITY / len(_OFFSETS))


def _log_student_t(distance: Array) -> Array:
    """Return the log density, up to a constant, with two degrees of freedom. Its heavy tails allow for fermatas."""
    return np.asarray(-1.5 * np.log1p(distance**2 / 2))


def _local_stretch(written: Array, played: Array) -> Array:
    """Return the typical seconds played for each one written (chords - 1,), between each chord and the next."""
    last = len(written) - 1
    earlier = np.clip(np.arange(last) - 1, 0, last)
    later = np.clip(np.arange(last) + 2, 0, last)
    stretch = (played[later] - played[earlier]) / (written[later] - written[earlier])
    return np.asarray(ndimage.median_filter(stretch, TEMPO_CHORDS, mode="reflect"))


def place_chords(evidence: Array, rough: Array, gaps: Array) -> Array:
    """Return the likeliest times (chords,) in seconds, in order, with the Viterbi algorithm.

    `evidence` (chords, 2 * REACH + 1) holds log likelihoods for the steps around the times `rough`, and
    `gaps` (chords - 1,) the seconds that are expected between the chords.
    """
    evidence = evidence + _log_student_t(_OFFSETS / WARP_ERROR_SECONDS) / 2
    offset_changes = np.arange(2 * REACH, -2 * REACH - 1, -1) * STEP_SECONDS
    steps = np.arange(len(_OFFSETS))
    totals = evidence[0]
    came_from = np.zeros(evidence.shape, np.int16)
    for chord, gap in enumerate(gaps, 1):
        played_gaps = rough[chord] - rough[chord - 1] + offset_changes
        gap_scores = _log_student_t((played_gaps - gap) / (RUBATO_SHARE * gap + RUBATO_SECONDS))
        gap_scores[played_gaps < -STEP_SECONDS / 2] = -np.inf  # chords keep their order
        transitions = sliding_window_view(gap_scores, len(steps))[::-1]  # [this chord's step, the last one's]
        candidates = transitions + totals
        came_from[chord] = candidates.argmax(axis=1)
        totals = candidates[steps, came_from[chord]] + evidence[chord]

    path = [int(totals.argmax())]
    for row in came_from[:0:-1]:
        path.append(int(row[path[-1]]))
    return np.asarray(rough + _OFFSETS[path[::-1]])


def _ends(written: Array, rough: Array, starts: Array) -> Array:
    """End a note where its part goes on, and otherwise move its end as the onsets around it have moved."""
    ends = rough["end"] + np.interp(written["end"], written["start"], starts - rough["start"])
    for part in np.unique(written["part"]):
        in_part = np.flatnonzero(written["part"] == part)
        written_ends = written["end"][in_part]
        next_in_part = np.searchsorted(written["start"][in_part], written_ends - CHORD_SECONDS)
        following = in_part[next_in_part.clip(0, len(in_part) - 1)]
        joined = np.abs(written["start"][following] - written_ends) <= CHORD_SECONDS
        ends[in_part[joined]] = starts[following[joined]]
    return np.asarray(ends)


def time_notes(samples: Array, score: Score, warped: Score, advance: Callable[[float], None]) -> Score:
    """Correct the times of `warped`, which has the notes of `score` in about the time of mono `samples` at RATE.

    `advance` is told of each number of notes that is done.
    """
    rough = warped.notes
    # The written rhythm, at the recording's mean tempo and pitch.
    stretch = (np.ptp(rough["start"]) + TINY) / (np.ptp(score.notes["start"]) + TINY)
    written = rough.copy()
    written["start"] = score.notes["start"] * stretch
    written["end"] = score.notes["end"] * stretch

    chord_of_note = chord_numbers(written["start"])
    _, first_notes, chord_sizes = np.unique(chord_of_note, return_index=True, return_counts=True)
    centres = np.rint(rough["start"][first_notes] / STEP_SECONDS).astype(int)
    features = OnsetFeatures(replace(warped, notes=written))
    probabilities = _onset_probabilities(samples, features, centres[chord_of_note], advance)

    blurred = ndimage.gaussian_filter1d(probabilities, ASYNCHRONY_SECONDS / STEP_SECONDS, axis=1, mode="nearest")
    evidence = np.add.reduceat(np.log(blurred), first_notes) / chord_sizes[:, None] ** EVIDENCE_POWER
    written_times = written["start"][first_notes]
    rough_times = centres * STEP_SECONDS
    chord_times = rough_times
    for _ in range(2):  # the first placing gives the second a better tempo
        gaps = np.diff(written_times) * _local_stretch(written_times, chord_times)
        chord_times = place_chords(evidence, rough_times, gaps)

    # Players are never quite together, so each note takes its own best moment near its chord.
    asynchronies = (_OFFSETS - (chord_times - rough_times)[:, None]).astype(np.float32)
    priors = np.exp(2 * _log_student_t(asynchronies / (1.5 * ASYNCHRONY_SECONDS)))
    probabilities *= priors[chord_of_note]
    peaks = ndimage.gaussian_filter1d(probabilities, PEAK_SECONDS / STEP_SECONDS, axis=1).argmax(axis=1)

    duration = len(samples) / HOP * STEP_SECONDS
    notes = rough.copy()
    notes["start"] = (rough_times[chord_of_note] + _OFFSETS[peaks]).clip(0, duration - SHORTEST_NOTE)
    notes["end"] = _ends(written, rough, notes["start"]).clip(notes["start"] + SHORTEST_NOTE, duration)
    return replace(warped, notes=notes)
