"""The small network that hears drums and instruments over time; training/train_tagger.py builds it."""

from functools import cache
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..onnx_session import open_session
from ..version import MODEL_FOLDER


class Network:
    def __init__(self, path: Path) -> None:
        self._session = open_session(path)

    def predict(self, features: Array) -> tuple[Array, Array]:
        """Return log odds (steps, lanes) and an embedding (steps, width) for `log_mel` features (frames, bands)."""
        logits, embedding = self._session.run(None, {"features": np.ascontiguousarray(features[None])})
        return logits[0].T, embedding[0].T


@cache
def shipped_network() -> Network:
    return Network(MODEL_FOLDER / "network.onnx")
