"""Which separator splits a track, with the toy standing in for the built-in model."""

import dataclasses

import pytest
import soundfile
from toy_separator import ENTRY, Bands

from duet_files import SCORE
from duets import duet
from timbrel.dsp.scores.midi import write_midi
from timbrel.search import ArgumentError, Mix, NoteEdit, ScoreMismatchError, Split, TimbrelError
from timbrel.search.stems import separators

BY_MODEL = ["voice", "drums", "residual"]
BY_SCORE = [*(part.name for part in SCORE.parts), "residual"]


@pytest.fixture(autouse=True)
def toy_as_model(monkeypatch):
    entry = dataclasses.replace(separators.BY_MODEL, class_path=ENTRY.class_path)
    table = [entry if each is separators.BY_MODEL else each for each in separators.SEPARATORS]
    monkeypatch.setattr(separators, "SEPARATORS", table)
    monkeypatch.setattr(separators, "BY_MODEL", entry)
    monkeypatch.setattr(separators, "has_demucs", lambda: False)
    monkeypatch.setattr(Bands, "parts", BY_MODEL[:-1])


def split(library, song, **options):
    """Return the names of the stems, and the notices."""
    reports = []
    arrays = library.stem_arrays(song, Split(**options), progress=reports.append)
    return list(arrays.samples), [report.notice for report in reports if report.notice]


def test_a_track_with_no_score_is_split_by_the_model(library, song):
    song.with_name("Duet.MID").unlink()
    assert split(library, song) == (BY_MODEL, [])
    assert split(library, song, force=True) == (BY_MODEL, [])


@pytest.mark.parametrize("options", [{"method": "energy-split"}, {"movement": 1}, {"prints": {"cello": "my.print"}}])
def test_an_option_for_scores_still_needs_one(library, song, options):
    song.with_name("Duet.MID").unlink()
    with pytest.raises(TimbrelError, match="has no score yet"):
        split(library, song, **options)


def test_a_known_score_is_used_unless_a_model_is_asked_for(library, song, tmp_path):
    assert split(library, song) == (BY_SCORE, [])
    assert split(library, song, model="built-in") == (BY_MODEL, [])
    assert split(library, song, method="model") == (BY_MODEL, [])
    with pytest.raises(ArgumentError, match='to split with no score, give `method="model"`'):
        library.remix(song, tmp_path / "mix.wav", Mix(mute=["vocals"]))


def test_a_wrong_score_is_passed_over_only_if_it_was_merely_found(library, song):
    wrong = song.with_name("Duet.MID")
    wrong.write_bytes(write_midi(duet(2)))
    names, (notice,) = split(library, song)
    assert names == BY_MODEL
    assert "Duet.MID lies beside the recording, but does not seem to be its score" in notice
    with pytest.raises(ScoreMismatchError):
        split(library, song, score=wrong)
    assert split(library, song, force=True) == (BY_SCORE, [])


def test_a_broken_score_beside_the_file_is_passed_over(library, song):
    song.with_name("Duet.MID").write_bytes(write_midi(SCORE)[:30])
    names, (notice,) = split(library, song)
    assert names == BY_MODEL
    assert "cannot be read as a score" in notice


@pytest.mark.parametrize(
    ("name", "part"), [("Vocals", "voice"), ("vox", "voice"), ("drum", "drums"), ("other", "residual")]
)
def test_a_part_has_other_names(library, song, name, part):
    arrays = library.stem_arrays(song, Split(method="model"), parts=[name])
    assert next(iter(arrays.samples)) == part


def test_an_unknown_model_is_refused(library, song):
    with pytest.raises(ArgumentError, match='no model is called "magic"'):
        split(library, song, model="magic")


def test_a_demucs_model_asks_for_the_extra(library, song, tmp_path):
    for model in ("htdemucs_6s", tmp_path):
        with pytest.raises(TimbrelError, match=r'needs Demucs; .* pip install "\.\[demucs\]"'):
            split(library, song, model=model)


def test_a_score_and_a_model_are_used_together_if_both_are_given(library, song, tmp_path):
    both = Split(score=song.with_name("Duet.MID"), model="built-in")
    arrays = library.stem_arrays(song, both)
    assert list(arrays.samples) == [*BY_SCORE[:-1], "drums", "residual"]
    assert split(library, song, method="score-and-model") == (list(arrays.samples), [])
    by_model = library.stem_arrays(song, Split(model="built-in"))
    assert arrays.samples["drums"] == pytest.approx(by_model.samples["drums"], abs=1e-4)
    muted_note = Mix(notes=[NoteEdit(part=BY_SCORE[0], time=library.align(song).notes[0].onset + 0.1, mute=True)])
    remixed, _ = soundfile.read(library.remix(song, tmp_path / "mix.wav", muted_note, both).path)
    assert remixed.std() < soundfile.read(song)[0].std()
