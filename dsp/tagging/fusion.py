"""Combine the detectors by logistic regression: a calibrated score, a decision and time ranges for each label."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..arrays import Array, load_arrays, sigmoid, window_means, window_sums
from ..features.spectra import STEPS_PER_SECOND
from ..version import MODEL_FOLDER
from ..vocabulary import DRUMS, LABELS
from . import timeline
from .detections import Detection, Detections, Range, with_members
from .evidence import NETWORK, PERIODICITY, TIMBRE, VOTES, Evidence

PASSAGE_STEPS = 10 * STEPS_PER_SECOND  # the length of the clips on which scores are calibrated
SOLO_STEPS = 18 * STEPS_PER_SECOND  # in a longer track, an instrument must play for about this long
CONTRAST_STEPS = 40 * STEPS_PER_SECOND  # to either side: about the length of a verse
TYPICAL_DRUM_LOGIT = 3.0  # where no drums play nearby, the contrast is with this
FEWEST_STEPS = 2  # a shorter blip counts as silence
INSTRUMENT_SWITCH_COST = 5.0  # in logits; chosen by eye, for ranges that do not flicker between phrases
SMOOTHING_STEPS = 3  # a single step is pooled with its two neighbours
DRUM_DETECTORS = ("network", "periodicity", "mfcc_gmm")  # in the order of their inputs
SILENT = Detection(score=0.0, present=False, ranges=[], curves={}, evidence={})

_LOGIT_LIMIT = 12  # bounds the network's logits before they are exponentiated
_BATCH_WINDOWS = 4096


def fusion_inputs(rows: Array, width: int) -> Array:
    """Pool the rows of `run_detectors` over every window of `width` steps, into (windows, LABELS, 3).

    An instrument's three inputs are the network's logit, the root of its mean vote, and 0.
    Those of the drums, which are the last label, are the outputs of the DRUM_DETECTORS.
    """
    inputs = np.zeros((len(rows) - width + 1, len(LABELS), 3), np.float32)
    # Log-mean-exp lies between mean and maximum, as in training: an instrument may rest for part of a passage.
    logits = np.clip(rows[:, NETWORK].astype(np.float32), -_LOGIT_LIMIT, _LOGIT_LIMIT)
    inputs[:, :, 0] = 2 * np.log(window_means(np.exp(logits / 2), width))
    vote_sums = np.maximum(window_sums(rows[:, VOTES], width), 0)
    inputs[:, :-1, 1] = np.sqrt(vote_sums / width)
    inputs[:, -1, 1:] = window_means(rows[:, [PERIODICITY, TIMBRE]], width)
    return inputs


def drum_inputs(rows: Array) -> Array:
    """Return (steps, 4): the DRUM_DETECTORS, and how far the network's logit is below its highest value nearby.

    Next to clear drums, a doubtful passage is most often the same band without them.
    """
    logits = rows[:, NETWORK.stop - 1].astype(np.float32)
    timbre = window_means(pad_for_smoothing(rows[:, TIMBRE]), SMOOTHING_STEPS)
    smoothed_logits = window_means(pad_for_smoothing(logits), SMOOTHING_STEPS)
    padded = np.pad(smoothed_logits, CONTRAST_STEPS)
    nearby = np.lib.stride_tricks.sliding_window_view(padded, 2 * CONTRAST_STEPS + 1)
    highest_nearby = nearby.max(axis=1, initial=TYPICAL_DRUM_LOGIT)
    contrast = np.minimum(logits - highest_nearby, 0)
    return np.column_stack([logits, rows[:, PERIODICITY], timbre, contrast])


def pad_for_smoothing(rows: Array) -> Array:
    """Repeat the first and the last row of (steps, …), so that a window of SMOOTHING_STEPS is centred on each step."""
    reach = SMOOTHING_STEPS // 2
    padding = [(reach, reach)] + [(0, 0)] * (rows.ndim - 1)
    return np.pad(rows, padding, "edge")


def best_passage(logits: Array, length_cost: Array | float) -> tuple[Array, Array]:
    """Return a track's logits (labels,) from those of its passages (windows, labels), and each best one's first step.

    The more passages there are, the higher their maximum is by luck alone; `length_cost` takes that back.
    """
    width = min(len(logits), SOLO_STEPS - PASSAGE_STEPS + 1)
    sustained = window_means(logits, width)
    independent_passages = 1 + (len(sustained) - 1) / SOLO_STEPS
    track_logits = sustained.max(axis=0) - length_cost * math.log(independent_passages)
    best_starts = sustained.argmax(axis=0) + width // 2
    return track_logits, best_starts


def playing_ranges(
    margins: Array, best_start: int, evidence: Evidence, duration: float, switch_cost: float
) -> list[Range]:
    """Find when an instrument plays that is known to be present; if no step qualifies, it is in its best passage.

    `margins` (steps,) are logits, shifted so that a positive one speaks for the instrument.
    """
    playing = timeline.smooth_decisions(margins, switch_cost)
    if not playing.any():
        playing[best_start : best_start + PASSAGE_STEPS] = True
    return timeline.time_ranges(playing, evidence, duration)


def rounded_outputs(outputs: dict[str, Any]) -> dict[str, float]:
    """Turn each analyser's output, a NumPy scalar, into what `Detection.evidence` stores."""
    return {analyser: round(float(value), 2) for analyser, value in outputs.items()}


