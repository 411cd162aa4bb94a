"""A library follows its files as they move, change and go."""

import contextlib
import os
import shutil

import mutagen
import mutagen.apev2
import mutagen.id3

from sounds import EXAMPLES, tone, write
from timbrel.dsp import version
from timbrel.indexer import tasks
from timbrel.store.database import Store
from timbrel.store.tables import scores, sounds


def ids(library):
    return {track.path.name: track.id for track in library.find()}


def test_a_move_keeps_id_corrections_and_score(library, music):
    song = music / "song.ogg"
    shutil.copy(EXAMPLES / "nocturne.ogg", song)
    library.index(music)
    before = library.correct(song, add=["banjo"]).track
    with contextlib.closing(Store(library.folder)) as store:
        span = next(sounds.files_of(store, sounds.ids(store)[0])).span
        scores.link(store, span, scores.LinkedScore(b"mine.mid", b"MThd"))
    (music / "new").mkdir()
    moved = mutagen.File(song.rename(music / "new/renamed.ogg"))
    moved["title"] = "Retagged"
    moved.save()
    assert library.index().analysed == 0
    after = library.show("retagged")
    assert after.track.id == before.id
    assert after.corrections == {"banjo": True}
    assert after.linked_score == "mine.mid"


def test_two_files_that_swap_names_swap_ids(library, music, songs):
    before = ids(library)
    spare = songs[0].rename(music / "spare")
    songs[1].rename(songs[0])
    spare.rename(songs[1])
    assert library.index().analysed == 0
    assert ids(library) == {"a.flac": before["b.flac"], "b.flac": before["a.flac"]}


def test_among_many_copies_each_keeps_its_id(library, music, songs, monkeypatch):
    monkeypatch.setattr("timbrel.store.tables.files.MOST_COPIES", 2)
    (music / "old").mkdir()
    for number in range(6):
        shutil.copy(songs[0], music / f"old/{number}.flac")
    library.index()
    before = ids(library)
    (music / "old").rename(music / "new")
    library.index()
    (music / "new/5.flac").touch()
    assert library.index().analysed == 0
    assert ids(library) == before


def test_replaced_audio_is_noticed_though_size_and_time_are_kept(library, music):
    song = write(music / "a.wav", tone(220))
    library.index(music)
    library.correct(song, add=["banjo"])
    status = song.stat()
    os.utime(write(song, tone(900)), ns=(status.st_atime_ns, status.st_mtime_ns))
    assert library.index().analysed == 1
    assert library.show(song).corrections == {}


def test_a_deleted_file_comes_back_until_it_is_pruned(library, songs):
    before = ids(library)
    data = songs[0].read_bytes()
    songs[0].unlink()
    assert library.index().missing == 1
    assert list(ids(library)) == ["b.flac"]
    songs[0].write_bytes(data)
    assert library.index().analysed == 0
    assert ids(library) == before
    songs[0].unlink()
    library.index()
    assert library.prune() == 1
    songs[0].write_bytes(data)
    assert library.index().analysed == 1


def test_a_new_model_redoes_only_its_part_while_searches_work(library, songs, monkeypatch):
    asked = []
    analyse = tasks.analyse

    def watched(path, start, end, requests):
        asked.append((list(requests), len(library.similar(songs[0]))))
        return analyse(path, start, end, requests)

    monkeypatch.setattr(tasks, "analyse", watched)
    monkeypatch.setattr(version, "TAGGING_REVISION", version.TAGGING_REVISION + 1)
    assert library.status().outdated == 2
    assert library.index().analysed == 2
    assert asked == [(["hearing"], 1)] * 2
    assert library.status().outdated == 0


def test_a_copy_shares_the_analysis(library, music):
    shutil.copy(write(music / "a.wav", tone()), music / "b.wav")
    assert library.index(music).analysed == 1
    assert len({track.id for track in library.find()}) == 2
