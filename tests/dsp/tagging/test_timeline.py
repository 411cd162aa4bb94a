"""From logits at each step to time ranges and curves."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timbrel.dsp.tagging.evidence import Evidence
from timbrel.dsp.tagging.timeline import curves, smooth_decisions, time_ranges


@given(st.lists(st.floats(-4, 4), min_size=1, max_size=8), st.floats(0, 6))
def test_smoothing_finds_the_best_path(logits, switch_cost):
    def path_score(path):
        switches = np.abs(np.diff(np.array(path, int))).sum()
        return np.dot(path, logits) - switch_cost * switches

    every_path = product((0, 1), repeat=len(logits))
    best_score = max(map(path_score, every_path))
    found = smooth_decisions(np.array(logits), switch_cost)
    assert path_score(found) == pytest.approx(best_score, abs=1e-9)


def test_ranges_and_curves_leave_out_long_silences():
    sounding = np.repeat([True, False, True, False, True], [6, 3, 6, 12, 3])
    evidence = Evidence(start=2.0, sounding=sounding, rows={})
    assert time_ranges(np.ones(15, bool), evidence, 11.9) == [(2.0, 7.0), (11.0, 11.9)]
    assert curves(np.ones((15, 1)), evidence, 12) == ["009909900009"]
