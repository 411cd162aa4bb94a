"""The vectors by which tracks are compared: instrument scores, the network's embedding and a sparse profile."""

import numpy as np

from ..arrays import Array, unit_rows
from ..vocabulary import COLUMN, FAMILY_OF, LABELS
from .sparse_coding import ATOMS

# Chosen with bench/accuracy/similarity.py.
EMBEDDING_SHARE = 0.7
SPARSE_SHARE = 0.1
MEMBER_WEIGHT = 0.5  # a member also counts through its family
STEERING = 0.6  # the length of what --more and --less add to a query of length 1

_WEIGHTS = np.array([MEMBER_WEIGHT if name in FAMILY_OF else 1 for name in LABELS], np.float32)
_WEIGHTS[[COLUMN["acoustic guitar"], COLUMN["electric guitar"]]] = 1  # these two differ as much as families do
_WEIGHTS[COLUMN["guitar"]] = MEMBER_WEIGHT


def blend(
    scores: Array,
    embedding: Array,
    centred_profile: Array,
    *,
    embedding_share: float = EMBEDDING_SHARE,
    sparse_share: float = SPARSE_SHARE,
) -> Array:
    """Join scores (…, LABELS), a projected embedding (…, dimensions) and a sparse profile (…, ATOMS) to a unit vector.

    The cosine of two such vectors is the weighted mean of the cosines of their three sections.
    """
    score_share = max(0, 1 - embedding_share - sparse_share)
    sections = [
        unit_rows(scores * _WEIGHTS) * score_share**0.5,
        unit_rows(embedding) * embedding_share**0.5,
        unit_rows(centred_profile) * sparse_share**0.5,
    ]
    return unit_rows(np.concatenate(sections, axis=-1)).astype(np.float32)


def _from_half_precision(data: bytes) -> Array:
    return np.frombuffer(data, "<f2").astype(np.float32)


def stored_vector(scores: dict[str, float], embedding: bytes, centred_profile: bytes) -> bytes:
    """Blend a track's results into half-precision bytes."""
    ordered_scores = np.array([scores[name] for name in LABELS], np.float32)
    vector = blend(ordered_scores, _from_half_precision(embedding), _from_half_precision(centred_profile))
    return vector.astype("<f2").tobytes()


def spectral_cosine(one: Array, other: Array, atoms: int = ATOMS) -> float:
    """Compare two vectors by their sparse sections alone, which no correction changes."""
    return float(unit_rows(one[-atoms:]) @ unit_rows(other[-atoms:]))


def direction(name: str, labels: list[str], dimensions: int) -> Array:
    """Return the unit vector that points towards a name, among vectors that open with the scores of `labels`."""
    vector = np.zeros(dimensions, np.float32)
    vector[labels.index(name)] = 1
    return vector


def query_vector(seeds: list[Array], more: list[Array], less: list[Array]) -> Array:
    """Average the seeds' vectors, then lean towards the unit vectors `more` and away from `less`."""
    centre = unit_rows(np.mean(seeds, axis=0))
    shift = STEERING * (sum(more) - sum(less))
    return unit_rows(centre + shift).astype(np.float32)
