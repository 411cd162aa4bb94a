"""Stems and remixes, from a file and its score to files."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from duets import RATE, decibels, duet, perform
from sounds import timbrel, tone, write
from timbrel.dsp import version
from timbrel.dsp.scores.midi import write_midi
from timbrel.dsp.scores.model import Part
from timbrel.dsp.scores.reading import read_score
from timbrel.dsp.separation import pipeline
from timbrel.search import Filters, Mix, NoteEdit, ScoreMismatchError, Split, TimbrelError
from timbrel.search.stems import export as stem_files

SCORE = duet()
PARTS, ONSETS = perform(SCORE)
WHOLE = PARTS.sum(axis=0)


@pytest.fixture
def song(music):
    """A recording, with its score beside it."""
    (music / "Duet.MID").write_bytes(write_midi(SCORE))
    return write(music / "duet.wav", WHOLE, RATE, subtype="FLOAT")


def read(path):
    samples, rate = soundfile.read(path)
    assert (rate, len(samples)) == (RATE, len(WHOLE))
    return samples


def test_stems_add_up_and_are_cached(library, song, tmp_path, monkeypatch):
    stems = library.stems(song, tmp_path / "all")
    assert [stem.part for stem in stems] == ["flute", "cello", "residual"]
    assert np.abs(sum(read(stem.path) for stem in stems) - WHOLE).max() < 1e-5
    with pytest.raises(TimbrelError, match="--overwrite"):
        library.stems(song, tmp_path / "all")
    monkeypatch.delattr(pipeline, "Separator")
    cello, rest = library.stems(shutil.copy(song, song.with_suffix(".wave")), tmp_path / "one", parts=["CELLO"])
    assert decibels(read(cello.path), PARTS[1]) > 12
    assert np.abs(read(cello.path) + read(rest.path) - WHOLE).max() < 1e-5
    size = library.status().cache_bytes
    assert size > 3 * 4 * len(WHOLE)
    assert (library.clear_cache(), library.status().cache_bytes) == (size, 0)


@pytest.mark.parametrize("model", ["onsets.onnx", "masks.onnx", "prints.zip"])
def test_a_new_model_outdates_the_cache(library, song, tmp_path, monkeypatch, model):
    library.stems(song, tmp_path / "before")
    size, checksum = library.status().cache_bytes, version._checksum
    monkeypatch.setattr(version, "_checksum", lambda *names: "new" if model in names else checksum(*names))
    library.stems(song, tmp_path / "after")
    assert library.status().cache_bytes > size


def test_the_cache_keeps_to_its_limit(library, song, tmp_path):
    library.clear_cache(limit=4_000_000)
    for method in ("auto", "energy-split"):
        library.stems(song, tmp_path / method, Split(method=method))
        assert 2_000_000 < library.status().cache_bytes <= 4_000_000


def test_a_score_given_once_stays_linked(library, music, song, tmp_path):
    write(music / "other.wav", tone())
    library.index(music)
    assert [track.path for track in library.find(filters=Filters(has_score=True))] == [song]
    score = (music / "Duet.MID").rename(tmp_path / "elsewhere.mid")
    library.index()
    assert library.find(filters=Filters(has_score=True)) == []
    found = library.align(song, score, save=tmp_path / "aligned.mid")
    score.unlink()
    assert library.align("duet") == found
    assert len(library.find(filters=Filters(has_score=True))) == 1
    saved = read_score((tmp_path / "aligned.mid").read_bytes()).notes
    assert np.sort(saved["start"]) == pytest.approx(sorted(note.onset for note in found.notes), abs=0.002)
    library.forget_score(song)
    with pytest.raises(TimbrelError, match="no score yet"):
        library.align(song)


def test_a_wrong_score_is_refused_with_nothing_written(library, song, tmp_path):
    (wrong := tmp_path / "wrong.mid").write_bytes(write_midi(duet(2)))
    done = timbrel(library.folder, "stems", song, "--score", wrong, "--out", tmp_path / "out")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert not (tmp_path / "out").exists()
    assert not library.folder.exists()
    with pytest.raises(ScoreMismatchError):
        library.align(song, wrong)
    assert library.align(song, wrong, force=True).notes


def test_names_of_parts_stay_inside_the_folder(library, song, tmp_path):
    (score := tmp_path / "odd.mid").write_bytes(write_midi(replace(SCORE, parts=[Part("../up"), Part("..\\UP")])))
    stems = library.stems(song, tmp_path / "out", Split(score=score))
    assert sorted(stem.path for stem in stems) == sorted((tmp_path / "out").iterdir())
    assert len({stem.path.name.lower() for stem in stems}) == 3


def test_an_interrupted_run_leaves_no_stem(library, song, tmp_path, monkeypatch):
    write_sound = stem_files.write_sound

    def interrupted(path, *rest):
        write_sound(path, *rest)
        if "cello" in path.name:
            raise KeyboardInterrupt

    monkeypatch.setattr(stem_files, "write_sound", interrupted)
    with pytest.raises(KeyboardInterrupt):
        library.stems(song, tmp_path / "out")
    assert list((tmp_path / "out").iterdir()) == []


def test_remixing_parts(library, song, tmp_path):
    def mixed(name="out.wav", **changes):
        return read(library.remix(song, tmp_path / name, Mix(**changes), overwrite=True).path)

    assert np.array_equal(mixed(), WHOLE)
    assert decibels(mixed(mute=["flute"]), PARTS[1]) > 12
    assert decibels(mixed(solo=["flute"]), PARTS[0]) > 12
    assert decibels(mixed(gain={"cello": 6}), PARTS[0] + 2 * PARTS[1]) > 20
    assert decibels(mixed(pan={"flute": -1})[:, 1], PARTS[1]) > 12
    loud = mixed("out.flac", gain={"cello": 30})
    assert np.mean(np.abs(loud) > 0.999) < 1e-3
    with pytest.raises(TimbrelError, match="the parts are flute, cello, residual"):
        mixed(mute=["tuba"])
    with pytest.raises(TimbrelError, match="never written to"):
        library.remix(song, song, overwrite=True)


@pytest.mark.parametrize(
    ("change", "old", "new"), [({"mute": True}, 0, 0), ({"gain": 6}, 2, 0), ({"semitones": 1}, 0, 1)]
)
def test_remixing_one_note(library, song, tmp_path, change, old, new):
    start, pitch = ONSETS[6], SCORE.notes["pitch"][6]  # no partial of the cello lies on this one
    edit = NoteEdit(part="flute", time=start + 0.2, **change)
    sound = read(library.remix(song, tmp_path / "out.wav", Mix(notes=[edit])).path)
    inside = np.arange(int((start + 0.1) * RATE), int((start + 0.4) * RATE))

    def level(pitch):
        wave = np.hanning(len(inside)) * np.exp(2j * np.pi * 440 * 2 ** ((pitch - 69) / 12) * inside / RATE)
        return abs(sound[inside] @ wave) / len(inside) * 4 / 0.15

    assert (level(pitch), level(pitch + 1)) == pytest.approx((old, new), abs=0.2)
    assert np.abs(sound - WHOLE)[: int((start - 0.5) * RATE)].max() < 1e-4


def test_a_cue_track_is_split_alone(library, music, tmp_path):
    write(music / "album.wav", np.concatenate([tone(seconds=3, rate=RATE), WHOLE]), RATE)
    (music / "album.cue").write_text("TRACK 1 AUDIO\nINDEX 1 0:00:00\nTRACK 2 AUDIO\nTITLE Duet\nINDEX 1 0:03:00")
    (score := tmp_path / "s.mid").write_bytes(write_midi(SCORE))
    library.index(music)
    assert decibels(read(library.stems("duet", tmp_path / "out", Split(score=score))[0].path), PARTS[0]) > 12


def test_the_commands(library, song, tmp_path):
    def run(*words):
        done = timbrel(library.folder, *words, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    notes = json.loads(run("align", song, "--format", "json"))
    assert {"part", "pitch", "score_time", "onset", "offset"} <= notes[0].keys()
    run("make-print", write(tmp_path / "notes.wav", PARTS[0], RATE), "--out", "flute.print")
    stems = json.loads(
        run("stems", song, "-o", "out", "--method", "energy-split", "--print", "flute=flute.print", "-f", "json")
    )
    assert decibels(read(stems[0]["path"]), PARTS[0]) > 7
    run("remix", song, "--gain", "cello=+3dB", "--mute-note", "flute@0:01.2", "--out", "practice.mp3")
    assert soundfile.info(tmp_path / "practice.mp3").duration == pytest.approx(len(WHOLE) / RATE, abs=0.1)
    assert timbrel(library.folder, "remix", song, "--gain", "cello", "--out", "x.wav").returncode == 2
