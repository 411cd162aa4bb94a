"""A track's timbre as the tagging network represents it, which tells apart sounds that have no name."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class EmbeddingProjection:
    """Centres the network's embedding and keeps its most telling axes; fitted by training/fit_embedding.py."""

    mean: Array
    """(width,): the embedding of music in general."""
    axes: Array
    """(width, dimensions)"""

    def project(self, embedding: Array) -> Array:
        """Map (…, width) to (…, dimensions). It is linear, so steps may be averaged before or after."""
        return np.asarray((embedding - self.mean) @ self.axes)
