"""The small network that detects drums and instruments over time; training/train_tagger.py builds it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..onnx_session import open_session


class NetworkOutput(NamedTuple):
    """What the network gives at each step."""

    logits: Array
    """(steps, LABELS): that a name can be heard at this step."""
    embedding: Array
    """(steps, width)"""
    line_up: Array
    """(steps, LABELS): logits that a name takes part in a recording which sounds like this, now or elsewhere."""
    shares: Array
    """(steps, GROUPS): logits whose softmax is each group's share of the sum of their amplitudes."""


class Network:
    """The tagging network, run by ONNX Runtime."""

    def __init__(self, path: Path) -> None:
        self._session = open_session(path, keeps_memory=True)
        self.labels: list[str] = self._session.get_modelmeta().custom_metadata_map["labels"].split(",")

    def predict(self, features: Array) -> NetworkOutput:
        """Run the network on `log_mel` features (frames, bands)."""
        batch = np.ascontiguousarray(features[None])
        outputs = self._session.run(NetworkOutput._fields, {"features": batch})
        return NetworkOutput(*(output[0].T for output in outputs))
