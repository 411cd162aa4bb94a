"""Judge similarity by the instruments that the training clips' captions name."""

from functools import cache

import numpy as np

from timbrel.dsp.arrays import Array, unit_rows
from timbrel.dsp.similarity.sparse_coding import SPARSITY, Dictionary, profile, sparse_features
from timbrel.dsp.tagging.chunks import sounding_seconds
from timbrel.dsp.vocabulary import COLUMN, DRUMS
from training.sources.recordings import COMMON, LabelledRecording, clips, samples

NAMES = [DRUMS, *COMMON, "flute", "saxophone", "organ", "accordion"]
# Fujihara's score looks at this many ranks, and each counts FADE times as much as the one before.
RANKS = 10
FADE = 0.5 ** (1 / 3)
SELF_PENALTY = 9  # more than any two cosines differ, so a clip is last among its own neighbours


@cache
def clip_features() -> list[Array]:
    """Return the `sparse_features` of each second of each clip."""
    return [sparse_features(sounding_seconds([samples(clip.path)])) for clip in clips()]


def profiles(dictionary: Dictionary, sparsity: float = SPARSITY, songs: list[Array] | None = None) -> Array:
    """Return (songs, atoms): the centred sparse profile of each song's features; by default, of `clip_features`."""
    songs = songs or clip_features()
    means = np.stack([dictionary.encode(features, sparsity=sparsity).mean(axis=0) for features in songs])
    return profile(means) - dictionary.centre


def ranking_quality(vectors: Array, ranked_clips: list[LabelledRecording] | None = None) -> tuple[float, float]:
    """Return Fujihara's rank measure, and the mean cosine between a clip's labels and those of its ten neighbours.

    `vectors` has a row for each of `ranked_clips`; by default, for all clips.
    """
    columns = [COLUMN[name] for name in NAMES]
    present = np.stack([clip.labels[columns] == 1 for clip in ranked_clips or clips()])
    labels = unit_rows(present.astype(float))
    self_penalty = np.eye(len(labels)) * SELF_PENALTY
    label_cosines = labels @ labels.T - self_penalty
    vector_cosines = unit_rows(vectors) @ unit_rows(vectors).T
    nearest_first = np.argsort(self_penalty - vector_cosines, axis=1)
    # (clips that have a label, clips): the label cosines, in the order that the vectors give.
    ranked_cosines = np.take_along_axis(label_cosines, nearest_first, axis=1)[labels.any(axis=1)]

    # Where the vectors put each of the truly nearest clips.
    # Many clips have the same labels, so a tie in the truth goes to the one that was ranked first.
    given_ranks = np.argsort(-ranked_cosines.round(6), axis=1, kind="stable")[:, :RANKS]
    true_ranks = np.arange(RANKS)
    scores = (FADE**true_ranks * FADE ** (2.0 * given_ranks)).sum(axis=1)
    perfect_score = (FADE ** (3.0 * true_ranks)).sum()
    agreement = ranked_cosines[:, :RANKS].mean()
    return float(scores.mean() / perfect_score), float(agreement)
