"""`index --watch` follows the folders, and leaves the library free in between."""

import shutil
import sys

import pytest

from servers import running
from sounds import link, tone, wait_for, write
from timbrel.indexer.scanning import watcher
from timbrel.search import Library, TimbrelError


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


@pytest.mark.skipif(sys.platform == "win32", reason="has no mount points")
def test_shares_are_recognised_by_their_file_systems(monkeypatch):
    monkeypatch.setattr(watcher, "_mounts", lambda: {b"/": "ext4", b"/mnt/nas": "cifs", b"/mnt/nas/usb": "fuseblk"})
    folders = [b"/home/music", b"/mnt/nas/music", b"/mnt", b"/mnt/nas/usb/music"]
    assert [watcher.is_on_network(folder) for folder in folders] == [False, True, True, False]
