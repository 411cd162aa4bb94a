"""Alignment and separation, on a duet whose parts are known."""

import io
from dataclasses import replace

import numpy as np
import pytest
import soxr
from scipy import signal

from duets import RATE, decibels, duet, perform
from sounds import tone
from timbrel.dsp.alignment import features, onsets
from timbrel.dsp.alignment.align import LEAST_CONFIDENCE, align
from timbrel.dsp.alignment.onset_features import STEP_SECONDS
from timbrel.dsp.alignment.onsets import PIECE_STEPS
from timbrel.dsp.audio.sample_file import Recording
from timbrel.dsp.errors import SoundError
from timbrel.dsp.features.stft import Stft
from timbrel.dsp.separation import auto, mask_network, pipeline, prints, stereo
from timbrel.dsp.separation.editing import repitched

SCORE = duet()
PARTS, ONSETS = perform(SCORE)


def aligned(sound, score=SCORE):
    return align(soxr.resample(sound, RATE, features.RATE), score)


@pytest.fixture(scope="module")
def performed():
    return aligned(PARTS.sum(axis=0)).performed


def recorded(images):
    return Recording.write(io.BytesIO(), [(images.sum(axis=0), RATE)])


def separated(images, score, method):
    separator = pipeline.Separator(recorded(images), score, [prints.print_for(part) for part in score.parts], method)
    stems = np.concatenate(list(separator.parts()), axis=-1)
    assert np.abs(stems.sum(axis=0) - images.sum(axis=0)).max() < 1e-5
    return min(decibels(stem, image) for stem, image in zip(stems, images))


APART = np.stack([PARTS, np.stack([0.5 * np.roll(PARTS[0], 1), 1.7 * PARTS[1]])], axis=1)


def test_the_transform_is_undone_and_finds_true_frequencies():
    grid, sound = Stft.from_seconds(16000, 0.06, 4), tone(443.3, partials=1)
    spectra = grid.forward(sound)
    assert np.abs(grid.inverse(spectra, len(sound)) - sound).max() < 1e-5
    assert grid.true_frequencies(spectra[None])[50, np.abs(spectra[50]).argmax()] == pytest.approx(443.3, abs=0.05)


@pytest.mark.parametrize(("semitones", "transposition", "tuning"), [(0, 0, 440), (2.3, 2, 447.7), (-12, -12, 440)])
def test_alignment_follows_tempo_tuning_and_key(semitones, transposition, tuning):
    found = aligned(perform(SCORE, semitones)[0].sum(axis=0))
    assert np.mean(np.abs(found.performed.notes["start"] - ONSETS) < 0.06) > 0.9
    assert np.abs(found.performed.notes["pitch"] - SCORE.notes["pitch"] - semitones).max() < 0.1
    assert (found.transposition, found.tuning) == (transposition, pytest.approx(tuning, abs=1))
    assert found.confidence > LEAST_CONFIDENCE


def hesitant(score, stretches):
    """Hold some beats of a duet for longer, as {beat: factor}."""
    lengths = np.array([stretches.get(beat, 1) for beat in range(99)]) / 2
    notes = score.notes.copy()
    for field in ("start", "end"):
        notes[field] = np.interp(2 * notes[field], np.arange(100), np.r_[0, np.cumsum(lengths)])
    return replace(score, notes=notes)


def test_fermatas_and_repeated_chords_are_followed():
    notes = duet(beats=16).notes.copy()
    notes["pitch"][8:16] = np.tile(notes["pitch"][6:8], 4)
    score = replace(SCORE, notes=notes)
    parts, onsets = perform(hesitant(score, {5: 2.2, 11: 3}))
    assert np.abs(aligned(parts.sum(axis=0), score).performed.notes["start"] - onsets).max() < 0.05


def test_a_player_who_is_late_gets_her_own_onsets():
    late = PARTS[0] + np.roll(PARTS[1], int(0.08 * RATE))
    assert np.abs(aligned(late).performed.notes["start"] - ONSETS - 0.08 * SCORE.notes["part"]).max() < 0.04


def test_onsets_hold_over_the_seams_of_a_long_recording():
    score = duet(beats=60)
    parts, onsets = perform(score)
    assert onsets.max() > PIECE_STEPS * STEP_SECONDS
    assert np.abs(aligned(1e-3 * parts.sum(axis=0), score).performed.notes["start"] - onsets).max() < 0.04


@pytest.mark.parametrize("beats", [1, 2])
def test_a_score_of_a_chord_or_two_is_aligned(beats):
    parts, onsets = perform(duet(beats=beats))
    notes = aligned(parts.sum(axis=0), duet(beats=beats)).performed.notes
    assert notes["start"] == pytest.approx(onsets, abs=0.05)
    assert (notes["end"] - notes["start"] > 0.5).all()


def test_a_chord_that_cannot_be_heard_keeps_the_tempo():
    evidence, rough = np.zeros((3, 2 * onsets.REACH + 1)), np.array([2.0, 3.2, 4.0])
    evidence[[0, 2], onsets.REACH] = 9
    assert onsets.place_chords(evidence, rough, np.ones(2)) == pytest.approx([2, 3, 4], abs=0.06)


