"""Combine the detectors by logistic regression: a calibrated score, a decision and time ranges for each label.

One regression judges a recording as a whole. Another judges passages, and finds what plays for only a short while.
A third tells at which moments a name plays.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, sigmoid
from ..vocabulary import COLUMN, DRUMS, LABELS, UNNAMED
from . import timeline
from .detections import UNDETECTED, Detection, Detections, with_members
from .evidence import Evidence
from .moments import MOMENT_INPUTS, moment_inputs
from .pooling import INPUT, PASSAGE_STEPS, best_passage, fusion_inputs, whole_inputs
from .unnamed import unnamed_steps

FEWEST_STEPS = 2  # a shorter blip counts as silence
DRUM_DETECTORS = ("network", "periodicity", "mfcc_gmm")

_BATCH_WINDOWS = 4096


def weighted_sums(inputs: Array, weights: Array) -> Array:
    """Return logits (…, LABELS) for `fusion_inputs` (…, LABELS, INPUTS) and weights (LABELS, INPUTS)."""
    return np.asarray(np.einsum("...lk,lk->...l", inputs, weights))


def playing_steps(margins: Array, best_start: int, switch_cost: float) -> Array:
    """Find when an instrument plays that is known to be present; if no step qualifies, it is in its best passage.

    `margins` (steps,) are logits, shifted so that a positive one speaks for the instrument.
    """
    playing = timeline.smooth_decisions(margins, switch_cost)
    if not playing.any():
        playing[best_start : best_start + PASSAGE_STEPS] = True
    return playing


def rounded_outputs(outputs: dict[str, Any]) -> dict[str, float]:
    """Turn each analyser's output, a NumPy scalar, into what `Detection.evidence` stores."""
    return {analyser: round(float(value), 2) for analyser, value in outputs.items()}


class TrackLogits(NamedTuple):
    """The two judgements of a track. The logits and the steps are (LABELS,)."""

    whole: Array
    solo: Array
    """That of the best passage, less its costs."""
    best_starts: Array
    """The first step of that passage."""
    inputs: Array
    """(LABELS, INPUTS): those of the whole."""

    @property
    def either(self) -> Array:
        return np.asarray(np.maximum(self.whole, self.solo))


@dataclass(frozen=True)
class Fusion:
    """Three logistic regressions for each label, fitted by training/fit_fusion.py."""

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
    moment_weights: Array
    """(LABELS, MOMENT_INPUTS): whether a label that is present plays at a step."""
    switch_costs: Array
    """(LABELS,): in logits, for each start or stop."""

    def passage_logits(self, rows: Array, width: int) -> Array:
        """Return the logits (windows, LABELS) of every `width` steps, a batch at a time so ten hours stay small."""
        batches = []
        for first in range(0, len(rows) - width + 1, _BATCH_WINDOWS):
            batch_rows = rows[first : first + _BATCH_WINDOWS + width - 1]
            batches.append(weighted_sums(fusion_inputs(batch_rows, width), self.passage_weights))
        return np.vstack(batches)

    def track_logits(self, rows: Array) -> TrackLogits:
        """Judge the rows of `Detectors.analyse` as a whole, and by their best passage."""
        inputs = whole_inputs(rows)
        whole = weighted_sums(inputs, self.whole_weights)
        passages = self.passage_logits(rows, min(len(rows), PASSAGE_STEPS))
        best, best_starts = best_passage(passages, self.length_cost)
        return TrackLogits(whole, best - self.solo_costs, best_starts, inputs)

    def step_logits(self, rows: Array) -> Array:
        """Return logits (steps, LABELS) that a label plays at each step, if it is present."""
        inputs = moment_inputs(rows)
        return np.asarray(sum(inputs[name] * weights for name, weights in zip(MOMENT_INPUTS, self.moment_weights.T)))

    def playing(self, judged: TrackLogits, step_logits: Array) -> Array:
        """Decide which labels play at each step: (steps, LABELS)."""
        playing = np.zeros(step_logits.shape, bool)
        for column in np.flatnonzero(judged.either >= self.thresholds):
            switch_cost = float(self.switch_costs[column])
            playing[:, column] = playing_steps(step_logits[:, column], judged.best_starts[column], switch_cost)
        return playing

    def detect(self, evidence: Evidence, result: str, duration: float) -> Detections:
        """Turn the rows that `Detectors.analyse` gave under the name `result` into a detection for each label."""
        rows = evidence.rows[result]
        if len(rows) < FEWEST_STEPS:
            return dict.fromkeys(LABELS, UNDETECTED)
        judged = self.track_logits(rows)
        probabilities = sigmoid(judged.either)
        deciding_inputs = _deciding_inputs(rows, judged)
        step_logits = self.step_logits(rows)
        playing = self.playing(judged, step_logits)
        is_present = np.asarray(playing.any(axis=0))
        # The step logits suppose that the name is present, which an undetected one is only with its probability.
        fused_curves = timeline.curves(sigmoid(step_logits) * np.maximum(is_present, probabilities), evidence, duration)
        detections = {}
        for column, name in enumerate(LABELS):
            curves = {"fused": fused_curves[column]}
            if name == DRUMS:
                curves |= _drum_detector_curves(rows, evidence, duration)
            detections[name] = Detection(
                score=round(float(probabilities[column]), 4),
                present=bool(is_present[column]),
                ranges=timeline.time_ranges(playing[:, column], evidence, duration) if is_present[column] else [],
                curves=curves,
                evidence=_analyser_outputs(name, deciding_inputs[column]),
            )
        unnamed = timeline.time_ranges(unnamed_steps(rows["shares"], playing), evidence, duration)
        return with_members(detections) | {UNNAMED: replace(UNDETECTED, present=bool(unnamed), ranges=unnamed)}


def _deciding_inputs(rows: Array, judged: TrackLogits) -> Array:
    """Return the inputs (LABELS, INPUTS) that gave each label its logit: those of the whole, or of its passage."""
    inputs = judged.inputs.copy()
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
    logits = np.column_stack([rows["network"][:, COLUMN[DRUMS]], rows["periodicity"], rows["mfcc_gmm"]])
    return dict(zip(DRUM_DETECTORS, timeline.curves(sigmoid(logits.astype(np.float32)), evidence, duration)))
