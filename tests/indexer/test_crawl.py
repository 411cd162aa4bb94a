"""Folders as people have them."""

import os
import shutil
import sys
import unicodedata

import mutagen
import mutagen.apev2
import mutagen.id3
import numpy as np
import pytest

from sounds import NOT_UTF8, WINDOWS, encode, failing_on, link, posix_only, tone, write
from timbrel.indexer import tasks
from timbrel.store.tables.files import LONGEST_VALUE, MOST_VALUES


def names(library, words=""):
    return sorted(track.path.name for track in library.find(words))


def test_odd_names_are_found_and_open(library, music):
    odd = ["-dash.wav", "it's 100%.wav", "日本語.wav", f"caf{NOT_UTF8}.wav", "LOUD.WAV", "no suffix"]
    odd += [] if WINDOWS else ['"quoted".wav', "two\nlines.wav"]
    forms = ["NFD"] if sys.platform == "darwin" else ["NFC", "NFD"]  # there, the two are one name
    odd += [unicodedata.normalize(form, "Dvořák.wav") for form in forms]
    for number, name in enumerate(odd):
        write(music / name, tone(200 + 20 * number, 0.5), format="WAV")
    assert library.index(music).failed == []
    assert names(library) == sorted(odd)
    assert all(track.path.is_file() and library.show(track.path).track.id == track.id for track in library.find())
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
    assert (failure.path, "Permission denied" in failure.reason) == (music / "locked", True)
    assert names(library) == ["hidden.wav", "open.wav"]


def test_failures_are_remembered_until_the_file_changes_or_a_retry(library, music):
    (music / "page.mp3").write_text("<html>")
    (music / "empty.flac").touch()
    assert len(library.index(music).failed) == 2
    assert library.index().failed == []
    assert [problem.path.name for problem in library.status().failed] == ["empty.flac", "page.mp3"]
    assert len(library.index(retry=True).failed) == 2
    write(music / "empty.flac", tone())
    assert library.index().analysed == 1
    assert [problem.path.name for problem in library.status().failed] == ["page.mp3"]


@pytest.mark.parametrize("task", ["identify", "analyse"])
def test_a_passing_read_error_is_not_remembered(library, music, monkeypatch, task):
    write(music / "song.wav", tone())

    with monkeypatch.context() as patch:
        patch.setattr(tasks, task, failing_on("song.wav", getattr(tasks, task), OSError(5, "Input/output error")))
        assert "Input/output error" in library.index(music).failed[0].reason
    assert library.status().failed == []
    assert library.index().analysed == 1


def test_a_file_that_is_still_being_copied_is_read_later(library, music, monkeypatch):
    song, analyse = write(music / "song.wav", tone()), tasks.analyse

    def growing(*arguments):
        write(song, tone(seconds=3))
        return analyse(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(tasks, "analyse", growing)
        assert "changed while" in library.index(music).failed[0].reason
    library.index()
    assert [track.duration for track in library.find()] == [3]


def test_a_cut_off_file_is_indexed_with_a_warning(library, music):
    song = write(music / "song.flac", np.random.default_rng(0).normal(0, 0.1, 160000))
    song.write_bytes(song.read_bytes()[: song.stat().st_size // 2])
    (warning,) = library.index(music).warnings
    assert library.status().warnings == [warning]
    assert library.find()[0].duration == pytest.approx(5, abs=0.5)


def test_silence_blips_and_non_finite_samples(library, music):
    broken = tone()
    broken[[1000, 5000, 9000, 20000]] = np.nan, np.inf, -np.inf, 1e30
    write(music / "silence.wav", np.zeros(32000))
    write(music / "blip.wav", tone(seconds=0.05))
    write(music / "one sample.wav", np.ones(1) / 2)
    write(music / "broken.wav", broken, subtype="FLOAT")
    assert library.index(music).failed == []
    for name in ("silence", "blip", "one sample"):
        track = library.show(name).track
        assert (track.instruments, track.drum_segments, set(track.scores.values())) == ([], [], {0})
    assert all(0 <= score <= 1 for score in library.show("broken").track.scores.values())


CODED = {
    "a.mp3": "libmp3lame", "a.m4a": "aac", "b.m4a": "alac", "a.wma": "wmav2", "a.wv": "wavpack", "a.tta": "tta",
    "a.opus": "libopus", "a.flac": "flac", "a.aiff": "pcm_s16be", "a.wav": "pcm_s16le", "a.aac": "aac",
}  # fmt: skip


def retag(path, title):
    if path.suffix in (".aac", ".tta"):
        tags = mutagen.id3.ID3()
        tags.add(mutagen.id3.TIT2(text=title))
        return tags.save(path)
    file = mutagen.File(path, easy=True)
    if file.tags is None:
        file.add_tags()
    if path.suffix in (".aiff", ".wav"):
        file["TIT2"] = mutagen.id3.TIT2(text=title)
    else:
        file["Title" if path.suffix == ".wma" else "title"] = title
    return file.save()


@pytest.mark.parametrize("name", CODED)
def test_every_kind_of_tag_is_read_and_retagging_keeps_the_analysis(library, music, name):
    path = encode(music / name, tone(rate=48000), 48000, CODED[name])
    library.index(music)
    (before,) = library.find()
    retag(path, "Späte Ernte " * 40 + "!")
    assert library.index().analysed == 0
    (after,) = library.find("spate ernte")
    assert (after.id, after.scores) == (before.id, before.scores)


@pytest.mark.parametrize("kinds", [["v1"], ["ape"], ["ape", "v1"]])
def test_tags_at_the_end_of_an_mp3_are_not_audio(library, music, kinds):
    path = encode(music / "a.mp3", tone(rate=44100), 44100, "libmp3lame")
    library.index(music)
    if "ape" in kinds:
        tags = mutagen.apev2.APEv2()
        tags.update({"Title": "Ending", "Cover Art (Front)": b"x.jpg\0" + np.random.default_rng(0).bytes(20000)})
        tags.save(path)
    if "v1" in kinds:
        path.write_bytes(path.read_bytes() + b"TAG" + b"Ending".ljust(125, b"\0"))
    report = library.index()
    assert (report.analysed, report.warnings, library.find()[0].title) == (0, [], "Ending")


def test_broken_tags_do_not_lose_the_audio(library, music):
    path = encode(music / "a.mp3", tone(rate=44100), 44100, "libmp3lame", title="Gone")
    data = bytearray(path.read_bytes())
    data[10:30] = b"TIT2\xff\xff\xff\xff" + bytes(range(200, 212))
    path.write_bytes(data)
    assert library.index(music).failed == []
    assert library.find()[0].duration == pytest.approx(2, abs=0.1)


def test_oversized_tags_are_cut_to_the_limits(library, music):
    file = mutagen.File(write(music / "a.flac", tone()))
    file.update({"title": "x" * 10**6, "artist": [f"artist {number}" for number in range(5000)]})
    file.save()
    library.index(music)
    (track,) = library.find()
    assert (len(track.title), len(track.artists)) == (LONGEST_VALUE, MOST_VALUES)


def test_a_copy_shares_the_analysis(library, music):
    shutil.copy(write(music / "a.wav", tone()), music / "b.wav")
    assert library.index(music).analysed == 1
    assert len({track.id for track in library.find()}) == 2
