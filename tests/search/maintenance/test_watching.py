"""`index --watch` follows the folders, and leaves the library free in between."""

import errno
import os
import shutil
import signal
import sqlite3
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from servers import running
from sounds import link, timbrel, tone, wait_for, write
from timbrel.cli.commands import library as commands
from timbrel.indexer.scanning import mounts, watcher
from timbrel.search import Library, TimbrelError
from timbrel.search.maintenance import giving_way, watching
from timbrel.store.database import Store

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs inotify")


def listed(library):
    return {track.path.stem: track.id for track in library.find() if track.path.exists()}


@pytest.mark.parametrize("options", [[], ["--poll", "0.5"]], ids=["events", "polling"])
def test_files_that_come_move_and_go(inline, music, options):
    library = Library(music / "library")  # its own writing must not look like a change
    write(music / "old/a.flac", tone(220))
    with running(library, "index", music, "--watch", "--jobs", 1, *options) as process:
        assert "1 analysed" in process.stdout.readline()
        write(music / "new/album/b.flac", tone(330))
        before = wait_for(lambda: "b" in listed(library) and listed(library))
        (music / "old/a.flac").rename(music / "new/c.flac")
        shutil.rmtree(music / "new/album")
        wait_for(lambda: library.count() == 1 and listed(library) == {"c": before["a"]})

        def prunes():
            try:
                return library.prune() == 1
            except TimbrelError:  # a run has the lock just now
                return False

        wait_for(prunes)


def test_a_linked_folder_and_a_drive_that_comes_back(library, music, tmp_path):
    write(tmp_path / "disk/a.flac", tone(220))
    link(music / "disk", tmp_path / "disk")
    library.index(music)
    with running(library, "index", "--watch", "--jobs", 1) as process:
        process.stdout.readline()
        write(tmp_path / "disk/b.flac", tone(330))
        wait_for(lambda: "b" in listed(library))
        away = music.rename(tmp_path / "away")
        write(away / "c.flac", tone(440))
        wait_for(lambda: library.status().folders[0].offline)
        shutil.copytree(away, music, symlinks=True)
        wait_for(lambda: "c" in listed(library))


@pytest.fixture
def watch(library, music, monkeypatch):
    """Index the song "a", and give a function that runs a hurried watcher in a thread."""
    for pause in ("TICK", "RECHECK", "FIRST_RETRY", "LAST_RETRY"):
        monkeypatch.setattr(watching, f"{pause}_SECONDS", 0.02)
    monkeypatch.setattr(watching, "GIVE_WAY_SECONDS", 0.5)
    monkeypatch.setattr(watcher, "QUIET_SECONDS", 0.05)
    write(music / "album/a.flac", tone(220, 1))
    library.index(music)

    @contextmanager
    def start(*folders, progress=None, waits=True):
        told = SimpleNamespace(reports=[], lines=[])
        stop = threading.Event()
        callbacks = {"on_report": told.reports.append, "notify": told.lines.append, "progress": progress}
        with ThreadPoolExecutor(1) as thread:
            ended = thread.submit(library.watch, *folders, stop=stop, **callbacks)
            try:
                wait_for(lambda: told.lines or ended.done() or not waits)
                yield told
            finally:
                stop.set()
                ended.result()

    return start


def add_song(library, path):
    """Write a song, and wait until the watcher has indexed it."""
    write(path, tone(330, 1))
    wait_for(lambda: path.stem in listed(library))


def folders(library):
    return [folder.path for folder in library.status().folders]


@pytest.mark.parametrize("named", [[], ["music"], ["music/album"]], ids=str)
def test_a_folder_is_followed_to_where_it_is_relocated(library, music, tmp_path, watch, named):
    with watch(*(tmp_path / name for name in named)) as told:
        moved = music.rename(tmp_path / "moved")
        wait_for(lambda: told.reports[-1].offline == [music])
        write(moved / "album/meanwhile.flac", tone(440, 1))
        library.relocate(music, moved)
        wait_for(lambda: "meanwhile" in listed(library))
        add_song(library, moved / "album/b.flac")
    assert folders(library) == [moved]


def test_a_named_folder_that_is_renamed_keeps_its_tracks(library, music, watch):
    before = listed(library)
    with watch(music / "album"):
        (music / "album").rename(music / "renamed")
        wait_for(lambda: listed(library) == before)


@linux_only
def test_a_folder_that_is_deleted_and_made_again_is_watched_again(library, music, watch):
    with watch(music):
        shutil.rmtree(music)
        add_song(library, music / "b.flac")
        add_song(library, music / "c.flac")


def test_a_forgotten_folder_stays_forgotten_until_it_is_indexed_again(library, music, tmp_path, watch):
    other = write(tmp_path / "other/b.flac", tone(440, 1)).parent
    with watch(music, other) as told:
        library.forget_root(other)
        write(other / "c.flac", tone(550, 1))
        wait_for(lambda: any("no longer followed" in line for line in told.lines))
        add_song(library, music / "d.flac")
        assert folders(library) == [music]
        library.index(other)
        add_song(library, other / "e.flac")


def test_forget_root_breaks_into_a_run_and_is_not_undone_by_its_rest(library, music, tmp_path, watch):
    other = write(tmp_path / "other/b.flac", tone(440, 1)).parent
    write(music / "c.flac", tone(550, 1))
    is_running = threading.Event()

    def hold_first_run(_):
        if not is_running.is_set():
            is_running.set()
            wait_for(lambda: not (library.folder / giving_way.MARKER_NAME).exists())

    with watch(music, other, progress=hold_first_run, waits=False) as told:
        wait_for(is_running.is_set)
        library.forget_root(other)
        wait_for(lambda: told.reports)
    assert folders(library) == [music]
    assert sorted(listed(library)) == ["a", "c"]


