"""The fitted models that come with the package, loaded once."""

from functools import cache
from pathlib import Path

import numpy as np

from .arrays import Array
from .drums.detectors import DrumModel
from .similarity.sparse_coding import Dictionary
from .tagging.network import Network
from .tagging.spectrum_match import NoteBank
from .version import MODEL_FOLDER


def load_arrays(path: Path) -> dict[str, Array]:
    """Read an .npz file; what was halved in precision to save space becomes float32."""
    with np.load(path) as arrays:
        return {
            name: array.astype(np.float32) if array.dtype == np.float16 else array for name, array in arrays.items()
        }


@cache
def network() -> Network:
    return Network(MODEL_FOLDER / "network.onnx")


@cache
def note_bank() -> NoteBank:
    return NoteBank(**load_arrays(MODEL_FOLDER / "notes.npz"))


@cache
def drum_model() -> DrumModel:
    return DrumModel(**load_arrays(MODEL_FOLDER / "drums.npz"))


@cache
def dictionary() -> Dictionary:
    return Dictionary(**load_arrays(MODEL_FOLDER / "dictionary.npz"))
