"""Pool the detectors' output over stretches of a track, into the inputs of the fusion."""

import math

import numpy as np

from ..arrays import Array, window_means
from ..features.spectra import STEPS_PER_SECOND
from ..vocabulary import GROUP_OF, GROUPS, LABELS

PASSAGE_STEPS = 10 * STEPS_PER_SECOND  # the length of the clips on which passages are calibrated
SOLO_STEPS = 18 * STEPS_PER_SECOND  # in a longer track, an instrument must play for about this long
# By cross-validation, a sixth finds no more of the instruments that play by turns, and gives songs more false ones.
LINE_UP_FRACTION = 1 / 3
PHRASE_STEPS = 4 * STEPS_PER_SECOND
SMOOTHING_STEPS = 3  # a single step is pooled with its two neighbours

INPUTS = ("network", "line_up", "share", "spectrum_match", "periodicity", "mfcc_gmm", "bias")
INPUT = {name: index for index, name in enumerate(INPUTS)}
GROUP_COLUMNS = [GROUPS.index(GROUP_OF[name]) for name in LABELS]
IS_IN_GROUP = np.eye(len(GROUPS), dtype=bool)[GROUP_COLUMNS]
"""(LABELS, GROUPS)"""
SHARE_FLOOR = 0.01  # -40 dB: a smaller share says no more

_LOGIT_LIMIT = 12  # bounds the network's logits before they are exponentiated


def log_shares(shares: Array) -> Array:
    """Turn the groups' shares (n, GROUPS) into the logarithm of each label's group's (n, LABELS); 0 for a tenth."""
    return np.log(10 * (shares.astype(np.float32) + SHARE_FLOOR))[:, GROUP_COLUMNS]


def fusion_inputs(rows: Array, width: int) -> Array:
    """Pool the rows of `Detectors.analyse` over every window of `width` steps, into (windows, LABELS, INPUTS).

    The spectrum match's input is the root of its mean vote, the share is a logarithm, and the bias is 1. The others
    are logits. An analyser that does not judge a label gives it 0, as does the line-up, which judges only the whole.
    Every input is a mean, so a sound gives the same however often it repeats.
    """
    inputs = np.zeros((len(rows) - width + 1, len(LABELS), len(INPUTS)), np.float32)
    # Log-mean-exp lies between mean and maximum, as in training: an instrument may rest for part of a passage.
    logits = np.clip(rows["network"].astype(np.float32), -_LOGIT_LIMIT, _LOGIT_LIMIT)
    inputs[..., INPUT["network"]] = 2 * np.log(window_means(np.exp(logits / 2), width))
    inputs[..., INPUT["share"]] = log_shares(window_means(rows["shares"], width))
    inputs[..., INPUT["bias"]] = 1

    instruments = inputs[:, :-1]
    mean_votes = np.maximum(window_means(rows["spectrum_match"], width), 0)
    instruments[..., INPUT["spectrum_match"]] = np.sqrt(mean_votes)

    drums = inputs[:, -1]
    drums[:, INPUT["periodicity"]] = window_means(rows["periodicity"], width)
    drums[:, INPUT["mfcc_gmm"]] = window_means(rows["mfcc_gmm"], width)
    return inputs


def whole_inputs(rows: Array) -> Array:
    """Return the `fusion_inputs` (LABELS, INPUTS) of all rows together, with the line-up's logits.

    Those are the mean over the part of the track in which each is highest, since many instruments rest half the time.
    """
    inputs = np.asarray(fusion_inputs(rows, len(rows))[0])
    by_phrase = window_means(rows["line_up"], min(PHRASE_STEPS, len(rows)))
    counted = max(1, int(len(by_phrase) * LINE_UP_FRACTION))
    inputs[:, INPUT["line_up"]] = np.partition(by_phrase, -counted, axis=0)[-counted:].mean(axis=0)
    return inputs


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
