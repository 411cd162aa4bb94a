"""Describe today's vectors for later releases, and change the scores in those of earlier ones."""

import numpy as np

from ..dsp.arrays import unit_rows
from ..dsp.similarity import track_vectors
from ..dsp.vocabulary import LABELS
from ..store.vectors.spaces import Layout


def current_layout(profile: bytes) -> Layout:
    """Describe the vectors that this code makes with a sparse `profile` of this length."""
    # Equal scores come out of the blend as their weights, so no constant of it is repeated here.
    blended = track_vectors.blend(np.ones(len(LABELS)), np.ones(1), np.ones(1))
    weights = blended[: len(LABELS)]
    return Layout(
        weights=dict(zip(LABELS, weights.tolist())),
        score_share=float(weights @ weights),
        atoms=len(np.frombuffer(profile, "<f2")),
    )


def rescored(vector: bytes, layout: Layout, probabilities: dict[str, float]) -> bytes:
    """Return a stored vector with other `probabilities`, which must come from the models that made it."""
    weighted = np.array([weight * probabilities.get(name, 0) for name, weight in layout.weights.items()])
    changed = np.frombuffer(vector, "<f2").copy()
    changed[: len(weighted)] = unit_rows(weighted) * layout.score_share**0.5
    return changed.tobytes()
