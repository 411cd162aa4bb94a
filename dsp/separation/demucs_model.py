"""Load and run a model of the `demucs` package, which only the extra of that name installs.

Call `inspect` and `split` in a worker process: on macOS and Windows, PyTorch and FAISS each bring an OpenMP runtime,
and two in one process crash it. That is why PyTorch is imported inside the functions.
"""

import hashlib
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from ..arrays import Array
from ..errors import SoundError

_NOT_DEMUCS = "it holds no Demucs network"
_QUANTISED = "it is quantised, which Timbrel does not run"  # without `diffq`, Demucs would end the process


@dataclass(frozen=True)
class Bag:
    """A model, which in Demucs is a "bag" of networks whose outputs are averaged."""

    files: tuple[Path, ...]
    """One .safetensors or .th file for each network."""
    weights: tuple[tuple[float, ...], ...] | None = None
    """How much each network counts for each source."""
    segment: float | None = None
    """The seconds that a network hears at once; by default, as it was trained."""


@dataclass(frozen=True)
class Traits:
    """What is known of a model once it is loaded."""

    sources: list[str]
    identity: object
    """Changes with the weights, the settings and the release of Demucs."""
    device: str
    """The fastest that this machine has: "cuda", "mps" or "cpu"."""


def _network_classes() -> list[type]:
    from demucs.demucs import Demucs
    from demucs.hdemucs import HDemucs
    from demucs.htdemucs import HTDemucs

    return [Demucs, HDemucs, HTDemucs]


def _load_safetensors(path: Path) -> Any:
    """Demucs calls whatever the file names as its class, so check that first."""
    from demucs.hf import load_safetensors_model
    from safetensors import safe_open

    with safe_open(str(path), framework="pt") as file:
        metadata = file.metadata() or {}
    if metadata.get("klass") not in [f"{each.__module__}.{each.__name__}" for each in _network_classes()]:
        raise SoundError(_NOT_DEMUCS)
    if "structure" in metadata:
        raise SoundError(_QUANTISED)
    return load_safetensors_model(path)


def _load_checkpoint(path: Path) -> Any:
    """Demucs would unpickle anything. Allow only what its checkpoints hold: a class, settings, tensors and metrics."""
    import torch
    from demucs.states import load_model

    numpy_scalar = np.float64().__reduce__()[0]
    for_metrics = [numpy_scalar, (numpy_scalar, "numpy.core.multiarray.scalar"), np.dtype, np.dtypes.Float64DType]
    allowed = [*_network_classes(), Fraction, *for_metrics]
    with torch.serialization.safe_globals(allowed):
        if torch.serialization.get_unsafe_globals_in_checkpoint(path):
            raise SoundError("it is quantised, or holds objects that could run code")
        package = torch.load(path, "cpu", weights_only=True)
    if not isinstance(package, dict) or package.get("klass") not in _network_classes():
        raise SoundError(_NOT_DEMUCS)
    if package["state"].get("__quantized"):
        raise SoundError(_QUANTISED)
    return load_model(package)


@lru_cache(maxsize=1)
def _load(bag: Bag) -> Any:
    from demucs.apply import BagOfModels

    networks = []
    for path in bag.files:
        try:
            networks.append(_load_checkpoint(path) if path.suffix == ".th" else _load_safetensors(path))
        except (ImportError, MemoryError):
            raise
        except Exception as error:  # each format and class fails in a way of its own
            cause = error if isinstance(error, SoundError) else f"it is damaged ({type(error).__name__})"
            raise SoundError(f"{path} cannot be loaded: {cause}; get the model again, or use another") from error
    try:
        return BagOfModels(networks, bag.weights, bag.segment).eval()
    except AssertionError as error:
        folder = bag.files[0].parent
        raise SoundError(f"the networks in {folder} do not fit together; correct the .yaml file") from error


def _digest(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def inspect(bag: Bag) -> Traits:
    """Load a model. Raises SoundError if its files are not what they should be."""
    import demucs
    import torch

    sources = [str(source) for source in _load(bag).sources]
    identity = (demucs.__version__, [_digest(path) for path in bag.files], bag.weights, bag.segment)
    gpus = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    device = next((name for name, is_there in gpus.items() if is_there), "cpu")
    return Traits(sources, identity, device)


def _channel_groups(channels: int, model_channels: int) -> list[slice]:
    """Return the channels that are heard together: the front pair, and then each other one alone."""
    first = 2 if channels >= 2 and model_channels == 2 else 1
    return [slice(0, first), *(slice(channel, channel + 1) for channel in range(first, channels))]


def _resampled(samples: Array, rate: int, new_rate: int, length: int) -> Array:
    """Return `samples` (channels, n) at another rate, cut or padded to (channels, length)."""
    if rate != new_rate:
        samples = soxr.resample(samples.T, rate, new_rate).T
    return np.pad(samples[:, :length], [(0, 0), (0, max(0, length - samples.shape[1]))])


def _split_group(model: Any, samples: Array, device: str) -> Array:
    """Return (sources, channels, n) for one or two channels (channels, n) at the model's rate."""
    import torch
    from demucs.apply import apply_model

    heard = np.broadcast_to(samples, (model.audio_channels, samples.shape[1])).copy()
    # With no random shifts, the same sound always gives the same stems.
    sources: Array = apply_model(model, torch.from_numpy(heard)[None], shifts=0, device=device)[0].numpy()
    return sources if len(samples) == len(heard) else np.asarray(sources.mean(axis=1, keepdims=True))


def split(bag: Bag, samples: Array, rate: int, level: float, device: str) -> Array:
    """Return the model's sources (sources, channels, n) of `samples` (channels, n), at their rate.

    Demucs expects a whole recording to have a root mean square of 1; `level` is the one that it has.
    Silent channels give silence. What lies above half the model's rate goes to no source.
    """
    model = _load(bag)
    channels, length = samples.shape
    model_length = -(-length * model.samplerate // rate)
    result = np.zeros((len(model.sources), channels, length), np.float32)
    for group in _channel_groups(channels, model.audio_channels):
        if samples[group].any():
            scaled = _resampled(samples[group] / np.float32(level), rate, model.samplerate, model_length)
            for number, source in enumerate(_split_group(model, scaled, device)):
                result[number, group] = level * _resampled(source, model.samplerate, rate, length)
    if not np.isfinite(result).all():
        raise FloatingPointError("the model's output is not finite")
    return result
