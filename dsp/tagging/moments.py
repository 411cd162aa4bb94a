"""The inputs of the regression that tells at which moments a name plays, given that it plays somewhere in the track."""

import numpy as np

from ..arrays import Array, window_means
from ..features.spectra import STEPS_PER_SECOND
from ..vocabulary import DRUMS, LABELS
from .pooling import SMOOTHING_STEPS, log_shares, pad_for_smoothing

MOMENT_INPUTS = ("network", "share", "below_highest", "periodicity", "mfcc_gmm", "bias")

# What is near a step: the block that holds it, and four blocks to either side. That is about the length of a verse.
BLOCK_STEPS = 10 * STEPS_PER_SECOND
BLOCK_REACH = 4
CLEAR_LOGIT = 2.0  # where a name does not play nearby, the contrast is with this, or with its highest if that is less
LARGEST_CONTRAST = 6.0  # in logits; a larger one says no more

_IS_DRUMS = np.array([name == DRUMS for name in LABELS], np.float32)


def _smoothed(values: Array) -> Array:
    return window_means(pad_for_smoothing(values), SMOOTHING_STEPS).astype(np.float32)


def _highest_nearby(values: Array) -> Array:
    """Return for each step of (steps, labels) the highest value near it."""
    by_block = np.maximum.reduceat(values, np.arange(0, len(values), BLOCK_STEPS))
    padded = np.pad(by_block, ((BLOCK_REACH, BLOCK_REACH), (0, 0)), "edge")
    nearby = np.lib.stride_tricks.sliding_window_view(padded, 2 * BLOCK_REACH + 1, axis=0).max(axis=2)
    return np.repeat(nearby, BLOCK_STEPS, axis=0)[: len(values)]


def moment_inputs(rows: Array) -> dict[str, Array]:
    """Return each of MOMENT_INPUTS for the rows of `Detectors.analyse`, in a shape that broadcasts to (steps, LABELS).

    Next to a clear guitar, a doubtful passage is most often the same band without it. So the network's logit is also
    compared with its highest nearby.
    """
    logits = rows["network"].astype(np.float32)
    smoothed = _smoothed(logits)
    highest = np.maximum(_highest_nearby(smoothed), np.minimum(smoothed.max(axis=0), CLEAR_LOGIT))
    return {
        "network": logits,
        "share": log_shares(rows["shares"]),
        "below_highest": np.clip(logits - highest, -LARGEST_CONTRAST, 0),
        "periodicity": rows["periodicity"][:, None] * _IS_DRUMS,
        "mfcc_gmm": _smoothed(rows["mfcc_gmm"])[:, None] * _IS_DRUMS,
        "bias": np.ones(1, np.float32),
    }
