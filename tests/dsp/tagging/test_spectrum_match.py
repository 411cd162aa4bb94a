"""The votes of the spectrum match, and the shipped note bank."""

import numpy as np
import pytest

from sounds import tone
from timbrel.dsp.arrays import unit_rows
from timbrel.dsp.features.spectra import BIN_HZ, BINS, RATE, STEP, power_spectra
from timbrel.dsp.hearing_model import shipped_model
from timbrel.dsp.tagging.chunks import Chunk
from timbrel.dsp.tagging.spectrum_match import NoteBank, match_features, with_families
from timbrel.dsp.vocabulary import INSTRUMENT_LABELS, INSTRUMENTS


def test_only_the_top_two_of_the_five_nearest_vote():
    angles = np.array([0, 0.01, 0.02, 0.03, 0.04, 1, 1, 1])
    notes = np.column_stack([np.cos(angles), np.sin(angles)])
    names = ["cello", "flute", "cello", "flute", "tuba", "harp", "harp", "harp"]
    bank = NoteBank(np.eye(2), notes, np.array([INSTRUMENTS.index(name) for name in names]))
    sound, silence = with_families(bank.vote(np.array([[1.0, 0], [0, 0]])))
    votes = {name: vote for name, vote in zip(INSTRUMENT_LABELS, sound) if vote}
    assert votes == pytest.approx(dict.fromkeys(["cello", "flute", "strings", "woodwinds"], 0.4), abs=1e-3)
    assert not silence.any()


def test_the_bank_covers_the_instruments_that_have_notes():
    owners = {INSTRUMENTS[owner] for owner in shipped_model().detectors.note_bank.owners}
    assert owners == set(INSTRUMENTS) - {"choir", "harpsichord"}


def test_the_partials_decide_the_match_and_not_the_slope():
    bins = np.arange(BINS)
    falling = np.exp(-bins / 30)
    level = np.ones(BINS)

    def spectrum(spacing, slope):
        return slope * np.where(bins % spacing == 0, 30, 1)

    query, same_partials, same_slope = match_features(
        np.stack([spectrum(17, falling), spectrum(17, level), spectrum(13, falling)])
    )
    assert query @ same_partials > 0.6
    assert query @ same_slope < 0.2


def test_the_projection_is_that_of_the_features_at_any_level():
    bank = shipped_model().detectors.note_bank
    power = power_spectra(tone(220, 1, RATE))
    expected = unit_rows(match_features(power) @ bank.axes)
    assert np.allclose(bank.project(power), expected, atol=1e-4)
    assert np.allclose(bank.project(power * 1e-8), expected, atol=1e-4)
    assert not bank.project(np.zeros_like(power)).any()


def test_the_matched_frame_holds_one_note_of_a_run():
    pitches = (300, 600, 900)
    run = np.concatenate([tone(hertz, 1, RATE, partials=1)[: STEP // 3 + 1] for hertz in pitches])[:STEP]
    (frame,) = Chunk(run, slice(0, 1)).middle_frames
    first, middle, last = (frame[round(hertz / BIN_HZ)] for hertz in pitches)
    assert max(first, last) < 1e-3 * middle
