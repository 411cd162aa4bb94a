"""A separator that is only a class and a line of the table works in the API and the command."""

import subprocess

import numpy as np
import pytest
import soundfile
from toy_separator import COMMAND_WITH_TOY, ENTRY, Bands

from duets import RATE, decibels
from sounds import write
from timbrel.search import ArgumentError, Mix, NoteEdit, Split
from timbrel.search.stems.separators import SEPARATORS, SeparatorEntry
from timbrel.search.stems.session import open_session

TOY = Split(method="bands")
TIME = np.arange(21 * RATE) / RATE
LOW = 0.3 * np.sin(2 * np.pi * 221.3 * TIME)
HIGH = 0.2 * np.sin(2 * np.pi * 1503.7 * TIME)


@pytest.fixture(autouse=True)
def registered():
    before = SEPARATORS.copy()
    SEPARATORS.append(ENTRY)
    yield
    SEPARATORS[:] = before


@pytest.fixture
def tones(music):
    return write(music / "tones.wav", LOW + HIGH, RATE, subtype="FLOAT")


def test_its_stems_are_written_and_add_up(library, tones, tmp_path):
    stems = library.stems(tones, tmp_path / "out", TOY)
    assert [(stem.part, stem.summary) for stem in stems] == [
        (name, Bands.summary) for name in ("low", "high", "residual")
    ]
    low, high, residual = (soundfile.read(stem.path)[0] for stem in stems)
    assert min(decibels(low, LOW), decibels(high, HIGH)) > 35
    assert np.abs(low + high + residual - LOW - HIGH).max() < 1e-5


def test_the_command_offers_it_and_no_unknown_method(library, tones, tmp_path):
    command = [*COMMAND_WITH_TOY, "stems", tones, "--out", tmp_path / "out", "--library", library.folder, "--method"]
    assert subprocess.run([*command, "magic"], capture_output=True).returncode == 2
    subprocess.run([*command, "bands"], capture_output=True, check=True)
    assert decibels(soundfile.read(tmp_path / "out/high.wav")[0], HIGH) > 35


def test_it_remixes_parts_but_not_notes(library, tones, tmp_path):
    remix = library.remix(tones, tmp_path / "mix.wav", Mix(mute=["LOW"]), TOY)
    assert decibels(soundfile.read(remix.path)[0], HIGH) > 35
    with pytest.raises(ArgumentError, match="only with a score"):
        library.remix(tones, tmp_path / "note.wav", Mix(notes=[NoteEdit(part="low", time=1, mute=True)]), TOY)


def test_its_stems_are_cached_by_its_key_and_its_method(library, tones, asked, monkeypatch):
    library.stem_arrays(tones, TOY)
    block_count = len(asked)
    library.stem_arrays(tones, TOY)
    assert len(asked) == block_count
    SEPARATORS.append(SeparatorEntry("twin", ENTRY.class_path, "The same key"))
    library.stem_arrays(tones, Split(method="twin"))
    assert len(asked) == 2 * block_count
    monkeypatch.setattr(Bands, "crossover", 3000)
    assert decibels(library.stem_arrays(tones, TOY).samples["low"][0], LOW + HIGH) > 35


def test_it_is_asked_for_one_block_at_a_time(library, tones, asked):
    blocks_done = []

    def observe(progress):
        if progress.stage == "Separating":
            blocks_done.append(len(asked))

    with open_session(library.folder, tones, TOY, observe) as session:
        stems = session.open_stems()
        stems.split_until(stems.length)
        assert stems.ready == len(TIME)
    assert blocks_done == [0, 1, 2, 3, 4, 5]
    assert max(stop - start for start, stop in asked) < 6 * RATE


@pytest.mark.parametrize("shapes", [[(1, len(TIME))], [(1, 5), (1, 5)], [(2, len(TIME))] * 2])
def test_stems_of_a_wrong_shape_are_not_cached(library, tones, monkeypatch, shapes):
    monkeypatch.setattr(Bands, "block_seconds", 60)
    monkeypatch.setattr(Bands, "separate", lambda *_: map(np.zeros, shapes))
    with pytest.raises(ValueError, match="Bands"):
        library.stem_arrays(tones, TOY)
    assert library.status().cache_bytes == 0


@pytest.mark.parametrize(
    ("split", "words"),
    [
        (Split(method="magic"), "choose from auto, ase, energy-split, model, score-and-model, bands"),
        (Split(method="magic", sources=2), 'no method is called "magic"'),
        (Split(method="bands", score="a.mid"), "bands method has no use for `score=`"),
        (Split(method="energy-split", sources=2), "has no use for `sources=`"),
        (Split(sources=2, movement=0), "`sources=` and `movement=` do not go together"),
        (Split(method="ase", sources=2, prints={"a": "b"}), "do not go together"),
        (Split(sources=0), "between 2 and 8"),
        (Split(sources=9), "between 2 and 8"),
    ],
)
def test_a_split_that_no_separator_takes_is_refused(library, tones, tmp_path, split, words):
    with pytest.raises(ArgumentError, match=words):
        library.stems(tones, tmp_path / "out", split)


def test_arrays_hold_what_the_files_would(library, song, tmp_path):
    for number, parts in enumerate([(), ["cello"]]):
        arrays = library.stem_arrays(song, parts=parts)
        stems = library.stems(song, tmp_path / str(number), parts=parts)
        assert list(arrays.samples) == [stem.part for stem in stems]
        for stem in stems:
            samples, rate = soundfile.read(stem.path, dtype="float32", always_2d=True)
            assert np.array_equal(arrays.samples[stem.part], samples.T)
            assert (arrays.rate, arrays.summary) == (rate, stem.summary)
    assert repr(arrays) == "<StemArrays of cello, residual at 22050 Hz>"
