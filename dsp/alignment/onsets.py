"""Find each note's onset: a network says when it may begin, and the chords are placed at a likely tempo."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, special

from ..arrays import TINY, Array
from ..onnx_session import open_session
from ..scores.model import SHORTEST_NOTE, Score
from ..version import MODEL_FOLDER
from .onset_features import HOP, STEP_SECONDS, TOGETHER, OnsetFeatures, chord_numbers, curves, pitch_spectra

REACH = 112  # steps (1.3 s) to either side of where the warping put a chord
CONTEXT = 32  # steps that the network looks to either side
PIECE_STEPS, BATCH = 2600, 128  # 30 seconds of sound, and so many notes, are in memory at once
# Tried on rendered pieces like those of bench/support/pieces.py, where none of them is critical.
SLIP_SECONDS = 0.04  # the spread of one player around the chord
DEAFNESS = 0.02  # the chance that a note's onset cannot be heard
STRAY_SECONDS = 0.15  # the spread of a chord around where the warping put it
RUBATO, RUBATO_SECONDS = 0.1, 0.025  # the spread of the time between chords: a share of it, and a constant
TEMPO_CHORDS = 15
EVIDENCE_POWER = 0.25  # the notes of a chord err together, so their sum is divided by this power of their number
PEAK_SECONDS = 0.03

_OFFSETS = np.arange(-REACH, REACH + 1) * STEP_SECONDS


@cache
def _network() -> Any:
    return open_session(MODEL_FOLDER / "onsets.onnx")


def _chances(samples: Array, cues: OnsetFeatures, centres: Array, advance: Callable[[float], None]) -> Array:
    """Return the chance (notes, 2 * REACH + 1) that each note begins at each step around its step in `centres`."""
    chances, margin = np.zeros((len(centres), 2 * REACH + 1), np.float32), REACH + CONTEXT
    for piece in np.unique(centres // PIECE_STEPS):
        own, origin = np.flatnonzero(centres // PIECE_STEPS == piece), piece * PIECE_STEPS - margin
        size = (centres[own].max() + margin + 1 - origin) * HOP
        cut = np.pad(samples[max(0, origin * HOP) : origin * HOP + size], (max(0, -origin * HOP), 0))
        spectra = pitch_spectra(np.pad(cut, (0, size - len(cut))))
        for numbers in np.split(own, range(BATCH, len(own), BATCH)):
            heard = curves(spectra, cues.rows(numbers), centres[numbers] - margin - origin, 2 * margin + 1)
            (likelihoods,) = _network().run(None, {"curves": heard, "facts": cues.facts(numbers)})
            chances[numbers] = special.softmax(likelihoods[:, CONTEXT:-CONTEXT], axis=1)
            advance(len(numbers) / len(centres))
    return np.asarray((1 - DEAFNESS) * chances + DEAFNESS / chances.shape[1])


def _heavy_tail(distance: Array) -> Array:
    """Return the log density, up to a constant, of Student's t with two degrees of freedom: fermatas happen."""
    return np.asarray(-1.5 * np.log1p(distance**2 / 2))


def _local_paces(written: Array, played: Array) -> Array:
    """Return the typical seconds played for each one written (chords - 1,), between each chord and the next."""
    later, earlier = (np.clip(np.arange(len(written) - 1) + shift, 0, len(written) - 1) for shift in (2, -1))
    paces = (played[later] - played[earlier]) / (written[later] - written[earlier])
    return np.asarray(ndimage.median_filter(paces, TEMPO_CHORDS, mode="reflect"))


def place_chords(evidence: Array, rough: Array, gaps: Array) -> Array:
    """Return the likeliest times (chords,) in seconds, in order, with the Viterbi algorithm.

    `evidence` (chords, 2 * REACH + 1) holds log likelihoods for the steps around the times `rough`, and
    `gaps` (chords - 1,) the seconds that are expected between the chords.
    """
    evidence = evidence + _heavy_tail(_OFFSETS / STRAY_SECONDS) / 2
    shifts, steps = np.arange(2 * REACH, -2 * REACH - 1, -1) * STEP_SECONDS, np.arange(len(_OFFSETS))
    totals, came_from = evidence[0], np.zeros(evidence.shape, np.int16)
    for chord, gap in enumerate(gaps, 1):
        taken = rough[chord] - rough[chord - 1] + shifts
        worth = np.where(
            taken < -STEP_SECONDS / 2, -np.inf, _heavy_tail((taken - gap) / (RUBATO * gap + RUBATO_SECONDS))
        )
        options = sliding_window_view(worth, len(steps))[::-1] + totals
        came_from[chord] = options.argmax(axis=1)
        totals = options[steps, came_from[chord]] + evidence[chord]
    path = [int(totals.argmax())]
    for row in came_from[:0:-1]:
        path.append(int(row[path[-1]]))
    return np.asarray(rough + _OFFSETS[path[::-1]])


def _ends(written: Array, rough: Array, starts: Array) -> Array:
    """End a note where its part goes on, and otherwise move its end as the onsets around it have moved."""
    ends = rough["end"] + np.interp(written["end"], written["start"], starts - rough["start"])
    for part in np.unique(written["part"]):
        own = np.flatnonzero(written["part"] == part)
        following = own[np.searchsorted(written["start"][own], written["end"][own] - TOGETHER).clip(0, len(own) - 1)]
        joined = np.abs(written["start"][following] - written["end"][own]) <= TOGETHER
        ends[own[joined]] = starts[following[joined]]
    return np.asarray(ends)


def time_notes(samples: Array, score: Score, warped: Score, advance: Callable[[float], None]) -> Score:
    """Correct the times of `warped`, which has the notes of `score` in about the time of mono `samples` at RATE."""
    rough, written = warped.notes, warped.notes.copy()
    pace = (np.ptp(rough["start"]) + TINY) / (np.ptp(score.notes["start"]) + TINY)
    written["start"], written["end"] = score.notes["start"] * pace, score.notes["end"] * pace
    chords = chord_numbers(written["start"])
    firsts, sizes = np.unique(chords, return_index=True, return_counts=True)[1:]
    centres = np.rint(rough["start"][firsts] / STEP_SECONDS).astype(int)
    chances = _chances(samples, OnsetFeatures(replace(warped, notes=written)), centres[chords], advance)

    near = ndimage.gaussian_filter1d(chances, SLIP_SECONDS / STEP_SECONDS, axis=1, mode="nearest")
    evidence = np.add.reduceat(np.log(near), firsts) / sizes[:, None] ** EVIDENCE_POWER
    times = origins = centres * STEP_SECONDS
    for _ in range(2):  # the first placing gives the second a better tempo
        gaps = np.diff(written["start"][firsts]) * _local_paces(written["start"][firsts], times)
        times = place_chords(evidence, origins, gaps)

    # Players are never quite together, so each note takes its own best moment near its chord.
    slips = (_OFFSETS - (times - origins)[:, None]).astype(np.float32)
    chances *= np.exp(2 * _heavy_tail(slips / (1.5 * SLIP_SECONDS)))[chords]
    peaks = ndimage.gaussian_filter1d(chances, PEAK_SECONDS / STEP_SECONDS, axis=1).argmax(axis=1)
    notes, seconds = rough.copy(), len(samples) / HOP * STEP_SECONDS
    notes["start"] = (origins[chords] + _OFFSETS[peaks]).clip(0, seconds - SHORTEST_NOTE)
    notes["end"] = _ends(written, rough, notes["start"]).clip(notes["start"] + SHORTEST_NOTE, seconds)
    return replace(warped, notes=notes)
