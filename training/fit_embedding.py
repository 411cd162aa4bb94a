"""Fit the projection of the network's embedding by which tracks are compared.

python -m training.fit_embedding
"""

from collections import Counter

import numpy as np
from scipy.linalg import eigh

from timbrel.dsp.arrays import Array
from timbrel.dsp.similarity.embedding import EmbeddingProjection

from . import runs
from .data import held_out
from .sources.recordings import FOLDS, LabelledRecording, clips, samples, songs, works

# Chosen with bench/accuracy/similarity.py.
DIMENSIONS = 32
SHRINKAGE = 3.0  # times its mean variance, added to the covariance within kinds; a very large one gives principal axes
FEWEST_OF_A_KIND = 3


def recordings() -> list[LabelledRecording]:
    """Return what the projection is fitted on: the clips, which have no kind, and the songs and works that have one."""
    return clips() + [each for each in songs() + works() if each.kind]


def mean_embeddings(sources: list[LabelledRecording], fold: int = FOLDS) -> Array:
    """Return (recordings, width), by the network that left out `fold`."""
    by_step = (held_out.analyse(samples(each.path), held_out.detectors(fold).embedding) for each in sources)
    return np.stack([steps.mean(axis=0, dtype=np.float32) for steps in by_step])


def _covariance_within_kinds(embeddings: Array, kinds: Array, weights: Array) -> Array:
    """Average the kinds' covariances, each by the square root of its weight."""
    covariances = []
    kind_weights = []
    for kind, count in Counter(kinds).items():
        if kind and count >= FEWEST_OF_A_KIND:
            members = kinds == kind
            covariances.append(np.cov(embeddings[members].T, aweights=weights[members], bias=True))
            kind_weights.append(np.sqrt(weights[members].sum()))
    return np.average(covariances, axis=0, weights=kind_weights)


def fit_projection(
    embeddings: Array, sources: list[LabelledRecording], dimensions: int = DIMENSIONS, shrinkage: float = SHRINKAGE
) -> EmbeddingProjection:
    """Find the axes along which mean embeddings (recordings, width) vary most, against how they vary within a kind.

    So what differs between two recordings of choirs, such as the hall, counts for less.
    """
    group_sizes = Counter(each.group for each in sources)
    weights = np.array([group_sizes[each.group] ** -0.5 for each in sources])
    within = _covariance_within_kinds(embeddings, np.array([each.kind for each in sources]), weights)
    ridge = shrinkage * np.trace(within) / len(within)
    _, axes = eigh(np.cov(embeddings.T, aweights=weights), within + ridge * np.eye(len(within)))
    mean = np.average(embeddings, axis=0, weights=weights)
    return EmbeddingProjection(mean.astype(np.float32), axes[:, ::-1][:, :dimensions].astype(np.float32))


def main() -> None:
    projection = fit_projection(mean_embeddings(recordings()), recordings())
    with runs.writing(runs.hearing("embedding.npz"), fitted_to=[runs.NETWORK]) as path:
        np.savez(path, mean=projection.mean, axes=projection.axes)


if __name__ == "__main__":
    main()
