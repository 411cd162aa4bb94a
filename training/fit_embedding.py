"""Fit the projection of the network's embedding by which tracks are compared.

python -m training.fit_embedding
"""

import numpy as np
from sklearn.decomposition import PCA

from timbrel.dsp.arrays import Array
from timbrel.dsp.similarity.embedding import EmbeddingProjection

from .data import held_out
from .sources.line_ups import songs, works
from .sources.paths import MODELS
from .sources.recordings import clips, genre_excerpts, samples

# Chosen with bench/accuracy/similarity.py.
DIMENSIONS = 32
WHITENING = 0.5  # 0 leaves each principal axis its own spread, and 1 gives all the same


def fit_projection(
    embeddings: Array, dimensions: int = DIMENSIONS, whitening: float = WHITENING
) -> EmbeddingProjection:
    """Find the principal axes of recordings' mean embeddings (recordings, width)."""
    principal = PCA(dimensions, svd_solver="full").fit(embeddings)
    spreads = np.sqrt(principal.explained_variance_)
    axes = principal.components_.T / spreads**whitening
    return EmbeddingProjection(principal.mean_.astype(np.float32), axes.astype(np.float32))


def main() -> None:
    embeddings = []
    for recording in clips() + genre_excerpts() + songs() + works():
        steps = held_out.analyse(samples(recording.path), held_out.embedder())
        embeddings.append(steps.mean(axis=0, dtype=np.float32))
    projection = fit_projection(np.stack(embeddings))
    np.savez(MODELS / "embedding.npz", mean=projection.mean, axes=projection.axes)


if __name__ == "__main__":
    main()
