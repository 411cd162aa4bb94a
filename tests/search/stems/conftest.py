import pytest

from duet_files import SCORE, WHOLE
from duets import RATE
from sounds import write
from timbrel.dsp.scores.midi import write_midi


@pytest.fixture
def song(music):
    """A recording, with its score beside it."""
    (music / "Duet.MID").write_bytes(write_midi(SCORE))
    return write(music / "duet.wav", WHOLE, RATE, subtype="FLOAT")
