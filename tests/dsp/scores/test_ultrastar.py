"""UltraStar karaoke files. At a #BPM of 150, a beat lasts a tenth of a second."""

import pytest

from notation import played
from timbrel.dsp.errors import SoundError
from timbrel.dsp.scores.reading import read_score

SONG = "#TITLE:Café\n#BPM:150,0\n#GAP:1000\n: 0 5 0 La\n* 10 5 -2 la\n- 16\nF 20 5 0 hey\n: 30 10 7 ~\nE\n: 50 1 1 x"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", " \t\n\n"])
def test_sung_notes_are_read_however_the_file_was_saved(encoding, line_end):
    data = SONG.replace("\n", line_end).encode(encoding)
    assert played(data) == [(60, 1, 1.5), (58, 2, 2.5), (67, 4, 5)]


def test_relative_beats_count_from_each_line():
    data = b"#bpm: 150\n#Relative:YES\n: 0 5 0 a\n- 8 10\n: 2 5 0 b\n- 10\n: 0 5 0 c"
    assert [start for _, start, _ in played(data)] == [0, 1.2, 2]


def test_a_duet_has_two_voices():
    score = read_score(b"#BPM:150\nP1\n: 0 5 0 a\nP 2\n: 0 5 4 b\nE")
    assert [part.name for part in score.parts] == ["voice 1", "voice 2"]


def test_a_melody_far_from_any_voice_is_moved_by_octaves():
    assert [pitch for pitch, _, _ in played(b"#BPM:150\n: 0 5 62 a\n: 5 5 65 b")] == [62, 65]


REFUSED = {
    "no tempo": b"#BPM:0\n: 0 5 0 a",
    '"fast" where its #BPM': b"#BPM:fast\n: 0 5 0 a",
    "cannot be read": b"#BPM:150\n: 0 five 0 a",
    "no notes": b"#BPM:150\nR 0 5 0 a",
    "hours": b"#BPM:0,001\n: 0 50 0 a",
    "larger than 2 MB": b"#BPM:150\n" + b" " * 2_000_000,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_is_refused_with_its_cause(cause):
    with pytest.raises(SoundError, match=cause):
        read_score(REFUSED[cause])
