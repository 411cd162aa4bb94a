"""Heittola and Klapuri's drum detectors, on signals whose answer is known."""

import numpy as np
from scipy.stats import multivariate_normal

from sounds import clicks, example, tone
from timbrel.dsp.drums import detectors, mfcc, periodicity
from timbrel.dsp.features.spectra import RATE, mel_filters, mel_power, power_spectra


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


def test_the_gmm_ratio_is_that_of_its_densities():
    model = detectors.shipped_drum_model()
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
