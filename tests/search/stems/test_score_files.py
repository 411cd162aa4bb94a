"""How a score is found, linked and refused."""

import numpy as np
import pytest

from duets import duet
from sounds import timbrel, tone, write
from timbrel.dsp.scores.midi import write_midi
from timbrel.dsp.scores.reading import read_score
from timbrel.search import Filters, ScoreMismatchError, TimbrelError


def test_a_score_given_once_stays_linked(library, music, song, tmp_path):
    write(music / "other.wav", tone())
    library.index(music)
    assert [track.path for track in library.find(filters=Filters(has_score=True))] == [song]
    score = (music / "Duet.MID").rename(tmp_path / "elsewhere.mid")
    library.index()
    assert library.find(filters=Filters(has_score=True)) == []
    found = library.align(song, score, save=tmp_path / "aligned.mid")
    score.unlink()
    assert library.align("duet") == found
    assert len(library.find(filters=Filters(has_score=True))) == 1
    saved = read_score((tmp_path / "aligned.mid").read_bytes()).notes
    assert np.sort(saved["start"]) == pytest.approx(sorted(note.onset for note in found.notes), abs=0.002)
    library.forget_score(song)
    with pytest.raises(TimbrelError, match="no score yet"):
        library.align(song)


def test_a_wrong_score_is_refused_with_nothing_written(library, song, tmp_path):
    wrong = tmp_path / "wrong.mid"
    wrong.write_bytes(write_midi(duet(2)))
    done = timbrel(library.folder, "stems", song, "--score", wrong, "--out", tmp_path / "out")
    assert done.returncode == 1
    assert done.stdout == ""
    assert done.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()
    assert not library.folder.exists()
    with pytest.raises(ScoreMismatchError):
        library.align(song, wrong)
    assert library.align(song, wrong, force=True).notes
