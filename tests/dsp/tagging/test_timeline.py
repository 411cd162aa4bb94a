from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timbrel.dsp.tagging.detections import Detection, corrected, pack, unpack, with_members
from timbrel.dsp.tagging.evidence import Evidence
from timbrel.dsp.tagging.timeline import curves, smooth_decisions, time_ranges
from timbrel.dsp.vocabulary import LABELS


@given(st.lists(st.floats(-4, 4), min_size=1, max_size=8), st.floats(0, 6))
def test_smoothing_finds_the_best_path(odds, cost):
    def worth(path):
        return np.dot(path, odds) - cost * np.abs(np.diff(np.array(path, int))).sum()

    best = max(map(worth, product((0, 1), repeat=len(odds))))
    assert worth(smooth_decisions(np.array(odds), cost)) == pytest.approx(best, abs=1e-9)


def test_ranges_and_curves_leave_out_long_silences():
    evidence = Evidence(2.0, np.repeat([True, False, True, False, True], [6, 3, 6, 12, 3]), {})
    assert time_ranges(np.ones(15, bool), evidence, 11.9) == [(2.0, 7.0), (11.0, 11.9)]
    assert curves(np.ones((15, 1)), evidence, 12) == ["009909900009"]


def heard(**scores):
    quiet = Detection(0.1, False, [], {}, {})
    lanes = {name: Detection(scores[name], True, [(1.0, 2.0)], {}, {}) if name in scores else quiet for name in LABELS}
    return with_members(lanes)


def present(lanes):
    return {name for name, lane in lanes.items() if lane.present}


def test_a_family_follows_its_members():
    lanes = heard(cello=0.8)
    assert (lanes["strings"].score, lanes["strings"].ranges) == (0.8, [(1.0, 2.0)])
    assert unpack(pack(lanes)) == lanes


@pytest.mark.parametrize(
    ("corrections", "expected"),
    [
        ({"tuba": True}, {"cello", "strings", "tuba", "brass"}),
        ({"strings": False}, set()),
        ({"cello": False}, set()),
        ({"cello": False, "strings": True}, {"strings"}),
        ({"cello": False, "viola": True}, {"viola", "strings"}),
        ({"forgotten": True}, {"cello", "strings"}),
    ],
)
def test_corrections_keep_families_and_members_in_step(corrections, expected):
    assert present(corrected(heard(cello=0.8), corrections, 10)) == expected
