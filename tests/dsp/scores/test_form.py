"""Repeats, jumps and movements, however a notation program writes them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from notation import REPEAT, beat, ending, midi, note, raw_midi, xml
from timbrel.dsp.errors import SoundError
from timbrel.dsp.scores.reading import read_score

OPEN = '<barline location="left"><repeat direction="forward"/></barline>'
FINAL = "<barline><bar-style>light-heavy</bar-style></barline>"
METRE = "<attributes><time><beats>1</beats><beat-type>4</beat-type></time></attributes>"


def words(text):
    return f"<direction><direction-type><words>{text}</words></direction-type></direction>"


def symbol(name):
    return f"<direction><direction-type><{name}/></direction-type></direction>"


def sound(**attributes):
    return "<sound " + " ".join(f'{name}="{value}"' for name, value in attributes.items()) + "/>"


def bracket(number):
    return ending(number, "start") + ending(number, "stop")


def work(*signs, numbers=()):
    """Read a score that has one note in each bar, after that bar's signs."""
    data = xml(*(each + note("C") for each in signs)).decode()
    for number in numbers:
        data = data.replace("<measure>", f'<measure number="{number}">', 1)
    return read_score(data.encode())


def order(score):
    """Name the written bars a, b, c…, and return them as played, with a space between movements."""
    letters = [" " * (bar.start in score.movement_starts) + chr(97 + bar.written_index) for bar in score.bars]
    return "".join(letters).strip()


FORMS = {
    "as words": (["", words("Fine"), words("D.C. al Fine")], "abcab"),
    "spelled out": (["", words("(fine)"), words("Menuetto da Capo")], "abcab"),
    "abbreviated": ([words("Fine."), words("M.D.C. senza replica")], "aba"),
    "words that are no signs": (
        [words("cresc. sin al fine"), words("dolce"), words("Fine"), words("D. C.")],
        "abcdabc",
    ),
    "no Fine but a trio": (["", REPEAT, words("Trio"), words("Men. D.C.")], "ababcdab"),
    "two trios": ([words("Fine"), words("Trio I") + words("D.C."), words("Trio II") + words("D.C.")], "abaca"),
    "a coda after the return": ([words("Fine"), words("D.C. e poi la Coda"), words("Coda"), REPEAT], "abacdcd"),
    "symbols": (["", symbol("segno"), symbol("coda"), words("D.S. al Coda"), symbol("coda")], "abcdbce"),
    "a music font": (["", words("\ue047") + words("To \ue048"), words("D.S."), words("\ue048")], "abcbd"),
    "on barlines": (["", "<barline><segno/></barline>" + words("Fine"), words("Dal Segno")], "abcb"),
    "the segno of that name": ([sound(segno="x"), sound(segno="y", fine="yes"), sound(dalsegno="x")], "abcab"),
    "words a bar early": ([words("Fine") + REPEAT, words("D.C."), REPEAT], "aabcbca"),
    "endings without numbers": (["", bracket("") + REPEAT, bracket(""), ""], "abacd"),
    "both endings numbered 1": (["", bracket(1) + REPEAT, bracket(1)], "abac"),
    "endings without a repeat sign": (["", bracket(1), bracket(2)], "abac"),
    "three passes": (["", bracket("1, 2") + REPEAT, bracket(3)], "ababac"),
    "a first ending alone": (["", bracket(1) + REPEAT, ""], "abac"),
    "a bracket that is not closed": (["", bracket(1) + REPEAT, ending(2, "start"), OPEN, REPEAT], "abacdede"),
    "a Fine in the first ending": (["", bracket(1) + words("Fine") + REPEAT, bracket(2), words("D.C.")], "abacdab"),
}


@pytest.mark.parametrize("case", FORMS)
def test_bars_are_played_in_the_order_of_their_signs(case):
    signs, expected = FORMS[case]
    assert order(work(*signs)) == expected


MINUET = [words("Fine") + FINAL, words("Trio") + words("D.C. al Fine") + FINAL]
WORKS = {
    "numbers that restart": (["", "", *MINUET, "", REPEAT], [1, 2, 1, 2, 1, 2], "ab cdc efef"),
    "an upbeat": (["", "", METRE, "", REPEAT], [1, 2, "X1", 1, 2], "ab cdecde"),
    "headings": ([FINAL, words("II. Menuetto") + MINUET[0], MINUET[1], words("III")], [], "a bcb d"),
    "final barlines and new metres": ([FINAL, METRE + MINUET[0], MINUET[1], METRE], [], "a bcb d"),
    "a trio that is numbered anew": (["", "", words("Trio"), words("D.C.")], [1, 2, 1, 2], "abcdab"),
    "the same without its heading": (["", words("Fine"), "", words("D.C.")], [1, 2, 1, 2], "abcdab"),
    "a segno in each movement": ([symbol("segno"), words("D.S.")] * 2, [1, 2, 1, 2], "abab cdcd"),
    "a new metre alone": (["", METRE, ""], [], "abc"),
}


@pytest.mark.parametrize("case", WORKS)
def test_each_jump_stays_inside_its_movement(case):
    signs, numbers, expected = WORKS[case]
    assert order(work(*signs, numbers=numbers)) == expected


def test_long_movements_are_found_with_no_barline_or_heading():
    score = work(*[""] * 60, METRE, *[""] * 60)
    assert score.movement_starts == (0, 30)


SIGNS = [OPEN, REPEAT, FINAL, METRE, symbol("segno"), symbol("coda"), bracket(1), bracket(2), bracket("")]
SIGNS += [ending(3, "start"), *map(words, ("Fine", "D.C.", "D.S. al Coda", "To Coda", "Trio", "II."))]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.sampled_from(SIGNS), max_size=3).map("".join), min_size=1, max_size=12))
def test_every_written_bar_is_played_whatever_the_signs(signs):
    assert {bar.written_index for bar in work(*signs).bars} == set(range(len(signs)))


def test_a_movement_keeps_its_times_in_the_whole():
    score = work("", "", "", "", numbers=[1, 2, 1, 2])
    assert score.only_movement(2).notes["start"].tolist() == [1, 1.5]
    with pytest.raises(SoundError, match="no movement 3; choose from 1 to 2"):
        score.only_movement(3)


def test_midi_has_movements_at_its_general_pauses():
    rest = (500, "note_off", {"note": 1})
    voices = [["", *beat(pitch) * 40, rest, *beat(pitch) * 40] for pitch in (60, 64)]
    assert read_score(midi(*voices)).movement_starts == (0, 22.5)
    assert read_score(midi(voices[0])).movement_starts == (0,)


def test_midi_has_bars_if_it_has_a_time_signature():
    three_four = b"\0\xff\x58\4\3\2\x18\x08"
    notes = b"\0\x90\x3c\x40\x64\x3c\0" * 7
    assert [bar.start for bar in read_score(raw_midi(three_four + notes)).bars] == [0, 1.5, 3]
    assert read_score(raw_midi(notes)).bars == ()
