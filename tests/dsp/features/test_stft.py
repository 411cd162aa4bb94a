"""The short-time Fourier transform."""

import numpy as np
import pytest

from sounds import tone
from timbrel.dsp.features.stft import Stft


def test_the_transform_is_undone_and_finds_true_frequencies():
    stft = Stft.from_seconds(16000, 0.06, 4)
    sound = tone(443.3, partials=1)
    spectra = stft.forward(sound)
    assert np.abs(stft.inverse(spectra, len(sound)) - sound).max() < 1e-5
    peak_bin = np.abs(spectra[50]).argmax()
    assert stft.true_frequencies(spectra[None])[50, peak_bin] == pytest.approx(443.3, abs=0.05)
