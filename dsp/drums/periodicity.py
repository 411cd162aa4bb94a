"""Heittola and Klapuri's first detector: the periodicity of the noise residual (section 2.2)."""

import numpy as np

from ..arrays import TINY, Array, centred_sums
from ..features.spectra import FRAMES_PER_SECOND, mel_filters

# From the paper.
BANDS = 16
CENTRE_BAND_WEIGHT = 0.01  # in the summary autocorrelation, where the outermost bands weigh 1
WINDOW_SECONDS = 3
SLOWEST_TEMPO = 35  # beats a minute
FASTEST_TEMPO = 120

PEAK_REACH = 2  # bins; half the main lobe of the Hann window
# The paper gives no length for its high-pass filter, which here subtracts a moving average. This reach was chosen by
# trial: the average then spans the shortest period of interest, a sixth of a second.
TREND_SECONDS = 1 / 12


def noise_residual(power: Array) -> Array:
    """Take the sinusoids out of power spectra (frames, bins): no bin stays above those outside its main lobe."""
    reach = PEAK_REACH
    residual = np.empty(power.shape, power.dtype)
    # One pass over all frames is fastest. It runs from each into the next, so their ends are set afterwards.
    flat = power.ravel()
    below = flat[: -2 * reach]
    above = flat[2 * reach :]
    inner = residual.ravel()[reach:-reach]
    np.minimum(below, above, out=inner)
    np.minimum(inner, flat[reach:-reach], out=inner)
    residual[:, :reach] = np.minimum(power[:, :reach], power[:, reach : 2 * reach])
    residual[:, -reach:] = np.minimum(power[:, -reach:], power[:, -2 * reach : -reach])
    return residual


def band_energy_ratios(bands: Array) -> Array:
    """Return each band's share of its frame (equation 1), for (frames, BANDS). A silent frame is all zeros."""
    return np.asarray(bands / (bands.sum(axis=1, keepdims=True) + TINY))


def _windows_by_second(ratios: Array, frame_rate: int) -> Array:
    """Cut `ratios` (frames, BANDS) into a window around each second: (BANDS, seconds, frames of a window).

    At the ends the window slides inwards; a shorter recording is padded with its mean.
    """
    width = WINDOW_SECONDS * frame_rate
    missing = width - len(ratios)
    by_band = np.pad(ratios.T, ((0, 0), (0, missing)), "mean") if missing > 0 else np.ascontiguousarray(ratios.T)
    seconds = np.arange(len(ratios) // frame_rate)
    starts = np.clip((seconds - 1) * frame_rate, 0, by_band.shape[1] - width)
    return np.asarray(np.lib.stride_tricks.sliding_window_view(by_band, width, axis=1)[:, starts])


def summary_autocorrelation(ratios: Array, frame_rate: int, *, centre_weight: float = CENTRE_BAND_WEIGHT) -> Array:
    """Return the summary autocorrelation function, or SACF, around each second (equations 3 to 5).

    `ratios` is (frames, BANDS). The result is (seconds, lags in frames), normalised by its cumulative mean.
    """
    windows = _windows_by_second(ratios, frame_rate)
    width = windows.shape[-1]
    # An autocorrelation is the inverse transform of the power, so the bands can be summed before that transform.
    spectra = np.fft.rfft(windows, 2 * width, norm="ortho")
    distance_from_centre = np.linspace(-1, 1, BANDS, dtype=np.float32)
    weights = centre_weight + (1 - centre_weight) * distance_from_centre**2
    summed_power = np.tensordot(weights, spectra.real**2 + spectra.imag**2, 1)
    summary = np.fft.irfft(summed_power)[:, 1:width]
    running_mean = np.cumsum(summary, axis=1) / np.arange(1, width)
    normalised = summary / (np.abs(running_mean) + 1e-12)
    return np.pad(normalised, ((0, 0), (1, 0)), constant_values=1)  # lag 0 is 1 by definition


def _moving_average(curves: Array, reach: int) -> Array:
    """Average (lags, n) over `reach` lags to either side, or as many as there are."""
    counts = centred_sums(np.ones((len(curves), 1)), reach)
    return np.asarray(centred_sums(curves, reach) / counts)


def enhanced_peak(summary: Array, frame_rate: int) -> Array:
    """Return the highest peak (seconds,) of the enhanced SACF within the tempo limits (section 2.2.3).

    The paper first smooths away a ripple that its 10 ms frames cause. Frames of 67 ms cause none.
    """
    curves = summary.T - _moving_average(summary.T, round(TREND_SECONDS * frame_rate))
    shortest_lag = 60 * frame_rate // FASTEST_TEMPO
    longest_lag = 60 * frame_rate // SLOWEST_TEMPO
    lags = np.arange(shortest_lag, longest_lag + 1)
    # Add the curve stretched by 2 and by 3, so that multiples of a tempo support it.
    enhanced = curves[lags] + curves[(lags + 1) // 2] + curves[(lags + 1) // 3]
    return np.asarray(enhanced.max(axis=0, initial=0))


def periodicity(power: Array) -> Array:
    """Return (seconds,): how periodic the noise in `power` (frames, bins) is around each whole second."""
    bands = noise_residual(power) @ mel_filters(BANDS)
    # The paper takes shares of the energy. Shares of its root give the weak bands of the cymbals more weight.
    ratios = band_energy_ratios(np.sqrt(bands))
    summary = summary_autocorrelation(ratios, FRAMES_PER_SECOND)
    return enhanced_peak(summary, FRAMES_PER_SECOND)
