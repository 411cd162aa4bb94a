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
        ({"cello": False}, {"strings"}),
        ({"strings": False, "viola": True}, {"viola", "strings"}),
        ({"cello": False, "strings": True}, {"strings"}),
        ({"cello": False, "viola": True}, {"viola", "strings"}),
        ({"forgotten": True}, {"cello", "strings"}),
    ],
)
def test_corrections_keep_families_and_members_in_step(corrections, expected):
    detections = corrected(detections_with(cello=0.8), corrections)
    assert present_names(detections) == expected


def test_removing_an_instrument_leaves_its_family_as_it_was():
    heard = detections_with(oboe=0.64, woodwinds=0.98)
    after = corrected(heard, {"oboe": False})
    assert {name for name in heard if after[name] != heard[name]} == {"oboe"}


def test_adding_an_instrument_invents_no_times():
    after = corrected(detections_with(brass=0.9), {"trumpet": True, "cello": True})
    assert (after["brass"].score, after["brass"].ranges) == (1, [(1.0, 2.0)])
    assert after["trumpet"].ranges == after["cello"].ranges == after["strings"].ranges == []
