"""A library follows its folders."""

import contextlib
import os
import random
import shutil
import sys
import tempfile
from pathlib import Path

import mutagen
import pytest

from sounds import EXAMPLES, exported, tone, write
from timbrel.dsp import version
from timbrel.indexer import tasks
from timbrel.search import Library, TimbrelError
from timbrel.store.database import Store
from timbrel.store.tables import scores, sounds


def ids(library):
    return {track.path.name: track.id for track in library.find()}


@pytest.fixture
def songs(library, music):
    paths = [write(music / f"{name}.flac", tone(hertz, hertz / 200)) for name, hertz in (("a", 220), ("b", 500))]
    library.index(music)
    return paths


def test_a_move_keeps_id_corrections_and_score(library, music):
    song = music / "song.ogg"
    shutil.copy(EXAMPLES / "nocturne.ogg", song)
    library.index(music)
    before = library.correct(song, add=["banjo"]).track
    with contextlib.closing(Store(library.folder)) as store:
        span = next(sounds.sources(store, sounds.ids(store)[0])).span
        scores.link(store, span, scores.LinkedScore(b"mine.mid", b"MThd"))
    (music / "new").mkdir()
    moved = mutagen.File(song.rename(music / "new/renamed.ogg"))
    moved["title"] = "Retagged"
    moved.save()
    assert library.index().analysed == 0
    after = library.show("retagged")
    assert (after.track.id, after.corrections, after.linked_score) == (before.id, {"banjo": True}, "mine.mid")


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
    assert (library.index().analysed, ids(library)) == (0, before)


def test_replaced_audio_is_noticed_though_size_and_time_are_kept(library, music):
    song = write(music / "a.wav", tone(220))
    library.index(music)
    library.correct(song, add=["banjo"])
    status = song.stat()
    os.utime(write(song, tone(900)), ns=(status.st_atime_ns, status.st_mtime_ns))
    assert library.index().analysed == 1
    assert library.show(song).corrections == {}


def test_a_deleted_file_comes_back_until_it_is_pruned(library, songs):
    before, data = ids(library), songs[0].read_bytes()
    songs[0].unlink()
    assert (library.index().missing, list(ids(library))) == (1, ["b.flac"])
    songs[0].write_bytes(data)
    assert (library.index().analysed, ids(library)) == (0, before)
    songs[0].unlink()
    library.index()
    assert library.prune() == 1
    songs[0].write_bytes(data)
    assert library.index().analysed == 1


@pytest.mark.parametrize("leaves_mount_point", [True, False])
def test_an_unplugged_drive_is_offline_and_can_be_relocated(library, music, songs, leaves_mount_point):
    before, elsewhere = ids(library), music.rename(music.with_name("elsewhere"))
    if leaves_mount_point:
        music.mkdir()
    assert library.index().offline == [music]
    assert (library.prune(), ids(library), library.status().folders[0].offline) == (0, before, True)
    library.relocate(music, elsewhere)
    assert all(track.path.exists() for track in library.find())
    assert (library.index().analysed, ids(library), library.status().folders[0].offline) == (0, before, False)


@pytest.fixture
def drive(music):
    """A folder with a song, on another device than the music."""
    if sys.platform != "linux" or not os.path.isdir("/dev/shm") or os.stat("/dev/shm").st_dev == music.stat().st_dev:
        pytest.skip("needs a second device")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        write(Path(folder, "album/far.flac"), tone(330))
        yield folder


@pytest.mark.parametrize("leaves_mount_point", [False, True])
def test_a_drive_below_a_root_keeps_its_tracks_while_it_is_unplugged(library, music, songs, drive, leaves_mount_point):
    usb = music / "usb"
    usb.symlink_to(drive)
    library.index()
    before = ids(library)
    usb.unlink()
    if leaves_mount_point:
        usb.mkdir()
    for folders in ([], [usb] * leaves_mount_point, []):
        assert [warning.path for warning in library.index(*folders).warnings] == [usb]
        assert (library.prune(), ids(library)) == (0, before)
    assert library.index(exclude=["usb"]).missing == 1


def test_music_deleted_from_a_drive_that_is_there_is_missing(library, music, songs, drive):
    (music / "usb").symlink_to(drive)
    library.index()
    shutil.rmtree(music / "usb/album")
    report = library.index()
    assert (report.missing, report.warnings) == (1, [])


def test_a_forgotten_root_needs_no_analysis_when_it_is_added_again(library, music, songs):
    library.forget_root(music)
    assert library.find() == []
    with pytest.raises(TimbrelError, match="not one of"):
        library.forget_root(music)
    assert (library.index(music).analysed, len(library.find())) == (0, 2)


def test_a_new_model_redoes_only_its_part_while_searches_work(library, songs, monkeypatch):
    asked, analyse = [], tasks.analyse

    def watched(path, start, end, requests):
        asked.append((list(requests), len(library.similar(songs[0]))))
        return analyse(path, start, end, requests)

    monkeypatch.setattr(tasks, "analyse", watched)
    monkeypatch.setattr(version, "TAGGING_REVISION", version.TAGGING_REVISION + 1)
    assert library.status().outdated == 2
    assert library.index().analysed == 2
    assert asked == [(["hearing"], 1)] * 2
    assert library.status().outdated == 0


def contents(library):
    return exported(library), library.status().failed, library.status().warnings


def change(music, rng):
    """Do one thing that people do to a folder."""
    files = sorted(path for path in music.rglob("*.flac") if path.name != "anchor.flac")
    fresh = music / rng.choice(["", "x", "x/y"]) / f"{rng.randrange(8)}.flac"
    fresh.parent.mkdir(parents=True, exist_ok=True)
    kind = rng.choice(["add", "add", "move", "move", "copy", "retag", "delete", "damage", "cue"]) if files else "add"
    old = rng.choice(files or [None])
    if kind == "add":
        write(fresh, tone(200 + 60 * rng.randrange(10), 1.5))
    elif kind == "move":
        old.replace(fresh)
    elif kind == "copy":
        fresh.write_bytes(old.read_bytes())
    elif kind == "retag" and old.stat().st_size > 100:
        file = mutagen.File(old)
        file["title"] = f"title {rng.randrange(100)}"
        file.save()
    elif kind == "delete":
        rng.choice([old, *sorted(music.rglob("*.cue"))]).unlink()
    elif kind == "damage":
        old.write_text("gone")
    elif kind == "cue":
        cut = f"TRACK 2 AUDIO\nINDEX 01 00:00:{rng.choice([50, 60])}"
        old.with_suffix(".cue").write_text(f'FILE "{old.name}" WAVE\nTRACK 1 AUDIO\nINDEX 01 00:00:00\n{cut}')


@pytest.mark.parametrize("seed", range(int(os.environ.get("TIMBREL_SEEDS", "4"))))
def test_any_history_ends_in_the_library_of_a_fresh_index(library, music, tmp_path, monkeypatch, seed):
    rng, run = random.Random(seed), Store.run
    write(music / "anchor.flac", tone(150, 1))  # an empty root would count as offline
    library.index(music)
    for _ in range(10):
        for _ in range(rng.randrange(1, 6)):
            change(music, rng)
        fuse = iter(range(rng.randrange(200)))

        def interrupted(*arguments, fuse=fuse):
            if next(fuse, None) is None:
                raise KeyboardInterrupt
            return run(*arguments)

        with monkeypatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
            patch.setattr(Store, "run", interrupted)
            library.index()
    library.index()
    fresh = Library(tmp_path / "fresh")
    fresh.index(music)
    assert contents(library) == contents(fresh)
    library.verify()
