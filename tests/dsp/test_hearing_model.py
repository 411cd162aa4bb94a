"""The shipped model gives its stored answers, and a model that does not fit the code is refused."""

import json
import shutil
from dataclasses import replace

import pytest

from timbrel.dsp import manifest
from timbrel.dsp.errors import ModelError
from timbrel.dsp.hearing_model import HearingModel, shipped_model
from timbrel.dsp.manifest import Manifest
from training import example_outputs

STORED = json.loads(example_outputs.STORED.read_bytes())


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(manifest.shipped_folder(), tmp_path / "model")


def exchanged(labels):
    return [{"voice": "organ", "organ": "voice"}.get(label, label) for label in labels]


@pytest.mark.parametrize("piece", example_outputs.PIECES, ids=lambda piece: piece.stem)
def test_the_answers_are_those_stored_with_this_version(piece):
    outputs = example_outputs.outputs(shipped_model(), piece)
    assert outputs["probabilities"].keys() == STORED[piece.stem]["probabilities"].keys()
    assert example_outputs.differences(outputs, STORED[piece.stem]) == []


def test_the_stored_answers_hear_the_one_singer_and_no_organ():
    def pieces_with(name):
        return [piece for piece, outputs in STORED.items() if outputs["probabilities"][name] > 0.5]

    assert pieces_with("voice") == ["sung"]
    assert "sung" not in pieces_with("organ")
    assert {"nocturne", "sung"} <= set(pieces_with("piano"))


def test_a_vocabulary_in_another_order_is_refused(folder, monkeypatch):
    monkeypatch.setattr("timbrel.dsp.hearing_model.LABELS", tuple(exchanged(Manifest.read(folder).labels)))
    with pytest.raises(ModelError, match="another order"):
        HearingModel.load(folder)


def test_a_manifest_that_was_edited_to_match_it_is_refused_too(folder, monkeypatch):
    labels = exchanged(Manifest.read(folder).labels)
    replace(Manifest.read(folder), labels=labels).write(folder)
    monkeypatch.setattr("timbrel.dsp.hearing_model.LABELS", tuple(labels))
    with pytest.raises(ModelError, match="trained on other labels"):
        HearingModel.load(folder)


def test_other_spectra_are_refused(folder, monkeypatch):
    monkeypatch.setattr("timbrel.dsp.features.spectra.MEL_FLOOR", 1e-5)
    with pytest.raises(ModelError, match="other spectra"):
        HearingModel.load(folder)


@pytest.mark.parametrize("name", ["fusion.npz", "manifest.json"])
def test_a_foreign_or_missing_file_is_refused(folder, name):
    shutil.copy(folder / "drums.npz", folder / name)
    with pytest.raises(ModelError, match="manifest"):
        HearingModel.load(folder)
    (folder / name).unlink()
    with pytest.raises(ModelError, match="manifest"):
        HearingModel.load(folder)


def test_every_shipped_file_has_its_provenance():
    records = json.loads((manifest.MODEL_FOLDER / "provenance.json").read_bytes())
    files = [path for path in manifest.MODEL_FOLDER.rglob("*.*") if path.suffix != ".json"]
    checksums = {
        path.relative_to(manifest.MODEL_FOLDER).as_posix(): manifest.checksum(path.read_bytes()) for path in files
    }
    assert checksums == {name: record["checksum"] for name, record in records.items()}
