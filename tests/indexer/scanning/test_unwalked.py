"""A run over some folders lists a file once, though it has other names in the rest."""

import shutil

import mutagen
import pytest

from sounds import link, tone, write


def ids(library):
    return [track.id for track in library.find() if track.path.exists()]


@pytest.fixture
def song(library, music):
    path = write(music / "album/song.flac", tone(220, 1))
    write(music / "anchor.flac", tone(330, 1))
    library.index(music)
    return path


def hard_link(path, song):
    path.parent.mkdir(exist_ok=True)
    return link(path, song, hard=True)


def retitle(path):
    file = mutagen.File(path)
    file["title"] = "Retitled " * 100
    file.save()


@pytest.mark.parametrize("folder", ["music/a best", "music/best", "other root"])
def test_a_new_hard_link_is_another_name(library, tmp_path, song, folder):
    before = ids(library)
    twin = hard_link(tmp_path / folder / "twin.flac", song)
    retitle(twin)
    for named in ([twin.parent], [twin.parent], [song.parent], [], [song.parent], [twin.parent]):
        library.index(*named)
        assert sorted(ids(library)) == sorted(before)
        assert library.show(twin).track.id == library.show(song).track.id


def test_an_edit_through_the_other_name_is_read(library, music, song):
    twin = hard_link(music / "best/twin.flac", song)
    library.index()
    retitle(twin)
    library.index(twin.parent)
    assert [track.path for track in library.find("retitled")] == [song]


def test_another_name_takes_over_from_a_deleted_one(library, music, song):
    for folder in ("best", "top"):
        hard_link(music / folder / "twin.flac", song)
    library.index()
    before = ids(library)
    song.unlink()
    library.index(song.parent)
    assert library.prune() == 0
    assert sorted(ids(library)) == sorted(before)


def test_a_name_that_becomes_a_copy_is_listed(library, music, song):
    twin = hard_link(music / "best/twin.flac", song)
    library.index()
    twin.unlink()
    shutil.copy(song, twin)
    assert library.index(twin.parent).tracks == 3


def test_a_name_in_a_forgotten_root_does_not_count(library, music, tmp_path, song):
    twin = hard_link(tmp_path / "other/twin.flac", song)
    library.index(twin.parent)
    library.index(write(tmp_path / "third/c.flac", tone(220, 1)).parent)
    library.forget_root(music)
    library.index(twin.parent)
    assert twin in [track.path for track in library.find()]


@pytest.mark.parametrize("target", ["far", "far/a.flac"])
def test_two_links_to_one_place_outside(library, music, tmp_path, song, target):
    write(tmp_path / "far/a.flac", tone(220, 1))
    for folder in ("x", "y", "y"):
        if not (music / folder).exists():
            (music / folder).mkdir()
            link(music / folder / "link.flac", tmp_path / target)
        assert library.index(music / folder).tracks == 3


def test_a_folder_behind_a_link_is_indexed_by_its_own_name(library, music, tmp_path, song):
    write(tmp_path / "far/album/a.flac", tone(220, 1))
    link(music / "link", tmp_path / "far")
    library.index()
    write(tmp_path / "far/album/b.flac", tone(220, 1))
    assert library.index(music / "link/album").tracks == 4
