"""The votes of the spectrum match, and the shipped note bank."""

import numpy as np
import pytest

from timbrel.dsp.tagging import spectrum_match
from timbrel.dsp.tagging.spectrum_match import NoteBank, with_families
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


def test_the_bank_covers_the_vocabulary():
    assert set(spectrum_match.shipped_note_bank().owners) == set(range(len(INSTRUMENTS)))
