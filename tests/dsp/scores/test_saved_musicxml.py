"""Ornaments, tablature and slashes, as notation programs export them."""

import pytest

from notation import B_FLAT, note, played, xml
from timbrel.dsp.scores.reading import read_score

TRILL = "<trill-mark/>"


def ornamented(step, signs, beats=2, extra=""):
    return note(step, beats, f"{extra}<notations><ornaments>{signs}</ornaments></notations>")


def key(fifths):
    return f"<attributes><key><fifths>{fifths}</fifths></key></attributes>"


F_SHARP = note("F").replace("</step>", "</step><alter>1</alter>")
ORNAMENTS = {
    "a trill by a tone": ([ornamented("C", TRILL)], [(60, 0, 1), (62, 0, 1)]),
    "a trill by a semitone, over the octave": ([ornamented("B", TRILL)], [(71, 0, 1), (72, 0, 1)]),
    "in a sharp key": ([key(1) + ornamented("E", TRILL)], [(64, 0, 1), (66, 0, 1)]),
    "in a flat key": ([key(-2) + ornamented("D", TRILL)], [(62, 0, 1), (63, 0, 1)]),
    "after an accidental, which ends with its bar": (
        [F_SHARP + ornamented("E", TRILL, 1), ornamented("E", TRILL, 1)],
        [(66, 0, 0.5), (64, 0.5, 1), (66, 0.5, 1), (64, 1, 1.5), (65, 1, 1.5)],
    ),
    "with its own accidental": (
        [ornamented("A", TRILL + "<accidental-mark>flat</accidental-mark>")],
        [(69, 0, 1), (70, 0, 1)],
    ),
    "transposed": ([B_FLAT + ornamented("E", TRILL)], [(62, 0, 1), (63, 0, 1)]),
    "tied": ([ornamented("C", TRILL, extra='<tie type="start"/>'), note("C")], [(60, 0, 1.5), (62, 0, 1.5)]),
    "under a wavy line": (
        [
            ornamented("C", TRILL + '<wavy-line type="start"/>', 1)
            + ornamented("G", '<wavy-line type="stop"/>', 1)
            + note("E")
        ],
        [(60, 0, 0.5), (62, 0, 0.5), (67, 0.5, 1), (69, 0.5, 1), (64, 1, 1.5)],
    ),
    "vibrato": ([ornamented("C", '<wavy-line type="start"/>') + note("E")], [(60, 0, 1), (64, 1, 1.5)]),
    "mordent": ([ornamented("C", "<mordent/>")], [(59, 0, 0.25), (60, 0, 1)]),
    "turn": ([ornamented("D", "<turn/>")], [(60, 0, 0.5), (62, 0, 1), (64, 0, 0.5)]),
    "a tremolo on one note": ([ornamented("C", "<tremolo>3</tremolo>")], [(60, 0, 1)]),
    "a tremolo between a chord and a note": (
        [
            ornamented("C", '<tremolo type="start">3</tremolo>', 1)
            + note("E", extra="<chord/>")
            + ornamented("G", '<tremolo type="stop">3</tremolo>', 1)
            + note("A")
        ],
        [(60, 0, 1), (64, 0, 1), (67, 0, 1), (69, 1, 1.5)],
    ),
    "a bent string": (
        [note("D", 1, "<notations><technical><bend><bend-alter>2</bend-alter></bend></technical></notations>")],
        [(62, 0, 0.5), (64, 0, 0.5)],
    ),
}


@pytest.mark.parametrize("case", ORNAMENTS)
def test_an_ornament_s_other_pitches_sound_along(case):
    bars, notes = ORNAMENTS[case]
    score = xml(*bars)
    assert played(score) == notes
    assert read_score(score).unfollowed == ()


def clef(sign, staff=1):
    return f'<attributes><clef number="{staff}"><sign>{sign}</sign></clef></attributes>'


BACK = "<backup><duration>2</duration></backup>"
TUNE = note("C") + note("E")


def on_staff_2(*steps):
    return "".join(note(step, extra="<staff>2</staff>") for step in steps)


def test_tablature_counts_only_where_no_staff_has_its_notes():
    once = played(xml(TUNE))
    assert played(xml(clef("TAB", 2) + TUNE + BACK + on_staff_2("C", "E"))) == once
    assert played(xml(clef("TAB", 2) + TUNE + BACK + on_staff_2("C", "E").replace(">4<", ">3<"))) == once
    assert played(xml(clef("TAB") + TUNE)) == once
    assert len(played(xml(clef("TAB", 2) + TUNE + BACK + on_staff_2("G", "A")))) == 4
    assert len(played(xml(clef("F", 2) + TUNE + BACK + on_staff_2("C", "E").replace(">4<", ">3<")))) == 4


@pytest.mark.parametrize(("name", "wanted"), [("Guitar (TAB)", ["Guitar"]), ("Banjo", ["Guitar", "Banjo"])])
def test_tablature_as_a_part_of_its_own(name, wanted):
    listing = f'<score-part id="Q"><part-name>{name}</part-name></score-part></part-list>'
    second = f'<part id="Q"><measure>{clef("TAB")}{TUNE}</measure></part></score-partwise>'
    score = xml(TUNE, name="Guitar").decode().replace("</part-list>", listing).replace("</score-partwise>", second)
    assert [part.name for part in read_score(score.encode()).parts] == wanted


def slash_style(kind):
    return f'<attributes><measure-style><slash type="{kind}"/></measure-style></attributes>'


@pytest.mark.parametrize(
    "bars",
    [
        [note("B", extra='<notehead filled="no">slash</notehead>'), note("C")],
        [slash_style("start") + note("B"), slash_style("stop") + note("C")],
    ],
)
def test_slashes_take_their_time_and_are_no_notes(bars):
    assert played(xml(*bars)) == [(60, 0.5, 1)]
    assert read_score(xml(*bars)).unfollowed == ("slashes",)


def test_marks_that_are_not_followed_are_named():
    bar_repeat = (
        '<attributes><measure-style><measure-repeat type="start">1</measure-repeat></measure-style></attributes>'
    )
    slid = note("C", extra='<notations><glissando type="start"/><articulations><doit/></articulations></notations>')
    assert read_score(xml(slid, bar_repeat)).unfollowed == ("glissandos", "scoops and falls", "bar repeat signs")
