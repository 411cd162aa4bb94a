"""Heittola and Klapuri's first detector: the periodicity of the noise residual (section 2.2)."""

import numpy as np

from ..arrays import TINY, Array, centred_sums
from ..features.spectra import FRAMES_PER_SECOND, mel_filters

BANDS = 16


CENTRE_BAND_WEIGHT = 0.01


WINDOW_SECONDS = 3


TEMPO_LIMITS = (35, 120)  # beats a minute


PEAK_REACH = 2  # bins; half the main lobe of the Hann window


RIPPLE_SECONDS = 0.01  # the reach of the moving average over lags


TREND_SECONDS = 0.2  # the reach of the one that is subtracted, as a high-pass filter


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
