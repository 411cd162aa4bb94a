from types import SimpleNamespace

import numpy as np
import pytest
from toy_separator import ENTRY, Bands

from duet_files import SCORE, WHOLE
from duets import RATE
from sounds import write
from timbrel.dsp.scores.midi import write_midi
from timbrel.search.stems.separators import SEPARATORS


@pytest.fixture
def song(music):
    """A recording, with its score beside it."""
    (music / "Duet.MID").write_bytes(write_midi(SCORE))
    return write(music / "duet.wav", WHOLE, RATE, subtype="FLOAT")


@pytest.fixture
def tones(music):
    """The `path` of a recording that the toy separator splits, and its parts `low` and `high`."""
    time = np.arange(21 * RATE) / RATE
    low = 0.3 * np.sin(2 * np.pi * 221.3 * time)
    high = 0.2 * np.sin(2 * np.pi * 1503.7 * time)
    SEPARATORS.append(ENTRY)
    yield SimpleNamespace(path=write(music / "tones.wav", low + high, RATE, subtype="FLOAT"), low=low, high=high)
    SEPARATORS.remove(ENTRY)


@pytest.fixture
def asked(monkeypatch):
    """The ranges of samples that the toy has been asked for."""
    ranges = []
    separate = Bands.separate

    def noting(self, start, stop):
        ranges.append((start, stop))
        return separate(self, start, stop)

    monkeypatch.setattr(Bands, "separate", noting)
    return ranges
