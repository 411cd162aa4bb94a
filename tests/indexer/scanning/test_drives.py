"""Drives that are unplugged, and root folders that move or are forgotten."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from sounds import COMMAND, tone, write
from timbrel.indexer.scanning import mounts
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


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's mount namespaces")
def test_a_drive_that_was_first_indexed_by_one_album_is_known(library, music, songs, tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"], check=False).returncode:
        pytest.skip("needs a private mount namespace")
    albums = [music / "usb/artist/album", music / "bound here/album"]
    for album in ("artist/album", "album"):
        (tmp_path / "disk" / album).mkdir(parents=True)
        shutil.copy(songs[0], tmp_path / "disk" / album)
    (music / "usb").mkdir()
    (music / "bound here/album").mkdir(parents=True)
    # One is another device, and one is not. Both are unplugged when the namespace ends.
    script = 'mount -t tmpfs x music/usb && cp -r disk/artist music/usb && mount --bind disk music/bound* && "$@"'
    index = [COMMAND, "index", *albums, "--jobs", "1", "--library", library.folder]
    subprocess.run(["unshare", "-rm", "sh", "-c", script, "sh", *index], cwd=tmp_path, check=True)
    assert library.index(albums[1]).missing == 0
    assert [warning.path for warning in library.index().warnings] == [music / "bound here", music / "usb"]
    assert library.prune() == 0
    assert library.count() == 4


@pytest.mark.skipif(sys.platform == "win32", reason="has no mount points")
def test_shares_are_recognised_by_their_file_systems():
    table = mounts.parse_linux_table(b"a / ext4 rw\nb /mnt/my\\040nas cifs rw\nc /mnt/my\\040nas/usb fuseblk rw\n")
    folders = [b"/home/music", b"/mnt/my nas/music", b"/mnt", b"/mnt/my nas/usb/music"]
    assert [mounts.is_on_network(folder, table) for folder in folders] == [False, True, True, False]


def test_a_forgotten_root_needs_no_analysis_when_it_is_added_again(library, music, songs):
    library.forget_root(music)
    assert library.find() == []
    with pytest.raises(TimbrelError, match="not one of"):
        library.forget_root(music)
    assert library.index(music).analysed == 0
    assert len(library.find()) == 2
