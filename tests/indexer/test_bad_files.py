"""Files that are broken, cut off, silent or still being written."""

import numpy as np
import pytest

from sounds import failing_on, tone, write
from timbrel.indexer import tasks


def test_failures_are_remembered_until_the_file_changes_or_a_retry(library, music):
    (music / "page.mp3").write_text("<html>")
    (music / "empty.flac").touch()
    assert len(library.index(music).failed) == 2
    assert library.index().failed == []
    assert [problem.path.name for problem in library.status().failed] == ["empty.flac", "page.mp3"]
    assert len(library.index(retry=True).failed) == 2
    write(music / "empty.flac", tone())
    assert library.index().analysed == 1
    assert [problem.path.name for problem in library.status().failed] == ["page.mp3"]


@pytest.mark.parametrize("task", ["identify", "analyse"])
def test_a_passing_read_error_is_not_remembered(library, music, monkeypatch, task):
    write(music / "song.wav", tone())

    with monkeypatch.context() as patch:
        patch.setattr(tasks, task, failing_on("song.wav", getattr(tasks, task), OSError(5, "Input/output error")))
        assert "Input/output error" in library.index(music).failed[0].reason
    assert library.status().failed == []
    assert library.index().analysed == 1


def test_a_file_that_is_still_being_copied_is_read_later(library, music, monkeypatch):
    song = write(music / "song.wav", tone())
    analyse = tasks.analyse

    def growing(*arguments):
        write(song, tone(seconds=3))
        return analyse(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(tasks, "analyse", growing)
        assert "changed while" in library.index(music).failed[0].reason
    library.index()
    assert [track.duration for track in library.find()] == [3]


def test_a_cut_off_file_is_indexed_with_a_warning(library, music):
    song = write(music / "song.flac", np.random.default_rng(0).normal(0, 0.1, 160000))
    song.write_bytes(song.read_bytes()[: song.stat().st_size // 2])
    (warning,) = library.index(music).warnings
    assert library.status().warnings == [warning]
    assert library.find()[0].duration == pytest.approx(5, abs=0.5)


def test_silence_blips_and_non_finite_samples(library, music):
    broken = tone()
    broken[[1000, 5000, 9000, 20000]] = np.nan, np.inf, -np.inf, 1e30
    write(music / "silence.wav", np.zeros(32000))
    write(music / "blip.wav", tone(seconds=0.05))
    write(music / "one sample.wav", np.ones(1) / 2)
    write(music / "broken.wav", broken, subtype="FLOAT")
    assert library.index(music).failed == []
    for name in ("silence", "blip", "one sample"):
        track = library.show(name).track
        assert track.instruments == []
        assert track.drum_segments == []
        assert set(track.scores.values()) == {0}
    assert all(0 <= score <= 1 for score in library.show("broken").track.scores.values())
