"""Alignment, on a duet whose onsets are known."""

from dataclasses import replace

import numpy as np
import pytest
import soxr

from duets import RATE, duet, perform
from timbrel.dsp.alignment import features
from timbrel.dsp.alignment.align import LEAST_CONFIDENCE, align
from timbrel.dsp.alignment.onset_features import STEP_SECONDS
from timbrel.dsp.alignment.onsets import BLOCK_STEPS

SCORE = duet()
PARTS, ONSETS = perform(SCORE)


def aligned(sound, score=SCORE):
    return align(soxr.resample(sound, RATE, features.RATE), score)


@pytest.mark.parametrize(("semitones", "transposition", "tuning"), [(0, 0, 440), (2.3, 2, 447.7), (-12, -12, 440)])
def test_alignment_follows_tempo_tuning_and_key(semitones, transposition, tuning):
    parts, _ = perform(SCORE, semitones)
    found = aligned(parts.sum(axis=0))
    assert np.mean(np.abs(found.performed.notes["start"] - ONSETS) < 0.06) > 0.9
    assert np.abs(found.performed.notes["pitch"] - SCORE.notes["pitch"] - semitones).max() < 0.1
    assert found.transposition == transposition
    assert found.tuning == pytest.approx(tuning, abs=1)
    assert found.confidence > LEAST_CONFIDENCE


def with_fermatas(score, stretches):
    """Hold some beats of a duet for longer, as {beat: factor}."""
    lengths = np.array([stretches.get(beat, 1) for beat in range(99)]) / 2
    beat_times = np.r_[0, np.cumsum(lengths)]
    notes = score.notes.copy()
    for field in ("start", "end"):
        notes[field] = np.interp(2 * notes[field], np.arange(100), beat_times)
    return replace(score, notes=notes)


def test_fermatas_and_repeated_chords_are_followed():
    notes = duet(beats=16).notes.copy()
    notes["pitch"][8:16] = np.tile(notes["pitch"][6:8], 4)
    score = replace(SCORE, notes=notes)
    parts, onsets = perform(with_fermatas(score, {5: 2.2, 11: 3}))
    notes = aligned(parts.sum(axis=0), score).performed.notes
    assert np.abs(notes["start"] - onsets).max() < 0.05


def test_a_player_who_is_late_gets_her_own_onsets():
    late = PARTS[0] + np.roll(PARTS[1], int(0.08 * RATE))
    onsets = ONSETS + 0.08 * SCORE.notes["part"]
    assert np.abs(aligned(late).performed.notes["start"] - onsets).max() < 0.04


def test_onsets_hold_over_the_seams_of_a_long_recording():
    score = duet(beats=60)
    parts, onsets = perform(score)
    assert onsets.max() > BLOCK_STEPS * STEP_SECONDS
    notes = aligned(1e-3 * parts.sum(axis=0), score).performed.notes
    assert np.abs(notes["start"] - onsets).max() < 0.04


@pytest.mark.parametrize("beats", [1, 2])
def test_a_score_of_a_chord_or_two_is_aligned(beats):
    parts, onsets = perform(duet(beats=beats))
    notes = aligned(parts.sum(axis=0), duet(beats=beats)).performed.notes
    assert notes["start"] == pytest.approx(onsets, abs=0.05)
    assert (notes["end"] - notes["start"] > 0.5).all()


def test_applause_at_the_ends_is_not_the_piece():
    applause = np.random.default_rng(0).normal(0, 0.1, 4 * RATE).astype(np.float32)
    found = aligned(np.concatenate([applause, PARTS.sum(axis=0), applause]))
    assert np.mean(np.abs(found.performed.notes["start"] - ONSETS - 4) < 0.06) > 0.9


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_another_piece_in_the_same_style_has_little_confidence(seed):
    parts, _ = perform(duet(0, 24))
    assert aligned(parts.sum(axis=0), duet(seed, 24)).confidence < LEAST_CONFIDENCE
