"""Stems, from a file and its score to files."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from duet_files import PARTS, SCORE, WHOLE, read
from duets import RATE, decibels
from sounds import timbrel, tone, write
from timbrel.dsp import version
from timbrel.dsp.scores.midi import write_midi
from timbrel.dsp.scores.model import Part
from timbrel.dsp.separation import pipeline
from timbrel.search import Split, TimbrelError
from timbrel.search.stems import export as stem_files


def test_stems_add_up_and_are_cached(library, song, tmp_path, monkeypatch):
    stems = library.stems(song, tmp_path / "all")
    assert [stem.part for stem in stems] == ["flute", "cello", "residual"]
    assert np.abs(sum(read(stem.path) for stem in stems) - WHOLE).max() < 1e-5
    with pytest.raises(TimbrelError, match="overwrite=True"):
        library.stems(song, tmp_path / "all")
    monkeypatch.delattr(pipeline.ScoreSplitter, "separate")
    cello, rest = library.stems(shutil.copy(song, song.with_suffix(".wave")), tmp_path / "one", parts=["CELLO"])
    assert decibels(read(cello.path), PARTS[1]) > 12
    assert np.abs(read(cello.path) + read(rest.path) - WHOLE).max() < 1e-5
    size = library.status().cache_bytes
    assert size > 3 * 4 * len(WHOLE)
    assert library.clear_cache() == size
    assert library.status().cache_bytes == 0


@pytest.mark.parametrize("model", ["onsets.onnx", "masks.onnx", "prints.zip"])
def test_a_new_model_outdates_the_cache(library, song, tmp_path, monkeypatch, model):
    library.stems(song, tmp_path / "before")
    size = library.status().cache_bytes
    checksum = version._checksum
    monkeypatch.setattr(version, "_checksum", lambda *names: "new" if model in names else checksum(*names))
    library.stems(song, tmp_path / "after")
    assert library.status().cache_bytes > size


def test_the_cache_keeps_to_its_limit(library, song, tmp_path):
    library.clear_cache(limit=4_000_000)
    for method in ("auto", "energy-split"):
        library.stems(song, tmp_path / method, Split(method=method))
        assert 2_000_000 < library.status().cache_bytes <= 4_000_000


def test_names_of_parts_stay_inside_the_folder(library, song, tmp_path):
    score = tmp_path / "odd.mid"
    score.write_bytes(write_midi(replace(SCORE, parts=[Part("../up"), Part("..\\UP")])))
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


def test_a_cue_track_is_split_alone(library, music, tmp_path):
    write(music / "album.wav", np.concatenate([tone(seconds=3, rate=RATE), WHOLE]), RATE)
    (music / "album.cue").write_text("TRACK 1 AUDIO\nINDEX 1 0:00:00\nTRACK 2 AUDIO\nTITLE Duet\nINDEX 1 0:03:00")
    score = tmp_path / "s.mid"
    score.write_bytes(write_midi(SCORE))
    library.index(music)
    stems = library.stems("duet", tmp_path / "out", Split(score=score))
    assert decibels(read(stems[0].path), PARTS[0]) > 12


def test_the_commands(library, song, tmp_path):
    def run(*words):
        done = timbrel(library.folder, *words, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    notes = json.loads(run("align", song, "--format", "json"))
    assert {"part", "pitch", "score_time", "onset", "offset"} <= notes[0].keys()
    run("make-print", write(tmp_path / "notes.wav", PARTS[0], RATE), "--out", "flute.print")
    options = ["--method", "energy-split", "--print", "flute=flute.print"]
    stems = json.loads(run("stems", song, "-o", "out", *options, "-f", "json"))
    assert decibels(read(stems[0]["path"]), PARTS[0]) > 7
    run("remix", song, "--gain", "cello=+3dB", "--mute-note", "flute@0:01.2", "--out", "practice.mp3")
    assert soundfile.info(tmp_path / "practice.mp3").duration == pytest.approx(len(WHOLE) / RATE, abs=0.1)
    assert timbrel(library.folder, "remix", song, "--gain", "cello", "--out", "x.wav").returncode == 2

    (tmp_path / "bad.print").write_text("not a print")
    two_spellings = ["--print", "flute=flute.print", "--print", "Flute=bad.print"]
    refused = timbrel(library.folder, "stems", song, "-o", "again", *two_spellings, cwd=tmp_path)
    assert refused.returncode == 1
    assert "bad.print" in refused.stderr


def test_a_recording_that_is_too_long_for_a_print_is_refused_and_not_cut(library, tmp_path):
    scale = write(tmp_path / "scale.wav", np.sin(np.arange(301 * 4000) / 2) / 2, 4000)
    with pytest.raises(TimbrelError, match="longer than 5 minutes"):
        library.make_print(tmp_path / "flute.print", scale)
