"""Judge similarity by the instruments that the training clips' captions name."""

from functools import cache

import numpy as np

from timbrel.dsp.arrays import Array, unit_rows
from timbrel.dsp.features.spectra import BINS, STEPS_PER_SECOND
from timbrel.dsp.similarity.sparse_coding import SPARSITY, Dictionary, profile, sparse_features
from timbrel.dsp.tagging.chunks import sounding_power
from timbrel.dsp.vocabulary import COLUMN, DRUMS
from training.sources.recordings import COMMON, clips, samples

NAMES = [DRUMS, *COMMON, "flute", "saxophone", "organ", "accordion"]
RANKS, FADE = 10, 0.5 ** (1 / 3)  # of Fujihara's score


@cache
def clip_features() -> list[Array]:
    """Return the `sparse_features` of each second of each clip."""
    powers = (sounding_power([samples(clip.path)]) for clip in clips())
    padded = (np.pad(power, ((0, -len(power) % STEPS_PER_SECOND), (0, 0))) for power in powers)
    return [sparse_features(power.reshape(-1, STEPS_PER_SECOND, BINS).sum(axis=1)) for power in padded]


def profiles(dictionary: Dictionary, sparsity: float = SPARSITY) -> Array:
    means = np.stack([dictionary.encode(features, sparsity=sparsity).mean(axis=0) for features in clip_features()])
    return profile(means) - dictionary.centre


def judge(vectors: Array) -> tuple[float, float]:
    """Return Fujihara's rank score, and the mean cosine between a clip's labels and those of its ten neighbours."""
    labels = unit_rows(np.stack([clip.labels[[COLUMN[name] for name in NAMES]] == 1 for clip in clips()]) * 1.0)
    own = np.eye(len(labels)) * 9
    truth, order = labels @ labels.T - own, np.argsort(own - unit_rows(vectors) @ unit_rows(vectors).T, axis=1)
    # Many clips have the same labels, so a tie in the truth goes to the one that was ranked first.
    in_order = np.take_along_axis(truth, order, axis=1)[labels.any(axis=1)]
    places, ranks = np.argsort(-in_order.round(6), axis=1, kind="stable")[:, :RANKS], np.arange(RANKS)
    score = (FADE**ranks * FADE ** (2.0 * places)).sum(axis=1).mean() / (FADE ** (3.0 * ranks)).sum()
    return float(score), float(in_order[:, :RANKS].mean())
