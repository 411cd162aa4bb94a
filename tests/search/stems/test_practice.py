"""Remixes of a passage, at another speed or pitch, and repeated."""

import json
import math

import numpy as np
import pytest
import soundfile

from duet_files import ONSETS, PARTS
from duets import RATE, decibels
from sounds import timbrel, write
from timbrel.search import ArgumentError, Mix, NoteEdit, Split
from timbrel.search.stems import choice

TOY = Split(method="bands")


def strongest_hertz(samples):
    return np.abs(np.fft.rfft(samples * np.hanning(len(samples)), 20 * RATE)).argmax() / 20


def steps(*hertz, seconds=2):
    return np.concatenate([np.cos(2 * np.pi * each * np.arange(seconds * RATE) / RATE) / 3 for each in hertz])


@pytest.fixture
def scale(music):
    """Two seconds each of 220, 330 and 440 Hz."""
    return write(music / "scale.wav", steps(220, 330, 440), RATE, subtype="FLOAT")


@pytest.fixture
def remixed(library, tmp_path):
    def remix(track, split=None, **changes):
        result = library.remix(track, tmp_path / "out.wav", Mix(**changes), split, overwrite=True)
        return soundfile.read(result.path, dtype="float32")[0]

    return remix


@pytest.mark.parametrize(("start", "end"), [(1.5, 4), (None, 0.1), (5, None), (5, 6.6)])
def test_a_passage_has_the_samples_of_the_recording(remixed, scale, start, end):
    whole = soundfile.read(scale, dtype="float32")[0]
    assert np.array_equal(
        remixed(scale, start=start, end=end), whole[int((start or 0) * RATE) : int((end or 6) * RATE)]
    )


def test_with_no_part_named_no_separator_is_made(library, remixed, scale, monkeypatch):
    monkeypatch.delattr(choice, "separator_for")
    sound = remixed(scale, Split(model="built-in"), start=2, end=4, speed=0.8, transpose=-3, repeat=3)
    assert len(sound) == 3 * 2.5 * RATE
    assert strongest_hertz(sound[-2 * RATE :]) == pytest.approx(330 * 2 ** (-3 / 12), abs=0.05)
    assert library.status().cache_bytes == 0


def test_only_the_passage_is_separated_and_only_once(remixed, tones, asked):
    assert decibels(remixed(tones.path, TOY, mute=["low"], start=10, end=11), tones.high[10 * RATE : 11 * RATE]) > 35
    slow = remixed(tones.path, TOY, solo=["low"], start=10, end=11, speed=0.5)
    assert (len(slow), strongest_hertz(slow)) == (2 * RATE, pytest.approx(221.3, abs=0.1))
    assert sum(stop - start for start, stop in asked) <= 8 * RATE


def test_a_note_is_named_by_its_time_in_the_track(remixed, song):
    start = float(ONSETS[6])
    sound = remixed(
        song, notes=[NoteEdit(part="flute", time=start + 0.2, mute=True)], start=start + 0.1, end=start + 0.4
    )
    assert decibels(sound, PARTS[1, round((start + 0.1) * RATE) :][: len(sound)]) > 10


@pytest.mark.parametrize("changes", [{}, {"speed": 0.75, "transpose": 1}])
def test_repeats_join_without_a_click(remixed, scale, changes):
    passage = {"start": 0.5, "end": 1.0023, **changes}  # it ends half a wave from where it starts
    once = remixed(scale, **passage)
    thrice = remixed(scale, repeat=3, **passage)
    assert np.array_equal(thrice.reshape(3, -1)[:, 300:-300], np.tile(once[300:-300], (3, 1)))
    around_join = thrice[len(once) - 40 : len(once) + 40]
    assert np.abs(np.diff(around_join)).max() < np.abs(np.diff(once[2000:-2000])).max()


@pytest.mark.usefixtures("tones")
def test_times_count_from_the_start_of_a_cue_track_and_stay_inside_it(library, remixed, music):
    write(music / "album.flac", steps(220, 330, 440, 550), RATE)
    tracks = [f"TRACK {n} AUDIO\nTITLE Song{n}\nINDEX 1 0:0{time}:00" for n, time in [(1, 0), (2, 2), (3, 6)]]
    (music / "album.cue").write_text("\n".join(tracks))
    library.index(music)
    assert decibels(remixed("song2", start=2, end=4.5), steps(440)) > 60
    assert decibels(remixed("song2", TOY, start=2, end=4.5, mute=["high"]), steps(440)) > 30
    with pytest.raises(ArgumentError, match="`start=` is past the end of the track, which lasts 0:04"):
        remixed("song2", start=5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        *[({"speed": speed}, "`speed=` lies between") for speed in (0, -1, 75, math.nan, math.inf)],
        *[({"transpose": shift}, "`transpose=` lies between") for shift in (25, math.nan, -math.inf)],
        *[({"repeat": count}, "give 1 to 100") for count in (0, -1, 10**9)],
        *[({"start": time}, "`start=` is no time") for time in (-1, math.nan, math.inf, 1e308)],
        ({"repeat": 1.5}, "whole number"),
        ({"end": math.nan}, "`end=` is no time"),
        ({"end": 0}, "later than `start=`"),
        ({"start": 3, "end": 2}, "later than `start=`"),
        ({"start": 21}, "`start=` is past the end of the track, which lasts 0:21"),
        ({"start": 500, "end": 600}, "`start=` is past the end"),
        ({"start": 1, "end": 23}, "`end=` is past the end"),
        ({"start": 1, "bars": "1-2"}, "do not go together"),
        ({"bars": "8-5"}, "write 5-8"),
        *[({"bars": text}, "names no bars") for text in ("", "five", "5-", -1, "5-8/0")],
    ],
)
@pytest.mark.parametrize("mute", [[], ["low"]])
def test_a_wrong_value_is_refused_before_anything_is_separated(remixed, tones, asked, tmp_path, mute, changes, words):
    with pytest.raises(ArgumentError, match=words):
        remixed(tones.path, TOY, mute=mute, **changes)
    assert not asked
    assert not (tmp_path / "out.wav").exists()


def test_a_remix_of_many_hours_is_refused(remixed, music):
    with pytest.raises(ArgumentError, match="would last 3:20:00, and the limit is 3 hours"):
        remixed(write(music / "long.wav", np.zeros(30 * 4000), 4000), speed=0.25, repeat=100)


def test_the_command(library, scale, tmp_path):
    options = ["--from", "0:02", "--to", "4", "--speed", "0.5", "--transpose", "-12", "--repeat", "2"]
    done = timbrel(library.folder, "remix", scale, *options, "--out", tmp_path / "slow.flac", "--format", "json")
    assert (done.stderr, json.loads(done.stdout)["passage"]) == ("", [2, 4])
    sound = soundfile.read(tmp_path / "slow.flac")[0]
    assert (len(sound), strongest_hertz(sound[: 4 * RATE])) == (8 * RATE, 165)
    refused = timbrel(library.folder, "remix", scale, "--from", "3", "--to", "2", "--out", tmp_path / "none.flac")
    assert refused.returncode == 1
    assert refused.stderr.endswith("--to must be at least 0.1 s later than --from; correct one\n")
