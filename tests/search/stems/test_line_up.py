"""A linked score that fits tells which instruments play."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from detected import detect
from duet_files import SCORE, WHOLE
from duets import RATE, duet
from fixtures.write_library import lay_out, unpack
from sounds import EXAMPLES, timbrel, tone, write
from timbrel.dsp.alignment.align import AlignedScore
from timbrel.dsp.scores.midi import write_midi
from timbrel.dsp.scores.model import Part, assemble
from timbrel.dsp.vocabulary import UNNAMED
from timbrel.search import Filters, Library, Split, TimbrelError
from timbrel.search.stems.line_up import line_up_of

PARTS = [Part("Tromba", 56), Part("Fagotto", 70)]
FROM_SCORE = {"trumpet": ["Tromba"], "brass": ["Tromba"], "bassoon": ["Fagotto"], "woodwinds": ["Fagotto"]}


def found(library, **filters):
    return [track.path.stem for track in library.find(filters=Filters(**filters))]


def saved(path, parts=PARTS, notes=SCORE.notes):
    path.write_bytes(write_midi(replace(SCORE, parts=parts, notes=notes)))
    return path


@pytest.fixture
def score(tmp_path):
    return saved(tmp_path / "parts.mid")


@pytest.fixture
def recording(library, music):
    """An indexed duet, in which the model has heard a harp and something else."""
    path = write(music / "duet.wav", WHOLE, RATE, subtype="FLOAT")
    library.index(music)
    detect(library, path, {"harp": [(0, 2)], UNNAMED: [(2, 9)]})
    return path


def test_a_linked_score_adds_its_instruments_until_it_is_forgotten(library, recording, score):
    before = library.show(recording)
    library.align(recording, score)
    assert found(library, instruments=["bassoon", "woodwinds", "harp"]) == ["duet"]
    assert found(library, only=["bassoon", "trumpet", "harp"]) == ["duet"]
    (passage,) = library.passages(filters=Filters(instruments=["bassoon"]))
    assert passage.passage == pytest.approx((1, 8.7), abs=0.3)
    assert library.show(recording).from_score == FROM_SCORE
    assert [track.doubted for track in library.doubts()] == ["harp"]
    library.verify()

    library.forget_score(recording)
    assert library.show(recording) == before
    assert found(library, instruments=["bassoon"]) == []
    assert library.passages(filters=Filters(only=["harp"]), min_length=0)[0].passage == (0, 2)
    library.verify()


def test_show_says_why(library, recording, score, tmp_path):
    library.stems(recording, tmp_path / "stems", Split(score=score))
    lines = [
        " ".join(line.split()) for line in timbrel(library.folder, "show", "duet", "--explain").stdout.splitlines()
    ]
    assert {"From the linked score, parts.mid:", 'bassoon part "Fagotto"', "bassoon yes (score) 1.00"} <= set(lines)
    assert any(line.startswith("bassoon score |") for line in lines)
    assert json.loads(timbrel(library.folder, "show", "duet", "-f", "json").stdout)["from_score"] == FROM_SCORE


def test_a_score_counts_in_similarity(library, music, recording, score):
    other = write(music / "other.flac", tone(seconds=6))
    library.index()
    detect(library, other, {"bassoon": [(0, 6)]})
    (before,) = library.similar(other)
    library.align(recording, score)
    (after,) = library.similar(other)
    assert after.similarity > before.similarity + 0.1
    assert set(after.shared) == {"bassoon", "woodwinds"}


def test_the_times_at_which_a_name_was_heard_stay(library, recording, score):
    detect(library, recording, {"bassoon": [(0, 3)]})
    library.align(recording, score)
    assert library.show(recording).lanes["bassoon"].ranges == [pytest.approx((0, 8.7), abs=0.3)]


def test_a_correction_wins(library, recording, score):
    library.correct(recording, remove=["bassoon"])
    library.align(recording, score)
    assert set(library.show(recording).track.instruments) == {"harp", "trumpet", "brass"}
    corrected = library.correct(recording, remove=["brass"])
    assert (corrected.track.instruments, corrected.from_score) == (["harp"], {})
    assert library.correct(recording, add=["trumpet"]).lanes["brass"].ranges
    assert library.correct(recording, reset=True).from_score == FROM_SCORE


def test_only_the_linked_score_tells(library, music, recording, score, tmp_path):
    library.align(recording, saved(tmp_path / "wrong.mid", notes=duet(2).notes), force=True)
    assert library.show(recording).track.instruments == ["harp"]
    library.align(recording, score)
    library.align(recording, saved(tmp_path / "forced.mid", [Part("oboe"), Part("tuba")], duet(2).notes), force=True)
    library.align(recording, saved(tmp_path / "one.mid", [Part("oboe")], SCORE.notes[SCORE.notes["part"] == 0]))
    assert library.show(recording).from_score == FROM_SCORE

    library.align(recording, saved(tmp_path / "other.mid", [Part("oboe"), Part("", 0)]))
    assert set(library.show(recording).track.instruments) == {"harp", "oboe", "woodwinds"}
    library.forget_score(recording)
    saved(music / "duet.mid")
    library.align(recording)
    assert library.show(recording).track.instruments == ["harp"]


def test_a_part_of_another_movement_does_not_count_and_one_movement_withdraws_nothing(library, recording, tmp_path):
    first = duet(5, beats=40).notes
    first["part"] += 2
    second = np.concatenate([SCORE.notes, duet(6, beats=28).excerpt(np.arange(56), -6).notes])
    second["start"] += 25
    second["end"] += 25
    work = saved(tmp_path / "work.mid", [*PARTS, Part("oboe"), Part("tuba")], np.concatenate([first, second]))
    library.align(recording, work)
    assert library.show(recording).from_score == FROM_SCORE
    library.align(recording, movement=1, force=True)
    library.align(recording, movement=2)
    assert library.show(recording).from_score == FROM_SCORE


def test_a_part_must_play_for_a_while_where_the_score_fits():
    times = {"flute": [0, 1, 2, 4, 15], "oboe": [3], "tuba": [10, 11, 12, 13]}
    notes = [(part, 60, start, start + 1, 80) for part, starts in enumerate(times.values()) for start in starts]
    played = assemble([Part(name) for name in times], notes)
    aligned = AlignedScore(played, np.arange(len(notes)), [], [(9, 14)], 0.9, 0, 440, 0)
    assert line_up_of(played, aligned) == (("flute", "flute", [(0, 5), (15, 16)]),)


def test_it_waits_for_the_index_and_survives_a_move(library, music, score):
    recording = write(music / "duet.wav", WHOLE, RATE, subtype="FLOAT")
    library.align(recording, score)
    assert "bassoon" in library.show(recording).track.instruments
    library.index(music)
    assert found(library, instruments=["bassoon", "trumpet"]) == ["duet"]
    recording.rename(music / "moved.wav")
    library.index()
    assert found(library, instruments=["bassoon", "trumpet"]) == ["moved"]


@pytest.mark.parametrize("state", ["empty", "indexed", "linked by an earlier release"])
def test_a_backup_brings_it_back(library, music, recording, score, tmp_path, state):
    library.align(recording, score)
    library.backup(tmp_path / "told.zip")
    other = Library(tmp_path / "other")
    if state != "empty":
        other.index(music)
    if state == "linked by an earlier release":
        other.align(recording, score)
        with closing(sqlite3.connect(other.folder / "library.db", isolation_level=None)) as database:
            database.execute("UPDATE scores SET line_up = NULL")
    other.restore(tmp_path / "told.zip")
    other.index()
    assert found(other, instruments=["bassoon", "trumpet"]) == ["duet"]
    assert other.show(recording).from_score == FROM_SCORE
    other.verify()


def test_a_score_that_an_earlier_release_linked_tells_once_it_is_aligned(library, tmp_path):
    unpack(3, library.folder)
    lay_out(tmp_path / "music")
    library.relocate(library.status().folders[0].path, tmp_path / "music")
    assert library.show("chorale").from_score == {}
    library.align("chorale")
    assert library.show("chorale").from_score.keys() == {"clarinet", "saxophone", "bassoon", "woodwinds"}  # no violin
    assert found(library, instruments=["clarinet", "saxophone", "bassoon"]) == ["chorale"]


def test_a_damaged_line_up_is_dropped_and_comes_back_with_the_next_alignment(own_examples):
    own_examples.align("chorale", EXAMPLES / "chorale.mid")
    told = own_examples.show("chorale")
    with closing(sqlite3.connect(own_examples.folder / "library.db", isolation_level=None)) as database:
        database.execute("UPDATE scores SET line_up = substr(line_up, 1, 20)")
    with pytest.raises(TimbrelError, match="mends"):
        own_examples.verify()
    own_examples.index()
    own_examples.verify()
    own_examples.align("chorale")
    assert own_examples.show("chorale") == told
