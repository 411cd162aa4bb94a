"""Pool the detectors' output over stretches of a track, into the inputs of the fusion."""

import math

import numpy as np

from ..arrays import Array, window_means
from ..features.spectra import STEPS_PER_SECOND
from ..vocabulary import COLUMN, DRUMS, LABELS

PASSAGE_STEPS = 10 * STEPS_PER_SECOND  # the length of the clips on which passages are calibrated
SOLO_STEPS = 18 * STEPS_PER_SECOND  # in a longer track, an instrument must play for about this long
CONTRAST_STEPS = 40 * STEPS_PER_SECOND  # to either side: about the length of a verse
TYPICAL_DRUM_LOGIT = 2.0  # where no drums play nearby, the contrast is with this
LARGEST_RISE = 6.0  # in logits; a larger one says no more
SMOOTHING_STEPS = 3  # a single step is pooled with its two neighbours

INPUTS = ("network", "line_up", "spectrum_match", "periodicity", "mfcc_gmm", "bias")
INPUT = {name: index for index, name in enumerate(INPUTS)}
DRUM_DETECTORS = ("network", "periodicity", "mfcc_gmm")  # in the order of `drum_inputs`

_LOGIT_LIMIT = 12  # bounds the network's logits before they are exponentiated


def fusion_inputs(rows: Array, width: int) -> Array:
    """Pool the rows of `Detectors.analyse` over every window of `width` steps, into (windows, LABELS, INPUTS).

    The spectrum match's input is the root of its mean vote, and the bias is 1. The others are logits. An analyser
    that does not judge a label gives it 0. Every input is a mean, so a sound gives the same however often it repeats.
    """
    inputs = np.zeros((len(rows) - width + 1, len(LABELS), len(INPUTS)), np.float32)
    # Log-mean-exp lies between mean and maximum, as in training: an instrument may rest for part of a passage.
    logits = np.clip(rows["network"].astype(np.float32), -_LOGIT_LIMIT, _LOGIT_LIMIT)
    inputs[..., INPUT["network"]] = 2 * np.log(window_means(np.exp(logits / 2), width))
    inputs[..., INPUT["line_up"]] = window_means(rows["line_up"], width)
    inputs[..., INPUT["bias"]] = 1

    instruments = inputs[:, :-1]
    mean_votes = np.maximum(window_means(rows["spectrum_match"], width), 0)
    instruments[..., INPUT["spectrum_match"]] = np.sqrt(mean_votes)

    drums = inputs[:, -1]
    drums[:, INPUT["periodicity"]] = window_means(rows["periodicity"], width)
    drums[:, INPUT["mfcc_gmm"]] = window_means(rows["mfcc_gmm"], width)
    return inputs


def whole_inputs(rows: Array) -> Array:
    """Return the `fusion_inputs` (LABELS, INPUTS) of all rows together."""
    return np.asarray(fusion_inputs(rows, len(rows))[0])


def drum_inputs(rows: Array) -> Array:
    """Return (steps, 5): the DRUM_DETECTORS, and the network's logit against its highest and its lowest nearby.

    Next to clear drums, a doubtful passage is most often the same band without them, and the other way round.
    """
    logits = rows["network"][:, COLUMN[DRUMS]].astype(np.float32)
    timbre = window_means(pad_for_smoothing(rows["mfcc_gmm"]), SMOOTHING_STEPS)
    smoothed_logits = window_means(pad_for_smoothing(logits), SMOOTHING_STEPS)
    padded = np.pad(smoothed_logits, CONTRAST_STEPS, "edge")
    nearby = np.lib.stride_tricks.sliding_window_view(padded, 2 * CONTRAST_STEPS + 1)
    below_highest = np.minimum(logits - nearby.max(axis=1, initial=TYPICAL_DRUM_LOGIT), 0)
    above_lowest = np.minimum(logits - nearby.min(axis=1), LARGEST_RISE)
    return np.column_stack([logits, rows["periodicity"], timbre, below_highest, above_lowest])


def pad_for_smoothing(rows: Array) -> Array:
    """Repeat the first and the last row of (steps, …), so that a window of SMOOTHING_STEPS is centred on each step."""
    reach = SMOOTHING_STEPS // 2
    return np.take(rows, np.arange(-reach, len(rows) + reach), axis=0, mode="clip")


def best_passage(logits: Array, length_cost: Array | float) -> tuple[Array, Array]:
    """Given the logits of all passages (windows, labels), return each label's best sustained one and its first step.

    The more passages there are, the higher their maximum is by luck alone; `length_cost` takes that back.
    """
    width = min(len(logits), SOLO_STEPS - PASSAGE_STEPS + 1)
    sustained = window_means(logits, width)
    independent_passages = 1 + (len(sustained) - 1) / SOLO_STEPS
    best_logits = sustained.max(axis=0) - length_cost * math.log(independent_passages)
    best_starts = sustained.argmax(axis=0) + width // 2
    return best_logits, best_starts