def sqlite_error(code):
    error = sqlite3.OperationalError("it failed")
    error.sqlite_errorcode = code
    return error


@pytest.mark.parametrize(
    ("method", "fault", "from_start"),
    [
        ("__init__", sqlite_error(sqlite3.SQLITE_IOERR), False),
        ("__init__", sqlite_error(sqlite3.SQLITE_CANTOPEN), False),
        ("transaction", sqlite_error(sqlite3.SQLITE_BUSY), False),
        ("transaction", sqlite_error(sqlite3.SQLITE_FULL), True),
        ("indexer_lock", OSError(errno.ENOSPC, "No space left on device"), True),
    ],
)
def test_a_passing_fault_is_told_once_and_loses_no_change(
    library, music, watch, monkeypatch, method, fault, from_start
):
    tries = []
    is_broken = from_start
    working = getattr(Store, method)

    def failing(*arguments, **options):
        if is_broken:
            tries.append(method)
            raise fault
        return working(*arguments, **options)

    monkeypatch.setattr(Store, method, failing)
    with watch(music) as told:
        is_broken = True
        write(music / "album/b.flac", tone(330, 1))
        wait_for(lambda: len(tries) > 3)
        is_broken = False
        wait_for(lambda: "b" in listed(library) and "the fault has passed" in told.lines)
    assert sum("trying again" in line for line in told.lines) == 1


def test_a_watcher_waits_for_another_indexer(library, music, watch):
    with closing(Store(library.folder)) as store, watch() as told:
        with store.indexer_lock():
            write(music / "c.flac", tone(440, 1))
            wait_for(lambda: "another timbrel is indexing" in told.lines[-1])
        wait_for(lambda: "c" in listed(library))


@pytest.mark.parametrize(("words", "cause"), [([], "no folders yet"), (["absent"], "does not exist")])
def test_a_mistake_in_the_command_ends_the_watcher(tmp_path, words, cause):
    done = timbrel(tmp_path / "library", "index", "--watch", *words, cwd=tmp_path, timeout=60)
    assert done.returncode == 1
    assert cause in done.stderr


@linux_only
def test_a_log_on_a_full_disk_does_not_end_the_watcher(library, monkeypatch):
    written = []

    def write_twice(*_, notify, **__):
        for line in ("one", "two"):
            notify(line)
            written.append(line)

    monkeypatch.setattr(watching, "watch", write_twice)
    with open("/dev/full", "wb", buffering=0) as full:
        monkeypatch.setattr(commands, "say", lambda line: full.write(line.encode()))
        commands.index(library, watch=True)
    assert written == ["one", "two"]


@pytest.fixture
def deaf(monkeypatch):
    """The system reports no change."""
    monkeypatch.setattr(watcher.Watcher, "on_any_event", lambda *_: None)


def test_a_drive_that_is_mounted_below_a_folder_is_noticed(library, music, watch, monkeypatch, deaf):
    table = {}
    monkeypatch.setattr(mounts, "by_mount_point", table.copy)
    with watch(music):
        write(music / "usb/b.flac", tone(330, 1))
        table[os.fsencode(music / "usb")] = mounts.Mount(b"/dev/sdb1", "vfat")
        wait_for(lambda: "b" in listed(library))


def test_a_full_rescan_finds_what_was_not_reported_and_repeats_no_news(library, music, watch, monkeypatch, deaf):
    monkeypatch.setattr(watching, "FULL_RESCAN_SECONDS", 0.2)
    library.index(write(music.with_name("unplugged") / "c.flac", tone(440, 1)).parent)
    shutil.rmtree(music.with_name("unplugged"))
    stages = []
    with watch(progress=lambda progress: stages.append(progress.stage)) as told:
        wait_for(lambda: stages.count("Watching") > 2)
        assert len(told.reports) == 1
        add_song(library, music / "b.flac")


def test_music_that_is_moved_to_a_bin_is_gone(library, music, watch):
    (music / ".Trash-1000/files").mkdir(parents=True)
    with watch(music):
        (music / "album/a.flac").rename(music / ".Trash-1000/files/a.flac")
        add_song(library, music / "album/b.flac")
        wait_for(lambda: list(listed(library)) == ["b"])


@linux_only
@pytest.mark.skipif(not hasattr(watcher.events, "EventsLostEvent"), reason="this watchdog does not report overflows")
def test_changes_that_overflow_the_queue_of_inotify_are_found(library, music):
    queue_length = int(Path("/proc/sys/fs/inotify/max_queued_events").read_text())
    if queue_length > 100_000:
        pytest.skip("the queue is too long to fill")
    song = write(music / "old/a.flac", tone(220, 1))
    litter = [write(music / f"{name}.part", tone(220, 0.1), format="WAV") for name in "xy"]
    library.index(music)
    with running(library, "index", "--watch", "--jobs", 1) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGSTOP)
        for number in range(queue_length + 100):
            os.utime(litter[number % 2])  # the system merges an event with an equal one just before it
        song.unlink()
        write(music / "new/b.flac", tone(220, 1))
        process.send_signal(signal.SIGCONT)
        wait_for(lambda: [track.path.stem for track in library.find()] == ["b"])
