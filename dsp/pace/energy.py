"""A track's energy, from 0 for calm to 1 for driving. training/fit_energy.py fits it to listeners' ratings.

It is a weighted sum of the tagging network's embedding and of the onsets' strength. Neither depends on the level.
"""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, load_arrays, sigmoid
from ..features.spectra import by_step
from ..manifest import MODEL_FOLDER

if TYPE_CHECKING:
    from ..hearing_model import HearingModel
    from ..tagging.chunks import Chunk

ENERGY_WEIGHTS = "energy.npz"


@cache
def _shipped() -> dict[str, Array]:
    return load_arrays(MODEL_FOLDER / ENERGY_WEIGHTS)


def step_features(chunk: "Chunk", embedding: Array) -> Array:
    """Return (core steps, features), given the network's `embedding` of the chunk."""
    return np.hstack([embedding, by_step(chunk.onsets)[chunk.core_steps]])


def measure(chunk: "Chunk", model: "HearingModel") -> Array:
    """Return the logit of each core step's energy."""
    return np.asarray(
        step_features(chunk, model.detectors.embedding(chunk)) @ _shipped()["weights"] + _shipped()["bias"]
    )


def pool(rows: Array, sounding: Array) -> float:
    return float(sigmoid(np.asarray(rows[sounding].mean())))
