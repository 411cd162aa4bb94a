"""The placing of chords in time."""

import numpy as np
import pytest

from timbrel.dsp.alignment.onsets import REACH, place_chords


def test_a_chord_that_cannot_be_heard_keeps_the_tempo():
    rough = np.array([2.0, 3.2, 4.0])
    evidence = np.zeros((3, 2 * REACH + 1))
    evidence[[0, 2], REACH] = 9
    assert place_chords(evidence, rough, np.ones(2)) == pytest.approx([2, 3, 4], abs=0.06)
