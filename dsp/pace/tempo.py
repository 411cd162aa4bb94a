"""A track's tempo in beats a minute. training/train_tempo.py builds the two networks.

The first network turns onsets into *activations*: of the beat, of the downbeat, and two more that it chose itself.
The second reads their autocorrelation at the multiples of each candidate's period, and gives its probability.
"""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..features.onsets import ONSET_FEATURES
from ..features.spectra import FRAMES_PER_SECOND, FRAMES_PER_STEP, STEPS_PER_SECOND
from ..manifest import MODEL_FOLDER
from ..onnx_session import open_session
from .windows import spread_windows, without_silent_ends

if TYPE_CHECKING:
    from ..hearing_model import HearingModel
    from ..tagging.chunks import Chunk

BEAT_NETWORK = "beats.onnx"
TEMPO_NETWORK = "tempo.onnx"
CANDIDATES = np.geomspace(45, 225, 192)  # beats a minute, 0.85% apart
LAGS = 260  # frames; four beats of the slowest candidate
WINDOW_SECONDS = 20
MOST_WINDOWS = 6
SHORTEST_SECONDS = 3  # hold too few beats to tell a steady one from chance
VARIANCE_FLOOR = 1e-3  # keeps the faint ripple of a steady sound from passing for a beat
NEARBY = 3  # candidates on either side that count as the same tempo, since players drift
LEAST_PROBABILITY = (
    0.2  # of the best tempo; held-out speech and noise stay about below it, and 19 in 20 songs above 0.4
)

_REFINING_FFT = 1 << 14
_HARMONICS = np.arange(1, 5)


def autocorrelation(activations: Array) -> Array:
    """Return the autocovariance (…, LAGS) of (…, frames), as a share of the variance."""
    frames = activations.shape[-1]
    spectra = np.fft.rfft(activations - activations.mean(axis=-1, keepdims=True), 2 * (frames + LAGS))
    sums = np.fft.irfft(spectra.real**2 + spectra.imag**2)[..., :LAGS]
    means = sums / overlaps(frames)
    return np.asarray(means / (means[..., :1] + VARIANCE_FLOOR), np.float32)


def overlaps(frames: int) -> Array:
    """Return what each lag's sum is divided by. Lags that few frames share are damped, since they are noisy."""
    return np.maximum(frames - np.arange(LAGS), frames / 2).astype(np.float32)


@cache
def _session(path: Path) -> Any:
    return open_session(path, keeps_memory=True)


def _refined(beats: Array, tempo: float) -> float:
    """Return the tempo near this one whose harmonics are strongest in the beat activations (windows, frames)."""
    spectra = np.fft.rfft((beats - beats.mean(axis=1, keepdims=True)) * np.hanning(beats.shape[1]), _REFINING_FFT)
    power = (spectra.real**2 + spectra.imag**2).sum(axis=0)
    tempos = tempo * np.linspace(0.975, 1.025, 201)
    bins = np.outer(tempos / 60, _HARMONICS) * _REFINING_FFT / FRAMES_PER_SECOND
    return float(tempos[np.interp(bins, np.arange(len(power)), power).sum(axis=1).argmax()])


def best_tempo(rows: Array, folder: Path = MODEL_FOLDER) -> tuple[float, float]:
    """Return the likeliest tempo of `measure`'s rows, and its probability."""
    windows = spread_windows(rows, WINDOW_SECONDS * STEPS_PER_SECOND, MOST_WINDOWS)
    features = windows.reshape(len(windows), -1, ONSET_FEATURES).astype(np.float32)
    (activations,) = _session(folder / BEAT_NETWORK).run(["activations"], {"features": features})
    (logits,) = _session(folder / TEMPO_NETWORK).run(None, {"autocorrelation": autocorrelation(activations)})
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    probabilities = (odds / odds.sum(axis=1, keepdims=True)).mean(axis=0)[:-1]  # the last stands for no tempo
    nearby = np.convolve(probabilities, np.ones(2 * NEARBY + 1), "same")
    around = np.abs(np.arange(len(CANDIDATES)) - nearby.argmax()) <= NEARBY
    tempo = np.average(CANDIDATES[around], weights=probabilities[around] + 1e-9)
    return _refined(activations[:, 0], float(tempo)), float(nearby.max())


def measure(chunk: "Chunk", model: "HearingModel") -> Array:
    """Return (core steps, FRAMES_PER_STEP, ONSET_FEATURES)."""
    by_step = chunk.onsets.reshape(-1, FRAMES_PER_STEP, ONSET_FEATURES)
    return by_step[chunk.core_steps].astype(np.float16)


def pool(rows: Array, sounding: Array) -> float | None:
    rows = without_silent_ends(rows, sounding)
    if len(rows) < SHORTEST_SECONDS * STEPS_PER_SECOND:
        return None
    tempo, probability = best_tempo(rows)
    return tempo if probability >= LEAST_PROBABILITY else None