def test_applause_at_the_ends_is_not_the_piece():
    applause = np.random.default_rng(0).normal(0, 0.1, 4 * RATE).astype(np.float32)
    found = aligned(np.concatenate([applause, PARTS.sum(axis=0), applause]))
    assert np.mean(np.abs(found.performed.notes["start"] - ONSETS - 4) < 0.06) > 0.9


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_another_piece_in_the_same_style_has_little_confidence(seed):
    assert aligned(perform(duet(0, 24))[0].sum(axis=0), duet(seed, 24)).confidence < LEAST_CONFIDENCE


@pytest.mark.parametrize(("method", "least"), [("auto", 12), ("energy-split", 7)])
def test_mono_is_split(performed, method, least):
    assert separated(PARTS[:, None], performed, method) > least


def test_stereo_helps_where_it_can_and_does_no_harm_where_it_cannot(performed):
    mono = separated(PARTS[:, None], performed, "auto")
    assert separated(APART, performed, "auto") > mono + 3
    assert separated(np.stack([PARTS, PARTS], axis=1), performed, "auto") > mono - 0.1


def test_stereo_in_a_hall_does_no_harm(performed):
    rng, fade = np.random.default_rng(0), np.exp(-7 * np.arange(RATE // 2) / (RATE // 2))
    echoes = rng.normal(0, 0.02, (2, 2, len(fade))) * fade
    images = signal.oaconvolve(PARTS[:, None], echoes, axes=-1)[..., : PARTS.shape[1]].astype(np.float32)
    alone = np.mean([separated(images[:, [channel]], performed, "auto") for channel in (0, 1)])
    assert separated(images, performed, "auto") > alone - 0.5


def test_the_network_betters_the_plain_masks(performed, monkeypatch):
    corrected = separated(PARTS[:, None], performed, "auto")
    monkeypatch.setattr(mask_network, "corrected", lambda _, shares: shares.astype(np.complex64))
    assert corrected > separated(PARTS[:, None], performed, "auto") + 0.5


def test_masks_share_no_more_than_the_mix_and_give_a_silent_stem_nothing():
    rng, shape = np.random.default_rng(0), (300, 40)
    expected = rng.exponential(size=(3, *shape)).astype(np.float32)
    expected[2] = 0
    spectra = (rng.normal(size=(1, *shape)) * np.exp(2j * np.pi * rng.random(shape))).astype(np.complex64)
    evidence = mask_network.MaskInputs(spectra, np.zeros(shape), expected, np.zeros_like(expected), np.full(shape, 0.1))
    found = mask_network.corrected(evidence, auto.plain_shares(evidence))
    assert found.real.min() >= 0
    assert found.real.sum(axis=0).max() <= 1 + 1e-6
    assert not found[2].any()
    # What the stems' phases turn by cancels, but for the residual's share.
    assert (np.abs(found.imag.sum(axis=0)) <= 6 * (1 - found.real.sum(axis=0)) + 1e-5).all()


def test_ase_with_a_score_and_without(performed):
    assert separated(APART, performed, "ase") > 12
    stems = np.concatenate(list(pipeline.separate_blind(recorded(APART), 2)), axis=-1)
    assert min(map(decibels, stems, APART)) > 12
    with pytest.raises(SoundError, match="alike"):
        pipeline.separate_blind(recorded(np.stack([PARTS, PARTS], axis=1)), 2)


def test_a_seat_is_located():
    grid = Stft.from_seconds(RATE, 0.1, 4)
    spectra = grid.forward(APART[0])
    seat = stereo.locate(spectra, np.ones(spectra.shape[1:]), grid.bin_hertz)
    assert (np.tan(seat.angle), seat.delay * RATE) == pytest.approx((0.5, 1), abs=0.02)


def test_silence_rests_and_the_joins_of_a_long_recording_do_no_harm(performed, monkeypatch):
    images = np.pad(PARTS[:, None], ((0, 0), (0, 0), (0, 9 * RATE)))
    assert separated(images, performed, "auto") > 12
    monkeypatch.setattr(pipeline, "LONGEST_PIECE", 4.0)
    assert separated(images, performed, "auto") > 12
    images[0, :, int(ONSETS[8] * RATE) :] = 0
    notes = performed.notes[(performed.notes["part"] == 1) | (np.arange(len(ONSETS)) < 8)]
    assert separated(images, replace(performed, notes=notes), "auto") > 12


def test_a_print_learns_the_partials_of_a_scale():
    scale = np.concatenate([tone(220 * 2 ** (step / 6), 0.8, prints.RATE, partials=3) for step in range(4)])
    notes = prints.notes_in(scale)
    assert [round(pitch) for pitch, _ in notes] == [57, 59, 61, 63]
    made = prints.Print.from_bytes(prints.make_print(notes).to_bytes())
    assert made.partials(60, 4) == pytest.approx([6 / 11, 3 / 11, 2 / 11, 0], abs=0.04)


def test_repitching_keeps_length_and_level():
    sound = tone(440, partials=1)[None]
    moved = repitched(sound, 16000, 7)
    assert (moved.shape, moved.std()) == (sound.shape, pytest.approx(sound.std(), rel=0.05))
    assert np.abs(np.fft.rfft(moved[0])).argmax() / 2 == pytest.approx(659.3, abs=1)
