"""A track or a folder is found by any of its names."""

import unicodedata

import pytest

from sounds import link, tagged, timbrel, tone, write
from timbrel.search import AmbiguousTrackError, Filters, Library


def in_folder(library, folder):
    return sorted(track.path.stem for track in library.find(filters=Filters(folder=folder)))


def test_folders_and_files_behind_symbolic_links(library, music, tmp_path):
    near = write(music / "Rock/near.flac", tone(220))
    far = write(tmp_path / "disk/Bop/far.flac", tone(330))
    link(music / "Jazz", tmp_path / "disk")
    link(music / "More Jazz", tmp_path / "disk")
    (music / "Best").mkdir()
    link(music / "Best/pick.flac", near)
    link(music / "Best/everything", music)
    shortcut = link(tmp_path / "shortcut", music)
    library.index(shortcut)
    for folder in (music / "Jazz", music / "More Jazz/Bop", shortcut / "Jazz/Bop", tmp_path / "disk", far.parent):
        assert in_folder(library, folder) == ["far"]
    assert in_folder(library, music / "Best") == ["near"]
    assert in_folder(library, tmp_path) == ["far", "near"]
    (listed,) = library.find("far")
    for path in (far, shortcut / "Jazz/Bop/far.flac", music / "More Jazz/Bop/far.flac", "Jazz/Bop/far.flac"):
        assert library.show(path).track.id == listed.id
    (music / "Best/pick.flac").unlink()
    library.index()
    assert in_folder(library, music / "Best") == []


def test_hard_links(library, music, tmp_path):
    path = write(music / "a/song.flac", tone())
    (music / "b").mkdir()
    names = [link(other, path, hard=True) for other in (music / "b/again.flac", tmp_path / "outside.flac")]
    library.index(music)
    (track,) = library.find()
    assert in_folder(library, music / "b") == ["song"]
    assert [library.correct(name, add=["harp"]).track.id for name in names] == [track.id] * 2


@pytest.mark.parametrize(("on_disk", "typed"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_either_unicode_form(library, tmp_path, on_disk, typed):
    write(tmp_path / unicodedata.normalize(on_disk, "Música/Café/é.flac"), tone())
    song = tmp_path / unicodedata.normalize(typed, "Música/Café/é.flac")
    library.index(song.parent.parent)
    for _ in ("while it is there", "and when its drive is not"):
        assert len(in_folder(library, song.parent)) == 1
        assert library.show(song).track.id == 1
        if not (tmp_path / "away").exists():
            library.status().folders[0].path.rename(tmp_path / "away")


def test_the_names_that_playlists_and_mpd_use(library, music):
    write(music / "Live #1/a.flac", tone(seconds=3))
    sheet = music / "Live #1/the album.cue"
    sheet.write_text('FILE "a.flac" WAVE\nTRACK 1 AUDIO\nINDEX 1 0:00:00\nTRACK 2 AUDIO\nINDEX 1 0:01:00\n')
    library.index(music)
    names = [
        sheet / "track0002",
        (sheet / "track0002").as_uri(),
        "Live #1/the album.cue/track0002",
        "music/Live #1/the album.cue/track0002",
        "Live #1/a.flac/track0002",
    ]
    assert [library.show(name).track.cue_number for name in names] == [2] * len(names)
    with pytest.raises(AmbiguousTrackError):
        library.show(sheet)


def test_a_name_that_could_mean_two_tracks_says_which_was_taken(library, music):
    for number, title in enumerate(["Rain", "1", "Rain Again", "Me Love", "Love Me"]):
        tagged(music / f"{'abcde'[number]}.flac", tone(200 + 50 * number), title=title, artist="Band")
    library.index(music)
    said = []
    library = Library(library.folder, on_choice=said.append)
    titles = [library.show(name).track.title for name in ("1", "rain", "love me", "again", "3", 1)]
    assert titles == ["Rain", "Rain", "Love Me", "Rain Again", "Rain Again", "Rain"]
    assert said == [
        '"1" is taken as Band - Rain (id 1); it could also mean Band - 1 (id 2)',
        '"rain" is taken as Band - Rain (id 1); it could also mean Band - Rain Again (id 3)',
        '"love me" is taken as Band - Love Me (id 5); it could also mean Band - Me Love (id 4)',
    ]
    assert said[0] in timbrel(library.folder, "similar", "1").stderr
