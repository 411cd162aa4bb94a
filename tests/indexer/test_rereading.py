"""A library of format 2 gains today's reading of tags at its next index, and loses nothing."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from sounds import tagged, tone, write
from timbrel.dsp.audio import container, layout
from timbrel.search import Filters


def as_format_2(library):
    """Take from a library what format 2 did not have: later tables, the numbers of tracks, and the vowels of words."""
    with closing(sqlite3.connect(library.folder / "library.db")) as database:
        database.executescript(
            """DROP TABLE unread; DROP TABLE discs; DROP TABLE aliases; DROP TABLE timelines; DROP TABLE server_songs;
            DROP TABLE awaited; DROP TABLE descriptors; DROP TABLE descriptor_corrections;
            ALTER TABLE scores DROP COLUMN line_up;
            CREATE TABLE by_sound AS
                SELECT id AS sound, name, present FROM corrections JOIN sounds USING (digest, start, stop);
            DROP TABLE corrections; ALTER TABLE by_sound RENAME TO corrections;
            UPDATE summaries SET summary = json_remove(summary, '$.time_shares'); PRAGMA user_version = 2;
            UPDATE tracks SET tags = json_remove(tags, '$.track'), sort_key = id;
            UPDATE words SET title = 'दल' WHERE title IN ('दिल', 'दाल');"""
        )


def titles(library, words=""):
    return [track.title for track in library.find(words)]


@pytest.fixture
def old_library(library, music):
    tagged(music / "a.flac", tone(220), title="दिल", tracknumber="2", album="Day")
    tagged(music / "b.flac", tone(330), title="दाल", tracknumber="1", album="Day")
    library.index(music)
    library.correct(1, add=["harp"])
    as_format_2(library)
    return library


def test_tags_are_read_again_and_audio_is_not(old_library, monkeypatch):
    assert titles(old_library, "दिल") == ["दिल", "दाल"]
    monkeypatch.delattr(container, "survey")
    assert old_library.index().analysed == 0
    assert titles(old_library, "दिल") == ["दिल"]
    assert [(track.id, track.track_number) for track in old_library.find()] == [(2, 1), (1, 2)]
    assert [track.id for track in old_library.find(filters=Filters(instruments=["harp"]))] == [1]
    monkeypatch.delattr(container, "read_header")
    assert old_library.index().failed == []


def test_reading_resumes_after_a_stop_and_after_a_drive_was_away(old_library, music):
    away = music.rename(music.with_name("away"))
    old_library.index()
    away.rename(music)

    def stop(progress):
        if progress.stage == "Reading tags" and progress.done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        old_library.index(progress=stop)
    old_library.index()
    assert titles(old_library) == ["दाल", "दिल"]


def test_a_chained_ogg_that_was_heard_in_part_is_heard_whole(library, music, monkeypatch):
    path = music / "a.ogg"
    first = write(path, tone(220, 3, 22050), 22050).read_bytes()
    second = write(path, np.stack([tone(440, 3, 44100)] * 2, axis=1), 44100).read_bytes()
    path.write_bytes(first + second)
    with monkeypatch.context() as earlier:
        earlier.setattr(container, "_link_offsets", lambda _, file: [range(min(len(first), layout.end_of_audio(file)))])
        library.index(music)
    assert round(library.correct(1, add=["harp"]).track.duration) == 3
    as_format_2(library)
    library.index()
    details = library.show(1)
    assert (round(details.track.duration), details.corrections) == (6, {"harp": True})
