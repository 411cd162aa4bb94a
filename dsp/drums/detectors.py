"""Heittola and Klapuri's two drum detectors: periodicity of the noise residual, and GMMs on MFCCs."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Array, load_arrays
from ..features.spectra import STEPS_PER_SECOND, by_step
from ..version import MODEL_FOLDER
from .mfcc import cepstra
from .periodicity import periodicity

# From the paper, sections 2.2 and 2.3.


@dataclass(frozen=True)
class DrumModel:
    """The likelihoods of both detectors. Index 0 of the mixtures is without drums, 1 is with."""

    weights: Array
    """(2, components)"""
    means: Array
    """(2, components, 2 * CEPSTRA)"""
    variances: Array
    peaks: Array
    """Increasing values of `periodicity`, and the log likelihood ratio at each."""
    peak_ratios: Array

    def timbre_ratio(self, features: Array) -> Array:
        """Return the GMMs' log likelihood ratio (frames,) for `cepstra`; positive means drums."""
        precisions = 1 / self.variances
        linear = np.concatenate([self.means * precisions, -0.5 * precisions], axis=2).astype(np.float32)
        constant = np.log(self.weights) - 0.5 * (self.means**2 * precisions + np.log(self.variances)).sum(axis=2)
        logs = linear @ np.hstack([features, features**2]).T + constant.astype(np.float32)[..., None]
        best = logs.max(axis=1)
        # The floor keeps exp() away from denormal numbers, which are slow.
        likelihoods = best + np.log(np.exp(np.maximum(logs - best[:, None], -30)).sum(axis=1))
        return np.asarray(likelihoods[1] - likelihoods[0])

    def evidence(self, power: Array, mel: Array) -> Array:
        """Return (steps, 2): the log likelihood ratios of periodicity and of the GMMs, for whole seconds of spectra."""
        periodic = np.repeat(np.interp(periodicity(power), self.peaks, self.peak_ratios), STEPS_PER_SECOND)
        # One odd frame must not outweigh its step.
        timbre = by_step(np.clip(self.timbre_ratio(cepstra(mel)), -8, 8))
        return np.stack([periodic, timbre], axis=1).astype(np.float32)


@cache
def shipped_drum_model() -> DrumModel:
    return DrumModel(**load_arrays(MODEL_FOLDER / "drums.npz"))
