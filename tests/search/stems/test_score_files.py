"""How a score is found, linked and refused."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from duet_files import SCORE
from duets import duet
from sounds import timbrel, tone, write
from timbrel.dsp.scores.midi import write_midi
from timbrel.dsp.scores.reading import read_score
from timbrel.search import Filters, ScoreMismatchError, TimbrelError
from timbrel.store import database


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


def saved(path, notes):
    path.write_bytes(write_midi(replace(SCORE, notes=notes)))
    return path


def test_a_forced_or_worse_score_is_used_once_and_leaves_the_link(library, song, tmp_path):
    full = library.align(song, saved(tmp_path / "full.mid", SCORE.notes))
    flute = library.align(song, saved(tmp_path / "flute.mid", SCORE.notes[SCORE.notes["part"] == 0]))
    assert {note.part for note in flute.notes} == {"flute"}
    assert "full.mid stays linked, since the given score fits worse" in flute.summary
    forced = timbrel(library.folder, "align", song, "--score", saved(tmp_path / "wrong.mid", duet(2).notes), "--force")
    assert forced.returncode == 0
    assert "full.mid stays linked, since the given score was forced" in forced.stderr
    assert library.align(song) == full


def test_a_score_that_fits_as_well_replaces_the_link_and_says_so(library, song, tmp_path):
    library.align(song, saved(tmp_path / "wrong.mid", duet(2).notes), force=True)
    assert "replaces wrong.mid" in library.align(song, saved(tmp_path / "full.mid", SCORE.notes)).summary
    edited = SCORE.notes.copy()
    edited["end"][3] -= 0.05
    found = library.align(song, saved(tmp_path / "edited.mid", edited))
    assert "replaces full.mid" in found.summary
    assert library.align(song).notes == found.notes


def test_a_file_of_the_same_name_beside_the_audio_does_not_override_the_link(library, music, song, tmp_path):
    given = library.align(song, saved(tmp_path / "Duet.MID", SCORE.notes))
    saved(music / "Duet.MID", duet(2).notes)
    assert library.align(song) == given


def test_a_score_that_a_lock_keeps_from_being_linked_is_not_dropped_in_silence(library, song, monkeypatch, tmp_path):
    monkeypatch.setattr(database, "BUSY_SECONDS", 0.01)
    score = song.with_name("Duet.MID").rename(tmp_path / "elsewhere.mid")
    with closing(database.Store(library.folder, create=True)) as other, other.transaction():
        summary = library.align(song, score).summary
    assert "the link to the score was not stored: another program has locked" in summary
