"""Passages that are given in bars."""

import numpy as np
import pytest
import soundfile
from recitals import FIRST, NOTE_SECONDS, RATE, A, B, pitches_of, play, work

from duet_files import ONSETS
from notation import REPEAT, beat, ending, midi, note, xml
from sounds import write
from timbrel.dsp.scores.bar_times import heard_bars
from timbrel.dsp.scores.reading import read_score
from timbrel.search import ArgumentError, Mix, Split, TimbrelError
from timbrel.search.stems.bars import LEAD_SECONDS

BAR_SECONDS = 4 * NOTE_SECONDS
REST = "<note><rest/><duration>{}</duration></note>"


def bars_heard(data, note_numbers=None, delays=0.0):
    """Play a score's notes at a beat a second, from 10 s on. Return each bar's number, start and end."""
    score = read_score(data)
    note_numbers = np.arange(len(score.notes)) if note_numbers is None else np.array(note_numbers)
    performed = score.notes[note_numbers]
    for column in ("start", "end"):
        performed[column] = 10 + 2 * performed[column] + delays
    return [(bar.number, round(bar.start, 2), round(bar.end, 2)) for bar in heard_bars(score, note_numbers, performed)]


def numbered(numbers, *bars):
    text = xml(*bars).decode()
    for number in numbers:
        text = text.replace("<measure>", f'<measure number="{number}">', 1)
    return text.encode()


@pytest.mark.parametrize("upbeat", ["0", "X1"])
def test_an_upbeat_is_bar_0_and_a_divided_bar_is_one(upbeat):
    score = numbered([upbeat, 1, 2, "X2", 3], note("G"), note("C", 4), note("D", 3), note("E"), note("F", 4))
    assert bars_heard(score) == [("0", 10, 11), ("1", 11, 15), ("2", 15, 19), ("3", 19, 23)]


def test_the_short_first_bar_of_a_midi_file_is_an_upbeat():
    def metre(beats):
        return (0, "time_signature", {"numerator": beats})

    score = midi(["Flute", metre(1), *beat(67), metre(3), *[event for pitch in range(60, 66) for event in beat(pitch)]])
    assert bars_heard(score) == [("0", 10, 11), ("1", 11, 14), ("2", 14, 17)]


def test_rests_and_held_notes_have_their_bars():
    tied = note("E", 4, '<tie type="start"/>')
    score = numbered(
        range(17, 22), REST.format(2) + note("C", 2), REST.format(4), REST.format(1) + note("D", 3), tied, note("E", 4)
    )
    assert bars_heard(score) == [(str(17 + bar), 10 + 4 * bar, 14 + 4 * bar) for bar in range(5)]


def test_a_repeat_that_is_skipped_leaves_out_its_first_ending():
    first_ending = ending(1, "start") + note("D", 4) + ending(1, "stop") + REPEAT
    score = xml(note("C", 2) + note("G", 2), first_ending, ending(2, "start") + note("E", 4))
    assert [number for number, _, _ in bars_heard(score)] == ["1", "2", "1", "3"]
    # The alignment may change from one pass to the other in the middle of a bar.
    assert bars_heard(score, [0, 4, 5], np.array([0, -8, -8])) == [("1", 10, 14), ("3", 14, 18)]


def test_a_break_in_the_playing_belongs_to_no_bar():
    score = xml(*[note("C") * 4] * 2)
    first, second = bars_heard(score, delays=np.repeat([0, 60], 4))
    assert 14 <= first[2] < 16
    assert second == ("2", 74, 78)


def test_bars_are_cut_where_the_recording_plays_them(library, music, tmp_path):
    (music / "recital.musicxml").write_bytes(work())
    recital = write(music / "recital.wav", play(pitches_of(FIRST, A, A, B)), RATE, subtype="FLOAT")

    def remix(bars, movement=None, **changes):
        mix = Mix(bars=bars, **changes)
        return library.remix(recital, tmp_path / "out.wav", mix, Split(movement=movement), overwrite=True)

    def place(*arguments):
        return (np.array(remix(*arguments).passage) + LEAD_SECONDS) / BAR_SECONDS

    assert place("3-4") == pytest.approx((2, 4), abs=0.03)
    assert place("3-4/3") == pytest.approx((18, 20), abs=0.03)
    assert place("3 - 4", 2) == pytest.approx((10, 12), abs=0.03)
    assert place("7-10") == pytest.approx((22, 26), abs=0.03)  # straight on, from the second pass
    assert place(16) == pytest.approx((31, 32), abs=0.03)
    muted = remix("3-4/2", mute=["flute"], repeat=2)
    assert muted.summary.endswith("; took bars 3 to 4 of movement 2 from 0:18 to 0:22, playing 2 of 3")
    sound = soundfile.read(muted.path)[0]
    assert len(sound) / RATE == pytest.approx(4 * BAR_SECONDS, abs=0.1)
    assert sound.std() < 0.1 * soundfile.read(recital)[0].std()
    with pytest.raises(ArgumentError, match=r"bars 15 to 17 could not be found .* from bar 1 to bar 16"):
        remix("15-17")
    with pytest.raises(ArgumentError, match="plays bar 9 only once"):
        remix("9/2")


def test_midi_with_no_time_signature_is_counted_in_four(library, song, tmp_path):
    remix = library.remix(song, tmp_path / "out.wav", Mix(bars=2))
    assert np.array(remix.passage) + LEAD_SECONDS == pytest.approx(ONSETS[[8, 16]], abs=0.06)
    assert remix.summary.endswith("counting in 4/4 since the score has no time signature")


def test_bars_need_a_score_that_has_them(library, tones, tmp_path):
    (tmp_path / "karaoke.txt").write_text("#TITLE:Song\n#BPM:150\n: 0 5 0 la\nE")
    with pytest.raises(ArgumentError, match="the score has no bars"):
        library.remix(tones.path, tmp_path / "out.wav", Mix(bars="1-2"), Split(score=tmp_path / "karaoke.txt"))
    with pytest.raises(TimbrelError, match="has no score yet"):
        library.remix(tones.path, tmp_path / "out.wav", Mix(bars="1-2", mute=["bass"]))
