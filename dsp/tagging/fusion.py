"""Combine the detectors by logistic regression: a calibrated score, a decision and time ranges for each label.

One regression judges a recording as a whole. Another judges passages, and finds what plays for only a short while.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, sigmoid
from ..vocabulary import DRUMS, LABELS
from . import timeline
from .detections import UNDETECTED, Detection, Detections, Range, with_members
from .evidence import Evidence
from .pooling import (
    DRUM_DETECTORS,
    INPUT,
    PASSAGE_STEPS,
    SMOOTHING_STEPS,
    best_passage,
    drum_inputs,
    fusion_inputs,
    pad_for_smoothing,
    whole_inputs,
)

FEWEST_STEPS = 2  # a shorter blip counts as silence
INSTRUMENT_SWITCH_COST = 5.0  # in logits; chosen by eye, for ranges that do not flicker between phrases
AUDIBLE_LOGIT = -0.85  # a probability of 0.3: from here, a step speaks for an instrument that is known to take part

_BATCH_WINDOWS = 4096


def weighted_sums(inputs: Array, weights: Array) -> Array:
    """Return logits (…, LABELS) for `fusion_inputs` (…, LABELS, INPUTS) and weights (LABELS, INPUTS)."""
    return np.asarray(np.einsum("...lk,lk->...l", inputs, weights))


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


class TrackLogits(NamedTuple):
    """The two judgements of a track. Each field is (LABELS,)."""

    whole: Array
    solo: Array
    """That of the best passage, less its costs."""
    best_starts: Array
    """The first step of that passage."""

    @property
    def either(self) -> Array:
        return np.asarray(np.maximum(self.whole, self.solo))


@dataclass(frozen=True)
class Fusion:
    """Two logistic regressions for each label, fitted by training/fit_fusion.py."""

    whole_weights: Array
    """(LABELS, INPUTS): whether a label takes part in a recording."""
    passage_weights: Array
    """(LABELS, INPUTS): whether it can be heard in ten seconds."""
    solo_costs: Array
    """(LABELS,): how far a passage's logit must exceed the threshold to overrule the whole."""
    length_cost: Array
    """For `best_passage`."""
    thresholds: Array
    """(LABELS,): the logit from which a label is present."""
    drum_steps: Array
    """(7,), for drums at each step: a weight for each of `drum_inputs`, a bias, and the cost of a switch."""

    def passage_logits(self, rows: Array, width: int) -> Array:
        """Return the logits (windows, LABELS) of every `width` steps, a batch at a time so ten hours stay small."""
        batches = []
        for first in range(0, len(rows) - width + 1, _BATCH_WINDOWS):
            batch_rows = rows[first : first + _BATCH_WINDOWS + width - 1]
            batches.append(weighted_sums(fusion_inputs(batch_rows, width), self.passage_weights))
        return np.vstack(batches)

    def track_logits(self, rows: Array) -> TrackLogits:
        """Judge the rows of `Detectors.analyse` as a whole, and by their best passage."""
        whole = weighted_sums(whole_inputs(rows), self.whole_weights)
        passages = self.passage_logits(rows, min(len(rows), PASSAGE_STEPS))
        best, best_starts = best_passage(passages, self.length_cost)
        return TrackLogits(whole, best - self.solo_costs, best_starts)

    def step_logits(self, rows: Array) -> Array:
        """Return logits (steps, LABELS) at each step."""
        logits = self.passage_logits(pad_for_smoothing(rows), SMOOTHING_STEPS)
        drum_weights = self.drum_steps[:-2]
        drum_bias = self.drum_steps[-2]
        logits[:, -1] = drum_inputs(rows) @ drum_weights + drum_bias
        return logits

    def detect(self, evidence: Evidence, part: str, duration: float) -> Detections:
        """Turn the rows that `Detectors.analyse` gave under the name `part` into a detection for each label."""
        rows = evidence.rows[part]
        if len(rows) < FEWEST_STEPS:
            return dict.fromkeys(LABELS, UNDETECTED)
        judged = self.track_logits(rows)
        track_logits = judged.either
        deciding_inputs = _deciding_inputs(rows, judged)
        step_logits = self.step_logits(rows)
        fused_curves = timeline.curves(sigmoid(step_logits), evidence, duration)
        detections = {}
        for column, name in enumerate(LABELS):
            curves = {"fused": fused_curves[column]}
            if name == DRUMS:
                curves |= _drum_detector_curves(rows, evidence, duration)
                margins = step_logits[:, column]
                switch_cost = float(self.drum_steps[-1])
            else:
                margins = step_logits[:, column] - AUDIBLE_LOGIT
                switch_cost = INSTRUMENT_SWITCH_COST
            score = round(float(sigmoid(track_logits[column])), 4)
            present = bool(track_logits[column] >= self.thresholds[column])
            best_start = judged.best_starts[column]
            ranges = playing_ranges(margins, best_start, evidence, duration, switch_cost) if present else []
            outputs = _analyser_outputs(name, deciding_inputs[column])
            detections[name] = Detection(score, present, ranges, curves, outputs)
        return with_members(detections)


def _deciding_inputs(rows: Array, judged: TrackLogits) -> Array:
    """Return the inputs (LABELS, INPUTS) that gave each label its logit: those of the whole, or of its passage."""
    inputs = whole_inputs(rows)
    for column in np.flatnonzero(judged.solo > judged.whole):
        start = judged.best_starts[column]
        inputs[column] = whole_inputs(rows[start : start + PASSAGE_STEPS])[column]
    return inputs


def _analyser_outputs(name: str, inputs: Array) -> dict[str, float]:
    """Bring one label's inputs (INPUTS,) to a scale from 0 to 1."""
    analysers = DRUM_DETECTORS if name == DRUMS else ("network",)
    outputs = {analyser: sigmoid(inputs[INPUT[analyser]]) for analyser in (*analysers, "line_up")}
    if name != DRUMS:
        outputs["spectrum_match"] = inputs[INPUT["spectrum_match"]] ** 2
    return rounded_outputs(outputs)


def _drum_detector_curves(rows: Array, evidence: Evidence, duration: float) -> dict[str, str]:
    probabilities = sigmoid(drum_inputs(rows)[:, : len(DRUM_DETECTORS)])
    return dict(zip(DRUM_DETECTORS, timeline.curves(probabilities, evidence, duration)))
