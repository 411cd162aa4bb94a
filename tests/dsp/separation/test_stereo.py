"""A part's position between two channels."""

import numpy as np
import pytest

from duets import RATE, duet, perform
from timbrel.dsp.features.stft import Stft
from timbrel.dsp.separation import stereo


def test_a_position_is_located():
    parts, _ = perform(duet())
    flute = parts[0]
    stft = Stft.from_seconds(RATE, 0.1, 4)
    spectra = stft.forward(np.stack([flute, 0.5 * np.roll(flute, 1)]))
    position = stereo.locate(spectra, np.ones(spectra.shape[1:]), stft.bin_hertz)
    assert np.tan(position.angle) == pytest.approx(0.5, abs=0.02)
    assert position.delay * RATE == pytest.approx(1, abs=0.02)
