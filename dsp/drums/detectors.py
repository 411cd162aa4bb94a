"""Heittola and Klapuri's two drum detectors: periodicity of the noise residual, and GMMs on MFCCs."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import TINY, Array, centred_sums
from ..features.spectra import (
    FRAMES_PER_SECOND,
    MEL_BANDS,
    MEL_FLOOR,
    STEPS_PER_SECOND,
    by_step,
    level_free,
    mel_filters,
)

# From the paper, sections 2.2 and 2.3.
BANDS = 16
CENTRE_BAND_WEIGHT = 0.01
WINDOW_SECONDS = 3
TEMPO_LIMITS = (35, 120)  # beats a minute
CEPSTRA = 16

PEAK_REACH = 2  # bins; half the main lobe of the Hann window
RIPPLE_SECONDS = 0.01  # the reach of the moving average over lags
TREND_SECONDS = 0.2  # the reach of the one that is subtracted, as a high-pass filter
CEPSTRUM_BANDS = 32


def noise_residual(power: Array) -> Array:
    """Take the sinusoids out of power spectra (frames, bins): no bin stays above those outside its main lobe."""
    # One pass over all frames is fastest. It runs from each into the next, so their ends are set afterwards.
    flat, reach, residual = power.ravel(), PEAK_REACH, np.empty(power.shape, power.dtype)
    inner = residual.ravel()[reach:-reach]
    np.minimum(np.minimum(flat[: -2 * reach], flat[2 * reach :], out=inner), flat[reach:-reach], out=inner)
    residual[:, :reach] = np.minimum(power[:, :reach], power[:, reach : 2 * reach])
    residual[:, -reach:] = np.minimum(power[:, -reach:], power[:, -2 * reach : -reach])
    return residual


def band_energy_ratios(bands: Array) -> Array:
    """Return each band's share of its frame (equation 1). A silent frame is all zeros."""
    return np.asarray(bands / (bands.sum(axis=1, keepdims=True) + TINY))


def summary_autocorrelation(ratios: Array, frame_rate: int) -> Array:
    """Return the mean-normalised SACF (seconds, lags) of `ratios` (frames, BANDS), around each second (eq. 3 to 5)."""
    width = WINDOW_SECONDS * frame_rate
    # At the ends the window slides inwards; a shorter recording is padded with its mean.
    short = max(0, width - len(ratios))
    padded = np.pad(ratios.T, ((0, 0), (0, short)), "mean") if short else np.ascontiguousarray(ratios.T)
    starts = np.clip((np.arange(len(ratios) // frame_rate) - 1) * frame_rate, 0, padded.shape[1] - width)
    windows = np.lib.stride_tricks.sliding_window_view(padded, width, axis=1)[:, starts]
    spectra = np.fft.rfft(windows, 2 * width, norm="ortho")
    weights = CENTRE_BAND_WEIGHT + (1 - CENTRE_BAND_WEIGHT) * np.linspace(-1, 1, BANDS, dtype=np.float32) ** 2
    summary = np.fft.irfft(np.tensordot(weights, spectra.real**2 + spectra.imag**2, 1))[:, 1:width]
    running_mean = np.cumsum(summary, axis=1) / np.arange(1, width)
    return np.pad(summary / (np.abs(running_mean) + 1e-12), ((0, 0), (1, 0)), constant_values=1)


def enhanced_peak(summary: Array, frame_rate: int) -> Array:
    """Return the highest peak (seconds,) of the enhanced SACF within the tempo limits (section 2.2.3)."""

    def smoothed(curves: Array, seconds: float) -> Array:
        reach = int(seconds * frame_rate)
        return centred_sums(curves, reach) / centred_sums(np.ones((len(curves), 1)), reach)

    curves = smoothed(summary.T, RIPPLE_SECONDS)
    curves -= smoothed(curves, TREND_SECONDS)
    lags = np.arange(60 * frame_rate // TEMPO_LIMITS[1], 60 * frame_rate // TEMPO_LIMITS[0] + 1)
    enhanced = curves[lags] + curves[(lags + 1) // 2] + curves[(lags + 1) // 3]
    return np.asarray(np.abs(enhanced).max(axis=0))


def periodicity(power: Array) -> Array:
    """Return how periodic the noise in `power` (frames, bins) is around each whole second."""
    ratios = band_energy_ratios(noise_residual(power) @ mel_filters(BANDS))
    return enhanced_peak(summary_autocorrelation(ratios, FRAMES_PER_SECOND), FRAMES_PER_SECOND)


@cache
def _cepstrum_matrices() -> tuple[Array, Array]:
    pooling = np.repeat(np.eye(CEPSTRUM_BANDS, dtype=np.float32), MEL_BANDS // CEPSTRUM_BANDS, axis=0)
    cosines = np.cos(np.pi / CEPSTRUM_BANDS * np.outer(np.arange(CEPSTRUM_BANDS) + 0.5, np.arange(CEPSTRA)))
    return pooling, cosines.astype(np.float32)


def cepstra(mel: Array) -> Array:
    """Return MFCCs and their deltas (frames, 2 * CEPSTRA) for mel power (frames, MEL_BANDS), free of loudness."""
    pooling, cosines = _cepstrum_matrices()
    static = np.log(level_free(mel @ pooling) + np.float32(4 * MEL_FLOOR)) @ cosines
    return np.hstack([static, np.gradient(static, axis=0)])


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
