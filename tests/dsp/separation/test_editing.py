"""Changes to a separated sound."""

import numpy as np
import pytest

from sounds import tone
from timbrel.dsp.separation.editing import repitched


def test_repitching_keeps_length_and_level():
    sound = tone(440, partials=1)[None]
    moved = repitched(sound, 16000, 7)
    assert moved.shape == sound.shape
    assert moved.std() == pytest.approx(sound.std(), rel=0.05)
    assert np.abs(np.fft.rfft(moved[0])).argmax() / 2 == pytest.approx(659.3, abs=1)
