"""The small network that hears drums and instruments over time; training/train_tagger.py builds it."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array


def open_session(path: Path) -> Any:
    """Load an ONNX model, to run on one thread."""
    # ONNX Runtime reports usage to its maker unless this is set before it loads.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])


class Network:
    def __init__(self, path: Path) -> None:
        self._session = open_session(path)

    def hear(self, features: Array) -> tuple[Array, Array]:
        """Return log odds (steps, lanes) and an embedding (steps, width) for `log_mel` features (frames, bands)."""
        logits, embedding = self._session.run(None, {"features": np.ascontiguousarray(features[None])})
        return logits[0].T, embedding[0].T
