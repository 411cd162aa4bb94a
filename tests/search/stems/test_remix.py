"""Remixes of parts and of single notes."""

import numpy as np
import pytest

from duet_files import ONSETS, PARTS, SCORE, WHOLE, read
from duets import RATE, decibels
from timbrel.search import Mix, NoteEdit, TimbrelError


def test_remixing_parts(library, song, tmp_path):
    def mixed(name="out.wav", **changes):
        return read(library.remix(song, tmp_path / name, Mix(**changes), overwrite=True).path)

    assert np.array_equal(mixed(), WHOLE)
    assert decibels(mixed(mute=["flute"]), PARTS[1]) > 12
    assert decibels(mixed(solo=["flute"]), PARTS[0]) > 12
    assert decibels(mixed(gain={"cello": 6}), PARTS[0] + 2 * PARTS[1]) > 20
    assert decibels(mixed(pan={"flute": -1})[:, 1], PARTS[1]) > 12
    loud = mixed("out.flac", gain={"cello": 30})
    assert np.mean(np.abs(loud) > 0.999) < 1e-3
    with pytest.raises(TimbrelError, match="the parts are flute, cello, residual"):
        mixed(mute=["tuba"])
    with pytest.raises(TimbrelError, match="never written to"):
        library.remix(song, song, overwrite=True)


@pytest.mark.parametrize(
    ("change", "old", "new"), [({"mute": True}, 0, 0), ({"gain": 6}, 2, 0), ({"semitones": 1}, 0, 1)]
)
def test_remixing_one_note(library, song, tmp_path, change, old, new):
    start = ONSETS[6]
    pitch = SCORE.notes["pitch"][6]  # no partial of the cello lies on this one
    edit = NoteEdit(part="flute", time=start + 0.2, **change)
    sound = read(library.remix(song, tmp_path / "out.wav", Mix(notes=[edit])).path)
    inside = np.arange(int((start + 0.1) * RATE), int((start + 0.4) * RATE))

    def level(pitch):
        hertz = 440 * 2 ** ((pitch - 69) / 12)
        wave = np.hanning(len(inside)) * np.exp(2j * np.pi * hertz * inside / RATE)
        return abs(sound[inside] @ wave) / len(inside) * 4 / 0.15

    assert (level(pitch), level(pitch + 1)) == pytest.approx((old, new), abs=0.2)
    assert np.abs(sound - WHOLE)[: int((start - 0.5) * RATE)].max() < 1e-4
