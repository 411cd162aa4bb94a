"""Drives that are unplugged, and root folders that move or are forgotten."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

from sounds import tone, write
from timbrel.search import TimbrelError


def ids(library):
    return {track.path.name: track.id for track in library.find()}


@pytest.mark.parametrize("leaves_mount_point", [True, False])
def test_an_unplugged_drive_is_offline_and_can_be_relocated(library, music, songs, leaves_mount_point):
    before = ids(library)
    elsewhere = music.rename(music.with_name("elsewhere"))
    if leaves_mount_point:
        music.mkdir()
    assert library.index().offline == [music]
    assert library.prune() == 0
    assert ids(library) == before
    assert library.status().folders[0].offline is True
    library.relocate(music, elsewhere)
    assert all(track.path.exists() for track in library.find())
    assert library.index().analysed == 0
    assert ids(library) == before
    assert library.status().folders[0].offline is False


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
    mount_points = [usb] if leaves_mount_point else []
    for folders in ([], mount_points, []):
        assert [warning.path for warning in library.index(*folders).warnings] == [usb]
        assert library.prune() == 0
        assert ids(library) == before
    assert library.index(exclude=["usb"]).missing == 1


def test_music_deleted_from_a_drive_that_is_there_is_missing(library, music, songs, drive):
    (music / "usb").symlink_to(drive)
    library.index()
    shutil.rmtree(music / "usb/album")
    report = library.index()
    assert report.missing == 1
    assert report.warnings == []


def test_a_forgotten_root_needs_no_analysis_when_it_is_added_again(library, music, songs):
    library.forget_root(music)
    assert library.find() == []
    with pytest.raises(TimbrelError, match="not one of"):
        library.forget_root(music)
    assert library.index(music).analysed == 0
    assert len(library.find()) == 2
