"""Instrument prints."""

import numpy as np
import pytest

from sounds import tone
from timbrel.dsp.separation import prints


def test_a_print_learns_the_partials_of_a_scale():
    scale = np.concatenate([tone(220 * 2 ** (step / 6), 0.8, prints.RATE, partials=3) for step in range(4)])
    notes = prints.notes_in(scale)
    assert [round(pitch) for pitch, _ in notes] == [57, 59, 61, 63]
    made = prints.Print.from_bytes(prints.make_print(notes).to_bytes())
    assert made.partials(60, 4) == pytest.approx([6 / 11, 3 / 11, 2 / 11, 0], abs=0.04)
