"""What the fusion's two regressions are fitted on: the analysers' pooled output on held-out sound, with weights."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.tagging.pooling import PASSAGE_STEPS, fusion_inputs, whole_inputs

from .held_out import HeldOutRecording, LabelledEvidence, RealRecordings

# Against 1 for a clip. Whole songs are what users have; an excerpt of a work may lack much of its line-up.
SONG_WEIGHT = 2.0
WORK_WEIGHT = 0.7
BAND_WEIGHT = 3.0
RENDERED_WEIGHT = 0.25
ENOUGH_POSITIVES = 40  # a label with less real weight than this also leans on rendered mixtures


class Examples(NamedTuple):
    """Examples for one logistic regression per label."""

    inputs: Array
    """(n, LABELS, INPUTS)"""
    labels: Array
    """(n, LABELS), from 0 to 1."""
    weights: Array
    """(n, LABELS); 0 where the label is unknown."""


def _examples(inputs: Array, labels: Array, weight: Array | float) -> Examples:
    """Give `inputs` (n, LABELS, INPUTS) the same `labels` (LABELS,), and share `weight` among them."""
    labels = np.tile(labels, (len(inputs), 1))
    weights = np.isfinite(labels) * weight / len(inputs)
    return Examples(inputs, np.nan_to_num(labels), weights)


def _joined(parts: list[Examples]) -> Examples:
    return Examples(*(np.concatenate(arrays) for arrays in zip(*parts)))


def weighted(real: RealRecordings) -> list[tuple[HeldOutRecording, float]]:
    """Pair each recording with its weight. A performer counts by the square root of their number of recordings."""
    pairs = []
    for recordings, weight in zip(real, (1.0, SONG_WEIGHT, WORK_WEIGHT, BAND_WEIGHT)):
        group_sizes = Counter(each.recording.group for each in recordings)
        pairs += [(each, weight / group_sizes[each.recording.group] ** 0.5) for each in recordings]
    return pairs


def _with_rendered(real: Examples, rendered: list[LabelledEvidence]) -> Examples:
    real_positives = (real.labels * real.weights).sum(axis=0)
    shortage = 1 - np.minimum(real_positives / ENOUGH_POSITIVES, 0.95)
    weights = RENDERED_WEIGHT * shortage
    return _joined([real, *(_examples(whole_inputs(each.rows)[None], each.labels, weights) for each in rendered)])


def whole_examples(real: RealRecordings, rendered: list[LabelledEvidence]) -> Examples:
    """Return one example for each recording, labelled with its line-up."""
    parts = []
    for each, weight in weighted(real):
        parts.append(_examples(whole_inputs(each.rows)[None], each.recording.line_up, weight))
    return _with_rendered(_joined(parts), rendered)


def passage_examples(real: RealRecordings, rendered: list[LabelledEvidence]) -> Examples:
    """Return one example for each ten seconds, labelled with what can be heard in most of the recording."""
    parts = []
    for each, weight in weighted(real):
        width = min(len(each.rows), PASSAGE_STEPS)
        passages = fusion_inputs(each.rows, width)[::width]
        parts.append(_examples(passages, each.recording.labels, weight))
    return _with_rendered(_joined(parts), rendered)
