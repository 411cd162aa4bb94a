"""Compare what goes into a track's vector, on recordings that the network was not trained on.

python -m bench.accuracy.similarity [EXPERIMENT]

Each fold has its own network. Its clips are compared with each other, and its songs with all songs.
"""

from functools import cache

import numpy as np

from timbrel.dsp.arrays import Array, sigmoid
from timbrel.dsp.similarity import sparse_coding, track_vectors
from timbrel.dsp.tagging.chunks import sounding_seconds
from training import fit_embedding
from training.data import held_out, measures
from training.data.held_out import HeldOutRecording
from training.fit_fusion import fitted_without
from training.sources.recordings import FOLDS, LabelledRecording, samples, songs

from ..support.report import run, table
from ..support.similarity_metrics import profiles, ranking_quality

HEADER = ["Songs: neighbours of the same kind", "Clips: neighbour agreement"]
# Shares of the embedding and of the sparse activations. The probabilities have the rest.
SHARES = [(0, 0), (1, 0), (0, 1), (0, 0.1), (0.3, 0.1), (0.55, 0), (0.55, 0.1), (0.7, 0.1)]


@cache
def _sections(fold: int) -> tuple[list[HeldOutRecording], Array, Array]:
    """Return a fold's clips and then all songs, as its network analyses them, with scores and sparse profiles."""
    clips = [each for each in held_out.real_recordings().clips if each.recording.fold == fold]
    recordings = clips + [held_out.analysed(song, fold) for song in songs()]
    logits = np.stack([fitted_without(fold).track_logits(each.rows).either for each in recordings])
    scores = measures.with_families(sigmoid(logits))
    features = [sparse_coding.sparse_features(sounding_seconds([samples(each.recording.path)])) for each in recordings]
    return recordings, scores, profiles(sparse_coding.shipped_dictionary(), songs=features)


@cache
def _training_embeddings(fold: int) -> tuple[Array, list[LabelledRecording]]:
    """Return the other folds' embeddings by this fold's network, and their recordings."""
    others = [each for each in fit_embedding.recordings() if each.fold != fold]
    return fit_embedding.mean_embeddings(others, fold), others


def _quality(embedding_share: float, sparse_share: float, **projection_settings: float) -> list[float]:
    """Return the figures of HEADER."""
    alike = []
    agreements = []
    for fold in range(FOLDS):
        recordings, scores, sparse = _sections(fold)
        embeddings = np.stack([each.embedding for each in recordings])
        projected = fit_embedding.fit_projection(*_training_embeddings(fold), **projection_settings).project(embeddings)
        vectors = track_vectors.blend(
            scores, projected, sparse, embedding_share=embedding_share, sparse_share=sparse_share
        )
        clips = [each.recording for each in held_out.real_recordings().clips if each.recording.fold == fold]
        alike += measures.same_kind(vectors[len(clips) :], recordings[len(clips) :], fold)
        agreements.append(ranking_quality(vectors[: len(clips)], clips)[1])
    return [float(np.mean(alike)), float(np.mean(agreements))]


def shares() -> None:
    """The share of each section of the vector."""
    rows = []
    for embedding, sparse in SHARES:
        sections = [f"{share:.2f}" for share in (1 - embedding - sparse, embedding, sparse)]
        rows.append([*sections, *_quality(embedding, sparse)])
    table(["Probabilities", "Embedding", "Sparse activations", *HEADER], rows, 3)


def projection() -> None:
    """The size of the projected embedding and its shrinkage towards principal axes, at the shipped shares."""
    rows = []
    for dimensions in (16, 32, 64):
        for shrinkage in (0.3, 3, 1000):
            shipped_shares = (track_vectors.EMBEDDING_SHARE, track_vectors.SPARSE_SHARE)
            figures = _quality(*shipped_shares, dimensions=dimensions, shrinkage=shrinkage)
            rows.append([dimensions, str(shrinkage), *figures])
    table(["Dimensions", "Shrinkage", *HEADER], rows, 3)


if __name__ == "__main__":
    run(__doc__, shares, projection)
