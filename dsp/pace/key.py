"""A track's key. training/train_key.py builds the network, which treats all twelve tonics alike.

The shared spectra's bins are too wide for the bass, so each step gets one long transform of its own.
"""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import TINY, Array
from ..features.spectra import RATE, STEP, STEPS_PER_SECOND
from ..keys import KEYS
from ..manifest import MODEL_FOLDER
from ..onnx_session import open_session
from .windows import spread_windows

if TYPE_CHECKING:
    from ..hearing_model import HearingModel
    from ..tagging.chunks import Chunk

KEY_NETWORK = "key.onnx"
LOWEST_PITCH = 28  # a MIDI number: the bass guitar's low E
SEMITONES = 72
THIRDS = 3  # bands for each semitone, so that any tuning has one near it
WINDOW_SECONDS = 30
MOST_WINDOWS = 4
SHORTEST_SECONDS = 2
MOST_KEYLESS = 0.4  # the probability of no key, in the mean over the windows, above which a track has none

_BIN_HZ = RATE / STEP
_WINDOW = np.hanning(STEP + 1)[:-1].astype(np.float32)
_COMPRESSION = 2.0  # a band at the step's mean magnitude becomes log(1 + this)


@cache
def _pitch_filters() -> Array:
    """Return triangles (bins, SEMITONES * THIRDS) that reach to the next band, or in the bass to the next bin."""
    pitches = LOWEST_PITCH + (np.arange(SEMITONES * THIRDS) - THIRDS // 2) / THIRDS
    centres = 440 * 2 ** ((pitches - 69) / 12)
    reaches = np.maximum(centres * (2 ** (1 / (12 * THIRDS)) - 1), _BIN_HZ)
    hertz = np.arange(0, centres[-1] + reaches[-1], _BIN_HZ)[:, None]
    triangles = np.maximum(0, 1 - abs(hertz - centres) / reaches)
    return np.asarray(triangles / np.sqrt(triangles.sum(axis=0)), np.float32)


def pitch_spectra(steps: Array) -> Array:
    """Turn samples (steps, STEP) into level-free log magnitudes (steps, SEMITONES * THIRDS)."""
    filters = _pitch_filters()
    # With a norm, NumPy keeps to its single-precision transform.
    bands = abs(np.fft.rfft(steps * _WINDOW, norm="ortho")[:, : len(filters)]) @ filters
    return np.asarray(np.log1p(_COMPRESSION * bands / (bands.mean(axis=1, keepdims=True) + TINY)))


def tuning(spectra: Array) -> float:
    """Return how far the notes lie above those of A = 440 Hz, from -0.5 to 0.5 semitones."""
    by_third = np.square(spectra[:, 24 * THIRDS :]).reshape(-1, THIRDS).sum(axis=0)  # the bass is too coarse
    turns = (np.arange(THIRDS) - THIRDS // 2) / THIRDS
    return float(np.angle(by_third @ np.exp(2j * np.pi * turns)) / (2 * np.pi))


def semitone_features(spectra: Array, offset: float) -> Array:
    """Return the network's input (…, steps, 2, SEMITONES): at each note `offset` semitones up, and between notes."""
    places = THIRDS * (np.arange(SEMITONES) + np.array([[offset], [offset + 0.5]])) + THIRDS // 2
    places = places.clip(0, SEMITONES * THIRDS - 1.001)
    below = places.astype(int)
    above_share = (places - below).astype(np.float32)
    return np.asarray(spectra[..., below] * (1 - above_share) + spectra[..., below + 1] * above_share - 1)


@cache
def _session(path: Path) -> Any:
    return open_session(path, keeps_memory=True)


def key_probabilities(rows: Array, folder: Path = MODEL_FOLDER) -> Array:
    """Return the probability of each of KEYS, and last of none, from the sounding rows of `measure`."""
    windows = spread_windows(rows, WINDOW_SECONDS * STEPS_PER_SECOND, MOST_WINDOWS).astype(np.float32)
    features = semitone_features(windows, tuning(np.concatenate(windows)))
    (logits,) = _session(folder / KEY_NETWORK).run(None, {"features": features})
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return np.asarray((odds / odds.sum(axis=1, keepdims=True)).mean(axis=0))


def measure(chunk: "Chunk", model: "HearingModel") -> Array:
    """Return (core steps, SEMITONES * THIRDS)."""
    return pitch_spectra(chunk.samples.reshape(-1, STEP)[chunk.core_steps]).astype(np.float16)


def pool(rows: Array, sounding: Array) -> str | None:
    if sounding.sum() < SHORTEST_SECONDS * STEPS_PER_SECOND:
        return None
    probabilities = key_probabilities(rows[sounding])
    return None if probabilities[-1] > MOST_KEYLESS else KEYS[int(probabilities[:-1].argmax())]
