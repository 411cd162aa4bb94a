"""Heittola and Klapuri's drum detectors, on signals whose answer is known."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from sounds import clicks, example, tone
from timbrel.dsp.drums import mfcc, periodicity
from timbrel.dsp.features.spectra import RATE, mel_filters, mel_power, power_spectra
from timbrel.dsp.hearing_model import shipped_model


def test_the_residual_drops_partials_and_keeps_noise():
    def kept_share(samples):
        power = power_spectra(samples)
        return periodicity.noise_residual(power)[5:-5].sum() / power[5:-5].sum()

    noise = np.random.default_rng(0).normal(size=2 * RATE)
    assert kept_share(tone(220, 2, RATE)) < 0.02
    assert kept_share(noise) > 0.25


def test_the_autocorrelation_peaks_at_the_beat():
    power = power_spectra(clicks(6, RATE, 0.75) + tone(110, 6, RATE))
    ratios = periodicity.band_energy_ratios(periodicity.noise_residual(power) @ mel_filters(periodicity.BANDS))
    frame_rate = 48
    summary = periodicity.summary_autocorrelation(ratios, frame_rate)
    shortest_lag = 10
    peak_lag = shortest_lag + summary[3, shortest_lag:].argmax()
    assert peak_lag == 0.75 * frame_rate


def test_a_beat_is_more_periodic_than_steady_noise():
    hiss = np.random.default_rng(1).normal(0, 1e-3, 6 * RATE) + tone(110, 6, RATE)
    beat = periodicity.periodicity(power_spectra(hiss + clicks(6, RATE, 0.5)))[2:4]
    steady = periodicity.periodicity(power_spectra(hiss))[2:4]
    assert beat.min() > 3 * steady.max()


def test_a_dip_in_the_autocorrelation_is_no_peak():
    def peak_with(change):
        summary = np.ones((1, 144))
        summary[0, 60] += change
        return periodicity.enhanced_peak(summary, 48)[0]

    # The trend is the mean of nine lags, so it takes a ninth of the change. Nothing else may flatten the peak.
    assert peak_with(0.9) == pytest.approx(0.8)
    assert peak_with(-0.9) == pytest.approx(0.1)


def test_a_low_tone_leaves_no_ripple_to_filter():
    power = power_spectra(tone(55, 6, RATE) + np.random.default_rng(0).normal(0, 0.01, 6 * RATE))
    bands = periodicity.noise_residual(power) @ mel_filters(periodicity.BANDS)
    summary = periodicity.summary_autocorrelation(periodicity.band_energy_ratios(np.sqrt(bands)), 48)[3, 8:83]
    ripple = summary[1:-1] - np.convolve(summary, np.ones(3) / 3, "valid")
    assert np.abs(ripple).max() < 0.02


def test_the_outer_bands_weigh_a_hundred_times_the_centre():
    def weight_of(band):
        ratios = np.zeros((144, periodicity.BANDS))
        ratios[::30, band] = 1
        ratios[::37, -1] = 1
        summary = periodicity.summary_autocorrelation(ratios, 48)[0]
        # Up to lag 37, only lags 30 and 37 correlate. Equation 5 gives the latter's share of their sum.
        share_of_sum = summary[37] / 37
        return (1 - share_of_sum) / share_of_sum * 3 / 4  # the lags have four and three pairs of pulses

    assert weight_of(0) == pytest.approx(1, rel=0.01)
    # With 16 bands, the two in the middle lie just beside the parabola's lowest point.
    assert weight_of(8) == pytest.approx(0.01 + 0.99 / 15**2, rel=0.01)


def test_the_mfccs_are_those_of_the_pre_emphasised_sound(monkeypatch):
    def mean_mfccs(samples):
        features = mfcc.cepstra(mel_power(power_spectra(samples)))
        return features[:, 1 : mfcc.CEPSTRA].mean(axis=0)  # the first is only the level

    noise = np.random.default_rng(0).normal(size=10 * RATE)
    emphasised_in_bands = mean_mfccs(noise)
    monkeypatch.setattr(mfcc, "_emphasis_gains", lambda: 1)
    emphasised_in_time = mean_mfccs(lfilter([1, -0.97], 1, noise))
    assert np.allclose(emphasised_in_bands, emphasised_in_time, atol=0.5)
    assert not np.allclose(emphasised_in_bands, mean_mfccs(noise), atol=10)


def test_the_gmm_ratio_is_that_of_its_densities():
    model = shipped_model().detectors.drums
    features = mfcc.cepstra(mel_power(power_spectra(example("open-road", RATE)[RATE : 2 * RATE])))

    def log_likelihood(mixture):
        components = zip(model.weights[mixture], model.means[mixture], model.variances[mixture])
        log_densities = []
        for weight, mean, variances in components:
            gaussian = multivariate_normal(mean, np.diag(variances))
            log_densities.append(np.log(weight) + gaussian.logpdf(features))
        return np.logaddexp.reduce(log_densities)

    without_drums = log_likelihood(0)
    with_drums = log_likelihood(1)
    assert np.allclose(model.timbre_ratio(features), with_drums - without_drums, atol=0.01)
