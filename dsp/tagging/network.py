"""The small network that detects drums and instruments over time; training/train_tagger.py builds it."""

from functools import cache
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..onnx_session import open_session
from ..version import MODEL_FOLDER


class Network:
    """The tagging network, run by ONNX Runtime."""

    def __init__(self, path: Path) -> None:
        self._session = open_session(path)

    def predict(self, features: Array) -> tuple[Array, Array]:
        """Return logits (steps, LABELS) and an embedding (steps, width) for `log_mel` features (frames, bands)."""
        batch = np.ascontiguousarray(features[None])
        logits, embedding = self._session.run(None, {"features": batch})
        return logits[0].T, embedding[0].T


@cache
def shipped_network() -> Network:
    return Network(MODEL_FOLDER / "network.onnx")
