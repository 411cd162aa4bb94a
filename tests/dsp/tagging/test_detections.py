"""Families, corrections and the stored form of detections."""

import pytest

from timbrel.dsp.tagging.detections import Detection, corrected, pack, unpack, with_members
from timbrel.dsp.vocabulary import LABELS


def detections_with(**scores):
    """Return detections in which only the named instruments, and their families, are present."""
    detections = dict.fromkeys(LABELS, Detection(0.1, False, [], {}, {}))
    for name, score in scores.items():
        detections[name] = Detection(score, True, [(1.0, 2.0)], {}, {})
    return with_members(detections)


def present_names(detections):
    return {name for name, detection in detections.items() if detection.present}


def test_a_family_follows_its_members():
    detections = detections_with(cello=0.8)
    assert detections["strings"].score == 0.8
    assert detections["strings"].ranges == [(1.0, 2.0)]
    assert unpack(pack(detections)) == detections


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
    detections = corrected(detections_with(cello=0.8), corrections, duration=10)
    assert present_names(detections) == expected