@dataclass(frozen=True)
class Fusion:
    """A logistic regression for each label, fitted by training/fit_fusion.py."""

    weights: Array
    """(LABELS, 3), for the inputs of `fusion_inputs`."""
    biases: Array
    """(LABELS,)"""
    thresholds: Array
    """(LABELS,): the logit from which a label is present."""
    length_costs: Array
    """(LABELS,), for `best_passage`."""
    drum_steps: Array
    """(6,), for drums at each step: a weight for each of `drum_inputs`, a bias, and the cost of a switch."""

    def logits(self, inputs: Array) -> Array:
        """Return logits (windows, LABELS) for `fusion_inputs` (windows, LABELS, 3)."""
        return np.asarray(np.einsum("rlk,lk->rl", inputs, self.weights) + self.biases)

    def _window_logits(self, rows: Array, width: int) -> Array:
        """Return the logits of every window of `width` steps, a batch at a time so that ten hours stay small."""
        batches = []
        for first in range(0, len(rows) - width + 1, _BATCH_WINDOWS):
            batch_rows = rows[first : first + _BATCH_WINDOWS + width - 1]
            batches.append(self.logits(fusion_inputs(batch_rows, width)))
        return np.vstack(batches)

    def track_logits(self, rows: Array) -> tuple[Array, Array, Array]:
        """Return the track's logits (LABELS,), and the start and inputs (LABELS, 3) of each label's best passage."""
        width = min(len(rows), PASSAGE_STEPS)
        logits, best_starts = best_passage(self._window_logits(rows, width), self.length_costs)
        inputs_at = {start: fusion_inputs(rows[start : start + width], width)[0] for start in set(best_starts)}
        best_inputs = np.array([inputs_at[start][column] for column, start in enumerate(best_starts)])
        return logits, best_starts, best_inputs

    def step_logits(self, rows: Array) -> Array:
        """Return logits (steps, LABELS) at each step."""
        logits = self._window_logits(pad_for_smoothing(rows), SMOOTHING_STEPS)
        drum_weights = self.drum_steps[:-2]
        drum_bias = self.drum_steps[-2]
        logits[:, -1] = drum_inputs(rows) @ drum_weights + drum_bias
        return logits

    def detect(self, evidence: Evidence, part: str, duration: float) -> Detections:
        """Turn the rows that `run_detectors` gave under the name `part` into a detection for each label."""
        rows = evidence.rows[part]
        if len(rows) < FEWEST_STEPS:
            return dict.fromkeys(LABELS, SILENT)
        track_logits, best_starts, best_inputs = self.track_logits(rows)
        step_logits = self.step_logits(rows)
        fused_curves = timeline.curves(sigmoid(step_logits), evidence, duration)
        detections = {}
        for column, name in enumerate(LABELS):
            inputs = best_inputs[column]
            curves = {"fused": fused_curves[column]}
            if name == DRUMS:
                outputs = dict(zip(DRUM_DETECTORS, sigmoid(inputs)))
                curves |= _drum_detector_curves(rows, evidence, duration)
                margins = step_logits[:, column]
                switch_cost = float(self.drum_steps[-1])
            else:
                outputs = {"network": sigmoid(inputs[0]), "spectrum_match": inputs[1] ** 2}
                margins = step_logits[:, column] - self.thresholds[column]
                switch_cost = INSTRUMENT_SWITCH_COST
            score = round(float(sigmoid(track_logits[column])), 4)
            present = bool(track_logits[column] >= self.thresholds[column])
            ranges = playing_ranges(margins, best_starts[column], evidence, duration, switch_cost) if present else []
            detections[name] = Detection(score, present, ranges, curves, rounded_outputs(outputs))
        return with_members(detections)


def _drum_detector_curves(rows: Array, evidence: Evidence, duration: float) -> dict[str, str]:
    probabilities = sigmoid(drum_inputs(rows)[:, : len(DRUM_DETECTORS)])
    return dict(zip(DRUM_DETECTORS, timeline.curves(probabilities, evidence, duration)))


@cache
def shipped_fusion() -> Fusion:
    return Fusion(**load_arrays(MODEL_FOLDER / "fusion.npz"))
