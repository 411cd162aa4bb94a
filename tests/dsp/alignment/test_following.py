"""Recordings that differ from their score in form, length, parts or tuning."""

from dataclasses import replace

import numpy as np
import pytest
from recitals import FIRST, NOTE_SECONDS, OTHER, RATE, A, B, pitches_of, play, work

from timbrel.dsp.alignment import following
from timbrel.dsp.alignment.align import LEAST_CONFIDENCE, align
from timbrel.dsp.scores.model import Part, assemble
from timbrel.dsp.scores.reading import read_score
from timbrel.search.stems.summary import summary

WORK = read_score(work())


def as_midi(*sections):
    """A score with no bars and no repeat signs."""
    notes = [(0, pitch, number / 2, (number + 1) / 2, 80) for number, pitch in enumerate(pitches_of(*sections))]
    return assemble([Part("flute", 73)], notes)


def assert_follows(found, score, pitches, first_onset=0):
    assert score.notes["pitch"][found.note_numbers].tolist() == pitches
    onsets = first_onset + NOTE_SECONDS * np.arange(len(pitches))
    assert found.performed.notes["start"] == pytest.approx(onsets, abs=0.1)
    assert found.confidence > 0.9


FORMS = {
    "movement 1, bars 1 to 8; movement 2, bars 1 to 16": (WORK, FIRST, A, A, B, B),
    "movement 2, bars 1 to 16, second repeat skipped": (WORK, A, A, B),
    "movement 2, bars 1 to 16, all repeats skipped": (WORK, A, B),
    "movement 2, bars 1 to 16, bars 1 to 8 played 3 times": (WORK, A, A, A, B, B),
    "movement 1, bars 1 to 8, bars 1 to 8 played twice": (WORK, FIRST, FIRST),
    "movement 2, bars 10 to 15": (WORK, B[1:7]),
    "the whole score 3 times": (as_midi(A), A, A, A),
    "0:00 to 0:16 of the score, then the whole score": (as_midi(A, B), A, A, B),
}


@pytest.mark.parametrize("words", FORMS)
def test_each_note_is_listed_once_for_each_time_that_it_is_played(words):
    score, *sections = FORMS[words]
    samples = play(pitches_of(*sections))
    found = align(samples, score)
    assert_follows(found, score, pitches_of(*sections))
    assert summary(score, found, len(samples) / RATE) == words


def test_other_music_before_the_piece_is_left_alone():
    samples = play(pitches_of(OTHER, FIRST))
    found = align(samples, WORK)
    assert_follows(found, WORK, pitches_of(FIRST), first_onset=64 * NOTE_SECONDS)
    assert summary(WORK, found, len(samples) / RATE).endswith("the score covers 0:29 to 0:43 of the recording")


def test_wrong_notes_are_doubted():
    samples = play(pitches_of(A, OTHER[:4], B[4:], FIRST))
    found = align(samples, as_midi(A, B, FIRST))
    assert len(found.note_numbers) == 96
    assert found.doubtful_spans == [pytest.approx((32 * NOTE_SECONDS, 48 * NOTE_SECONDS), abs=2)]


@pytest.mark.parametrize("octaves", [-2, 0, 1])
def test_one_part_is_found_among_louder_ones_in_any_octave(octaves):
    pitches = pitches_of(FIRST, A)
    others = np.array(pitches_of(OTHER))
    samples = play(pitches) + 1.3 * play(others - 12) + 1.3 * np.roll(play(others[::-1] - 5), RATE // 5)
    notes = as_midi(FIRST, A).notes
    notes["pitch"] += 12 * octaves
    score = replace(as_midi(FIRST, A), notes=notes)
    found = align(samples, score)
    assert found.transposition == -12 * octaves
    assert np.mean(np.abs(found.performed.notes["start"] - NOTE_SECONDS * np.arange(64)) < 0.1) > 0.9
    assert found.confidence > 0.9


def test_a_pitch_that_sinks_by_a_tone_is_followed():
    pitches = pitches_of(FIRST, A, B)
    sunk = pitches + np.linspace(0, -2, len(pitches))
    score = as_midi(FIRST, A, B)
    found = align(play(sunk), score)
    assert_follows(found, score, pitches)
    assert found.performed.notes["pitch"] == pytest.approx(sunk, abs=0.1)
    assert (found.transposition, found.drift) == (0, pytest.approx(-2, abs=0.3))


@pytest.mark.parametrize("factor", [0.1, 0.4, 2.5, 8])
def test_any_written_tempo_will_do(factor):
    notes = as_midi(A, B).notes
    notes["start"] *= factor
    notes["end"] *= factor
    score = replace(as_midi(A, B), notes=notes)
    assert_follows(align(play(pitches_of(A, B)), score), score, pitches_of(A, B))


def test_the_long_frames_of_a_long_work_find_the_same(monkeypatch):
    monkeypatch.setattr(following, "KEY_PAIRS", 2e4)
    monkeypatch.setattr(following, "FORM_PAIRS", 5e4)
    assert_follows(align(play(pitches_of(A, B, B)), WORK), WORK, pitches_of(A, B, B))


def test_one_shared_phrase_does_not_make_it_the_same_piece():
    samples = play(pitches_of(OTHER, A[:3], OTHER[::-1]))
    assert align(samples, as_midi(FIRST, A, B)).confidence < LEAST_CONFIDENCE
