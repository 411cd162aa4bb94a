"""Music that comes back in another place keeps its tracks, and lists prefer copies that can be played."""

import shutil

import mutagen
import pytest

from sounds import example, tone, write


def ids(library):
    return {track.path.stem[0]: track.id for track in library.find() if track.path.exists()}


@pytest.fixture
def drive(library, tmp_path):
    """A drive whose folder "Music" is indexed."""
    for number, name in enumerate("abcd"):
        write(tmp_path / f"usb/Music/Album/{name}.flac", tone(200 + 100 * number, 1 + number / 2))
    write(tmp_path / "usb/Music/skip.flac", tone(900))
    library.index(tmp_path / "usb/Music", exclude=["skip*"])
    return tmp_path / "usb"


@pytest.mark.parametrize("named", ["usb1/Music", "usb1", "usb1/Music/Album"])
@pytest.mark.parametrize("leaves_mount_point", [False, True])
def test_a_drive_under_another_name(library, tmp_path, drive, named, leaves_mount_point):
    before = ids(library)
    drive.rename(tmp_path / "usb1")
    if leaves_mount_point:
        (drive / "Music").mkdir(parents=True)
    report = library.index(tmp_path / named)
    assert report.moved == {str(drive / "Music"): tmp_path / "usb1/Music"}
    assert (report.tracks, report.analysed, ids(library)) == (4, 0, before)
    assert library.index().offline == []


def test_two_drives_that_swap_their_names(library, tmp_path, drive):
    write(tmp_path / "usb1/Music/e.flac", tone(700))
    library.index(tmp_path / "usb1/Music")
    before = ids(library)
    drive.rename(tmp_path / "spare")
    (tmp_path / "usb1").rename(drive)
    (tmp_path / "spare").rename(tmp_path / "usb1")
    library.index(exclude=["skip*"])
    assert ids(library) == before
    assert library.count() == 5


def test_music_that_was_moved_renamed_and_retagged(library, tmp_path, drive):
    before = ids(library)
    library.correct(before["a"], add=["harp"])
    (tmp_path / "new").mkdir()
    for name in "abc":
        file = mutagen.File(shutil.copy(drive / f"Music/Album/{name}.flac", tmp_path / f"new/{name} song.flac"))
        file["title"] = "Sorted " * 100
        file.save()
    left_out = (drive / "Music/Album/d.flac").rename(tmp_path / "d.flac")
    shutil.rmtree(drive)
    report = library.index(tmp_path / "new")
    assert (report.tracks, report.analysed, report.missing, list(report.moved)) == (3, 0, 1, [str(drive / "Music")])
    assert [folder.path for folder in library.status().folders] == [tmp_path / "new"]
    assert [track.id for track in library.find("sorted")] == [before[name] for name in "abc"]
    assert library.show(before["a"]).corrections == {"harp": True}
    left_out.rename(tmp_path / "new/d.flac")
    library.index()
    assert ids(library) == before
    library.verify()


def test_copies_of_a_few_tracks_are_no_move(library, tmp_path, drive):
    (tmp_path / "laptop/Album").mkdir(parents=True)
    for name in "ab":
        shutil.copy(drive / f"Music/Album/{name}.flac", tmp_path / "laptop/Album")
    drive.rename(tmp_path / "away")
    report = library.index(tmp_path / "laptop")
    assert (report.tracks, report.moved) == (6, {})


@pytest.mark.parametrize("away", ["one", "other"])
@pytest.mark.parametrize("suffix", ["flac", "ogg"])
def test_a_copy_that_can_be_played_is_preferred(library, tmp_path, away, suffix):
    for name in ("nocturne", "reverie", "fanfare"):
        write(tmp_path / f"one/{name}.flac", example(name)[:80000])
        write(tmp_path / f"other/{name}.{suffix}", example(name)[:80000])
    library.index(tmp_path / "one", tmp_path / "other")
    seed = next(track for track in library.find("nocturne") if track.path.parent.name == away)
    (tmp_path / away).rename(tmp_path / "unplugged")
    assert library.index().moved == {}
    assert [track.path.exists() for track in library.similar(seed)] == [True, True]
    if suffix == "flac":
        assert [track.path.exists() for track in library.playlist(seed)] == [True] * 3
        assert library.show("reverie").track.path.exists()
