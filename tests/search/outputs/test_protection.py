"""No output replaces the user's music or scores."""

import shutil

import pytest

from duets import RATE, duet, perform
from sounds import link, timbrel, tone, write
from timbrel.dsp.scores.midi import write_midi
from timbrel.search import Split, TimbrelError

SCORE = duet()
RECORDING = perform(SCORE)[0].sum(axis=0)


@pytest.fixture
def song(music):
    (music / "duet.mid").write_bytes(write_midi(SCORE))
    return write(music / "duet.wav", RECORDING, RATE)


@pytest.fixture
def assert_kept(library, song):
    def check(path):
        before = path.read_bytes()
        with pytest.raises(TimbrelError, match="never written to"):
            library.align(song, save=path, overwrite=True)
        assert path.read_bytes() == before

    return check


def test_music_behind_links_is_kept_under_each_of_its_names(library, music, tmp_path, assert_kept):
    far = write(tmp_path / "far/song.flac", tone())
    single = write(tmp_path / "single/real name.flac", tone(300))
    link(music / "linked", far.parent)
    link(music / "alias.flac", single)
    library.index(music)
    side_door = link(tmp_path / "side door", music)
    unindexed = write(far.with_name("new.flac"), tone(400))
    for path in (far, music / "linked/song.flac", side_door / "linked/song.flac", single, music / "alias.flac"):
        assert_kept(path)
    for path in (unindexed, music / "linked/new.flac", side_door / "linked/new.flac"):
        assert_kept(path)
    write(single, tone(900, 3))  # no longer the size or the audio that was indexed
    assert_kept(music / "alias.flac")


def test_a_path_is_checked_where_it_would_be_written(library, music, song, tmp_path, assert_kept):
    other = write(music / "other.wav", tone())
    library.index(music)
    (tmp_path / "deep/er").mkdir(parents=True)
    link(music / "door", tmp_path / "deep/er")
    with pytest.raises(TimbrelError, match="never written to"):
        library.remix(song, music / "door/../other.wav", overwrite=True)
    assert_kept(link(tmp_path / "second name.wav", other, hard=True))


def test_whatever_lies_in_a_music_folder_is_kept(library, music, assert_kept):
    write(music / "excluded/a.wav", tone())
    (music / "broken.mp3").write_text("cut off")
    (music / "album.cue").write_text("TRACK 1 AUDIO")
    (music / "other.musicxml").write_text("<score-partwise/>")
    library.index(music, exclude=["excluded"])
    write(music / "new folder/new.wav", tone(300))
    for name in ("excluded/a.wav", "broken.mp3", "album.cue", "other.musicxml", "new folder/new.wav"):
        assert_kept(music / name)


def test_music_that_has_left_the_library_is_kept(library, music, tmp_path, assert_kept):
    moving = write(music / "moving.flac", tone())
    staying = write(music / "staying.flac", tone(300))
    library.index(music)
    assert_kept(moving.rename(tmp_path / "moved.flac"))
    library.forget_root(music)
    assert_kept(staying)


def test_what_was_only_named_in_a_command_is_kept(library, song, tmp_path, assert_kept):
    assert_kept(song)
    assert_kept(song.with_suffix(".mid"))
    given = tmp_path / "given.mid"
    given.write_bytes(write_midi(SCORE) + b"\0")
    recording = write(tmp_path / "another take.wav", RECORDING / 2, RATE)
    library.align(recording, given)
    library.forget_score(recording)
    hum = write(tmp_path / "lesson.wav", tone(seconds=5))
    library.teach("hum", hum)
    notes = write(tmp_path / "notes.wav", perform(SCORE)[0][0], RATE)
    library.make_print(tmp_path / "flute.print", notes)
    for path in (given, recording, hum, notes, library.folder / "library.db"):
        assert_kept(path)


def test_a_stem_does_not_replace_its_score(library, song, tmp_path):
    score = shutil.copy(song.with_suffix(".mid"), tmp_path / "cello.wav")
    with pytest.raises(TimbrelError, match="never written to"):
        library.stems(song, tmp_path, Split(score=score), overwrite=True)


def test_its_own_outputs_and_strangers_are_replaced(library, music, song, tmp_path):
    library.index(music)
    (tmp_path / "stranger.wav").write_text("old")
    (music / "placeholder.wav").touch()
    for path in (music / "mix.wav", music / "mix.wav", tmp_path / "stranger.wav", music / "placeholder.wav"):
        assert library.remix(song, path, overwrite=True).path.stat().st_size > len(RECORDING)
    for _ in range(2):
        library.align(song, save=music / "aligned.mid", overwrite=True)
        library.index()


def test_an_output_becomes_the_users_when_it_is_edited_or_indexed(library, music, song, assert_kept):
    library.index(music)
    edited = library.remix(song, music / "edited.wav").path
    indexed = library.remix(song, music / "indexed.wav").path
    assert_kept(write(edited, tone()))
    library.index()
    assert_kept(indexed)


def test_a_plot_replaces_no_music_or_sheet_music(library, music, song, tmp_path):
    (music / "duet.pdf").write_text("%PDF")
    library.index(music)
    kept = {path: path.read_bytes() for path in (song, music / "duet.pdf")}
    for path in (music / "duet.pdf", link(tmp_path / "plot.png", song, hard=True)):
        assert timbrel(library.folder, "show", song, "--plot", path).returncode == 1
    assert {path: path.read_bytes() for path in kept} == kept
    for _ in range(2):
        assert timbrel(library.folder, "show", song, "--plot", music / "plot.png").returncode == 0
