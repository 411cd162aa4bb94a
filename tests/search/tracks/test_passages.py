"""Passages, shares of time, and doubtful tags."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from fixtures.write_library import unpack
from sounds import example, timbrel, write
from timbrel.dsp.tagging.passages import Pattern
from timbrel.dsp.vocabulary import UNNAMED, allowed_with
from timbrel.search import Filters, TimbrelError, m3u_lines

QUESTIONS = [
    (Filters(only=["piano"]), Pattern(["piano"], allowed=["piano"])),
    (Filters(only=["strings"]), Pattern(["strings"], allowed=allowed_with(["strings"]))),
    (Filters(instruments=["guitar"], drums=False), Pattern(["guitar"], excluded=["drums"])),
    (
        Filters(any_of=["brass", "woodwinds"], without=["harp"]),
        Pattern(any_of=["brass", "woodwinds"], excluded=["harp"]),
    ),
    (Filters(drums=False), Pattern(excluded=["drums"])),
]


def unnamed_sound(library, track):
    """Return the one timeline that `show` leaves out, if the track has it."""
    sql = "SELECT name, ranges FROM timelines JOIN tracks USING (sound) WHERE id = ? AND name = ?"
    with closing(sqlite3.connect(library.folder / "library.db")) as database:
        return {name: [*map(tuple, json.loads(ranges))] for name, ranges in database.execute(sql, [track.id, UNNAMED])}


@pytest.mark.parametrize(("filters", "pattern"), QUESTIONS)
@pytest.mark.parametrize("seconds", [0, 10])
def test_passages_are_all_those_of_the_timelines(examples, filters, pattern, seconds):
    wanted = []
    for track in examples.find():
        timeline = examples.show(track).to_dict()["timeline"] | unnamed_sound(examples, track)
        wanted += [
            (track.id, each) for each in pattern.ranges(timeline, track.duration) if each[1] - each[0] >= seconds
        ]
    found = examples.passages(filters=filters, min_length=seconds)
    assert sorted((track.id, track.passage) for track in found) == sorted(wanted) != []
    assert examples.passages(filters=filters, min_length=seconds, limit=2, offset=1) == found[1:3]


def test_a_passage_of_a_cue_track_is_played_and_saved_from_its_own_place(library, music, tmp_path):
    samples = np.concatenate([example("night-grid")[:160000], example("late-drums")])
    write(music / "a.flac", samples)
    (music / "a.cue").write_text('TRACK 1 AUDIO\nINDEX 1 0:00:00\nTRACK 2 AUDIO\nTITLE "../Late"\nINDEX 1 0:10:00\n')
    library.index(music)
    (track,) = library.passages("late", Filters(drums=True))
    start, end = track.passage
    assert 9.5 < start < 14.5  # in the file, it would be ten seconds later
    assert end == pytest.approx(24, abs=1.5)
    assert list(m3u_lines([track]))[2:4] == [
        f"#EXTVLCOPT:start-time={round(10 + start, 3)}",
        f"#EXTVLCOPT:stop-time={round(10 + end, 3)}",
    ]
    command = ["passages", "late", "--drums", "--out", tmp_path / "out", "--format", "json"]
    (listed,) = json.loads(timbrel(library.folder, *command).stdout)
    assert (listed["from"], listed["to"]) == track.passage
    (saved,) = (tmp_path / "out").iterdir()
    expected = samples[round((10 + start) * 16000) : round((10 + end) * 16000)]
    assert soundfile.read(saved)[0] == pytest.approx(expected, abs=1e-4)
    assert "--overwrite" in timbrel(library.folder, *command).stderr
    assert len(set(library.save_passages([track, track], tmp_path / "twice", suffix=".mp3"))) == 2


def test_a_question_without_instruments_is_refused(examples):
    with pytest.raises(TimbrelError, match='only="drums"'):
        examples.passages("late")


def test_corrections_change_passages(own_examples):
    own_examples.correct("late drums", remove=["guitar", "bass"])
    assert len(own_examples.passages("late", Filters(only=["drums"]))) == 1


def test_an_added_instrument_gives_no_passage_and_may_be_in_any(own_examples):
    def passages(**filters):
        return [track.passage for track in own_examples.passages("late", Filters(**filters))]

    with_drums = passages(instruments=["drums"])
    assert passages(without=["tuba"])
    own_examples.correct("late drums", add=["tuba"])
    assert passages(instruments=["tuba"]) == passages(instruments=["brass"]) == passages(without=["tuba"]) == []
    assert passages(instruments=["drums"]) == with_drums


def test_shares_of_time_filter_and_sort(examples):
    shares = {track.title: track.drum_share for track in examples.find(filters=Filters(drums=True))}
    by_share = sorted(shares, key=shares.get, reverse=True)
    assert [track.title for track in examples.find(filters=Filters(drums=True), sort="share")] == by_share
    most = examples.find(filters=Filters(mostly=["drums"], min_share=0.7))
    assert [track.title for track in most] == [title for title in by_share if shares[title] >= 0.7]
    assert 0 < len(most) < len(shares)
    assert all(track.time_shares["drums"] == track.drum_share for track in most)
    with pytest.raises(TimbrelError, match="needs an instrument"):
        examples.find(sort="share")


def test_a_released_library_answers_before_its_next_index(library):
    unpack(1, library.folder)
    assert [track.path.stem for track in library.passages(filters=Filters(mostly=["woodwinds"]))] == ["chorale"]
    with closing(sqlite3.connect(library.folder / "library.db")) as database:
        assert (
            database.execute(
                "SELECT * FROM heard WHERE (sound, name) NOT IN (SELECT sound, name FROM timelines)"
            ).fetchall()
            == []
        )


def test_doubts_come_least_probable_first_and_go_when_they_are_answered(own_examples):
    doubts = own_examples.doubts()
    scores = [track.scores[track.doubted] for track in doubts]
    assert scores == sorted(scores)
    assert all(track.passage[1] - track.passage[0] == pytest.approx(10) for track in doubts)
    first = doubts[0]
    assert own_examples.doubts(filters=Filters(instruments=[first.doubted]))[0] == first
    own_examples.correct(first, add=[first.doubted])
    assert [replace(track, scores={}, instruments=[]) for track in own_examples.doubts()] == [
        replace(track, scores={}, instruments=[]) for track in doubts[1:]
    ]
