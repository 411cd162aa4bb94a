"""Heittola and Klapuri's two drum detectors: periodicity of the noise residual, and GMMs on MFCCs."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..features.spectra import STEPS_PER_SECOND, by_step
from .mfcc import cepstra
from .periodicity import periodicity

FRAME_RATIO_LIMIT = 8  # on a frame's log likelihood ratio, so that one odd frame cannot outweigh its step
_EXPONENT_FLOOR = -30  # keeps exp() away from denormal numbers, which are slow


@dataclass(frozen=True)
class DrumModel:
    """The likelihoods of both detectors (sections 2.2 and 2.3 of the paper), fitted by training/fit_drums.py.

    There are two Gaussian mixtures with diagonal covariances: index 0 is without drums, and 1 is with.
    """

    weights: Array
    """(2, components)"""
    means: Array
    """(2, components, 2 * CEPSTRA)"""
    variances: Array
    """(2, components, 2 * CEPSTRA)"""
    peaks: Array
    """Increasing values of `periodicity`."""
    peak_ratios: Array
    """The log likelihood ratio at each of `peaks`."""

    def timbre_ratio(self, features: Array) -> Array:
        """Return the GMMs' log likelihood ratio (frames,) for `cepstra`; positive means drums."""
        # A Gaussian's log density is linear in the features and their squares, so one product gives them all.
        precisions = 1 / self.variances
        coefficients = np.concatenate([self.means * precisions, -0.5 * precisions], axis=2).astype(np.float32)
        normalisers = (self.means**2 * precisions + np.log(self.variances)).sum(axis=2)
        constants = (np.log(self.weights) - 0.5 * normalisers).astype(np.float32)
        terms = np.hstack([features, features**2])
        log_densities = coefficients @ terms.T + constants[..., None]  # (2, components, frames)

        # Log-sum-exp over the components.
        largest = log_densities.max(axis=1)
        exponents = np.maximum(log_densities - largest[:, None], _EXPONENT_FLOOR)
        without_drums, with_drums = largest + np.log(np.exp(exponents).sum(axis=1))
        return np.asarray(with_drums - without_drums)

    def evidence(self, power: Array, mel: Array) -> Array:
        """Return (steps, 2): the log likelihood ratios of periodicity and of the GMMs, for whole seconds of spectra."""
        periodicity_by_second = np.interp(periodicity(power), self.peaks, self.peak_ratios)
        periodicity_by_step = np.repeat(periodicity_by_second, STEPS_PER_SECOND)
        timbre_by_frame = np.clip(self.timbre_ratio(cepstra(mel)), -FRAME_RATIO_LIMIT, FRAME_RATIO_LIMIT)
        return np.stack([periodicity_by_step, by_step(timbre_by_frame)], axis=1).astype(np.float32)
