"""Which files are found in folders as people have them: odd names, litter, links and exclusions."""

import os
import sys
import unicodedata

import pytest

from sounds import NOT_UTF8, WINDOWS, link, posix_only, tone, write


def names(library, words=""):
    return sorted(track.path.name for track in library.find(words))


def test_odd_names_are_found_and_open(library, music):
    odd = ["-dash.wav", "it's 100%.wav", "日本語.wav", f"caf{NOT_UTF8}.wav", "LOUD.WAV", "no suffix"]
    if not WINDOWS:
        odd += ['"quoted".wav', "two\nlines.wav"]
    forms = ["NFD"] if sys.platform == "darwin" else ["NFC", "NFD"]  # there, the two are one name
    odd += [unicodedata.normalize(form, "Dvořák.wav") for form in forms]
    for number, name in enumerate(odd):
        write(music / name, tone(200 + 20 * number, 0.5), format="WAV")
    assert library.index(music).failed == []
    assert names(library) == sorted(odd)
    for track in library.find():
        assert track.path.is_file()
        assert library.show(track.path).track.id == track.id
    assert len(names(library, "dvorak")) == len(forms)
    assert names(library, "cafe") == [odd[3]]


@posix_only
def test_litter_loops_and_pipes_are_passed_over(library, music):
    song = write(music / "album/song.wav", tone())
    for litter in ("._song.wav", "@eaDir/song.wav", "#recycle/old.wav", ".Trash-1000/x.wav", "new.wav.part"):
        write(music / litter, tone(300), format="WAV")
    (music / "loop").symlink_to(music)
    (music / "album/up").symlink_to(music.parent)
    (music / "again").symlink_to(music / "album")
    (music / "link.wav").symlink_to(song)
    (music / "broken.mp3").symlink_to(music / "nowhere")
    (music / "self.mp3").symlink_to(music / "self.mp3")
    os.link(song, music / "album/twin.wav")
    os.mkfifo(music / "pipe.mp3")
    (music / "notes.txt").write_text("not music")
    assert library.index(music).failed == []
    assert [track.path for track in library.find()] == [song]


def test_a_link_out_of_the_root_is_followed_once(library, music, tmp_path):
    write(tmp_path / "elsewhere/far.wav", tone())
    for name in ("a", "b"):
        link(music / name, tmp_path / "elsewhere")
    library.index(music)
    assert [track.path for track in library.find()] == [music / "a/far.wav"]


def test_a_file_with_two_names_is_listed_once(library, music):
    link(music / "twin.wav", write(music / "album/song.wav", tone()), hard=True)
    library.index(music)
    assert len(library.find()) == 1


@pytest.mark.parametrize("order", [1, -1])
def test_nested_roots_list_a_file_once(library, music, order):
    write(music / "outer.wav", tone())
    write(music / "deep/er/inner/inner.wav", tone(300))
    for folder in [music, music / "deep/er/inner"][::order]:
        library.index(folder)
    assert library.index().analysed == 0
    assert names(library) == ["inner.wav", "outer.wav"]


def test_exclusions_are_remembered_until_withdrawn(library, music):
    for number, name in enumerate(["keep.wav", "Podcasts/talk.wav", "Live [2004]/gig.wav", "demo 1.wav"]):
        write(music / name, tone(200 + 50 * number, 0.5))
    library.index(music, exclude=["podcasts", "Live [2004]", "demo*"])
    library.index()
    assert names(library) == ["keep.wav"]
    library.index(include=["podcasts"])
    assert names(library) == ["keep.wav", "talk.wav"]


def test_an_excluded_path_may_be_typed_with_the_separator_of_the_system(library, music):
    write(music / "live/2004/gig.wav", tone())
    write(music / "live/2005/kept.wav", tone(300))
    library.index(music, exclude=[os.path.join("live", "2004", "")])
    assert names(library) == ["kept.wav"]


def test_an_unreadable_folder_keeps_its_tracks(library, music, monkeypatch):
    write(music / "open.wav", tone())
    write(music / "locked/deep/hidden.wav", tone(300))
    library.index(music)
    scandir = os.scandir

    def refusing(path):
        if os.fsdecode(path).endswith("locked"):
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refusing)
        (failure,) = library.index().failed
    assert failure.path == music / "locked"
    assert "Permission denied" in failure.reason
    assert names(library) == ["hidden.wav", "open.wav"]
