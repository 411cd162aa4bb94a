"""Many folders, and one folder under several spellings."""

import ntpath
import os
from contextlib import closing

import pytest

from sounds import tone, write
from timbrel.search import Filters
from timbrel.store import paths
from timbrel.store.database import Store
from timbrel.store.tables import roots


def test_more_folders_than_sqlite_allows_terms(library, music):
    folders = [music / f"artist {number}" for number in range(1100)]
    for folder in folders:
        folder.mkdir()
    pitches = {0: 200, 1: 500, 1099: 1300}
    songs = [write(folders[number] / "album/a.wav", tone(hertz, 1)) for number, hertz in pitches.items()]
    library.index(*folders)
    assert len(library.status().folders) == 1100
    for folder, count in ((music, 3), (folders[1], 1), (folders[0] / "album", 1), (folders[2], 0)):
        assert library.count(filters=Filters(folder=folder)) == count
    assert len(library.similar(songs[0], filters=Filters(folder=music))) == 2


def test_the_work_for_each_folder_does_not_grow_with_their_number(library, music, monkeypatch):
    made = []
    make_root = roots.Root

    def counted(*fields):
        made.append(fields)
        return make_root(*fields)

    monkeypatch.setattr(roots, "Root", counted)
    for number in range(100):
        (music / str(number)).mkdir()
    library.index(*music.iterdir())
    assert 100 <= len(made) <= 20 * 100  # a few passes over them; one pass for each would make 100 * 100


@pytest.fixture
def caseless(music):
    if not music.with_name("MUSIC").exists():
        pytest.skip("this file system tells letter cases apart")


def test_a_folder_typed_in_another_case_is_the_same_folder(library, music, caseless):
    song = write(music / "Album/Song.wav", tone())
    shouted = music.with_name("MUSIC")
    library.index(shouted)
    library.index(music, shouted / "album")
    assert [folder.path.name for folder in library.status().folders] == ["music"]
    (track,) = library.find(filters=Filters(folder=shouted / "ALBUM"))
    assert str(track.path) == str(song)
    assert library.show(shouted / "album/song.WAV").track.id == track.id
    library.forget_root(shouted)
    assert library.find() == []


def test_a_root_that_was_stored_in_another_case_is_not_added_again(library, music, caseless):
    write(music / "song.wav", tone())
    library.index(music)
    (before,) = library.find()
    with closing(Store(library.folder)) as store:
        roots.relocate(store, roots.all_roots(store)[0], os.fsencode(music.with_name("MUSIC")))
    library.index(music)
    assert [track.id for track in library.find()] == [before.id]
    assert len(library.status().folders) == 1


def test_folders_that_differ_only_in_case_stay_apart(library, music):
    if music.with_name("MUSIC").exists():
        pytest.skip("this file system does not tell letter cases apart")
    songs = [write(music / name / "a.wav", tone(hertz)) for name, hertz in (("live", 200), ("LIVE", 300))]
    library.index(*(song.parent for song in songs))
    assert [library.find(filters=Filters(folder=song.parent))[0].path for song in songs] == songs


@pytest.mark.parametrize(
    ("folder", "path", "inside"),
    [
        (rb"\\nas\music", rb"\\nas\music\a.mp3", True),
        (rb"\\nas\music", rb"\\nas\music2\a.mp3", False),
        (b"\\\\nas\\music\\", rb"\\nas\music", True),
        (b"C:\\", rb"C:\a\b.mp3", True),
        (rb"C:\a", rb"D:\a", False),
    ],
)
def test_shares_and_drives_of_windows(monkeypatch, folder, path, inside):
    monkeypatch.setattr(paths, "SEPARATOR", b"\\")
    assert paths.contains(folder, path) == inside


def test_a_file_on_a_share_finds_its_root(monkeypatch):
    share = roots.Root(1, b"\\\\nas\\music\\", False, ())
    with monkeypatch.context() as patch:
        patch.setattr(os, "path", ntpath)
        patch.setattr(paths, "SEPARATOR", b"\\")
        owner = roots.owner({share.path: share}, rb"\\nas\music\a\b\c.mp3")
        stored = roots.relative(share, rb"\\nas\music\a\b")
        rebuilt = roots.absolute(share.path, stored, b"c.mp3")
    assert owner == share
    assert stored == b"a/b"
    assert rebuilt == rb"\\nas\music\a\b\c.mp3"
