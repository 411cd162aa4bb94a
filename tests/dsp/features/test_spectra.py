"""The shared spectra, on signals whose answer is known."""

import numpy as np
import pytest

from sounds import example, tone
from timbrel.dsp.features.spectra import BIN_HZ, RATE, log_mel, mel_power, power_spectra


def test_a_sine_has_its_power_in_its_bin():
    power = power_spectra(tone(1500, 1, RATE, partials=1))[10]
    assert power.argmax() * BIN_HZ == 1500
    assert power.sum() == pytest.approx(0.2**2 / 2, rel=1e-3)


def test_the_network_input_ignores_loudness():
    samples = example("nocturne", RATE)[RATE : 9 * RATE]
    loud = log_mel(mel_power(power_spectra(samples)))
    soft = log_mel(mel_power(power_spectra(0.01 * samples)))
    assert np.allclose(loud, soft, atol=1e-3)
