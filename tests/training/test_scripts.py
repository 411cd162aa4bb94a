"""Smoke tests of training/ and bench/, on the example pieces and without the training recordings."""

import importlib
import importlib.util
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sounds import EXAMPLES
from timbrel.dsp.manifest import MODEL_FOLDER
from training import example_outputs, promote, runs

PROJECT = Path(__file__).parents[2]
EXTRAS = ("torch", "onnx", "fluidsynth", "pyroomacoustics", "bliss_audio", "librosa", "musicnn", "essentia", "madmom")
MODULES = sorted(
    ".".join(path.relative_to(PROJECT).with_suffix("").parts)
    for folder in ("training", "bench")
    for path in (PROJECT / folder).rglob("[!_]*.py")
)


def run(tmp_path, module):
    environment = os.environ | {"TIMBREL_DATA": str(tmp_path / "data"), "TIMBREL_WORK": str(tmp_path / "work")}
    command = [sys.executable, "-m", *module.split()]
    return subprocess.run(command, cwd=PROJECT, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("module", MODULES)
def test_each_module_imports(module):
    try:
        assert importlib.import_module(module).__doc__
    except ModuleNotFoundError as error:
        if error.name not in EXTRAS:
            raise
        pytest.skip(f"needs {error.name}")


@pytest.mark.parametrize(
    "module", ["training.fit_dictionary", "training.write_labels", "training.promote", "bench.accuracy.headline"]
)
def test_missing_data_gets_one_line(tmp_path, module):
    done = run(tmp_path, module)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert " is missing: " in line


def test_the_scorer_counts_seconds_of_drums(tmp_path):
    folder = tmp_path / "data/check/segments"
    folder.mkdir(parents=True)
    shutil.copy(EXAMPLES / "late-drums.ogg", folder)
    # The drums enter after ten seconds, so the last two of these sixteen judged seconds are marked wrongly.
    (folder / "seconds.json").write_text(json.dumps({"late-drums.ogg": "00000000???????11111100"}))
    assert (
        "| Seconds right where drums come and go | 0.875 |" in run(tmp_path, "bench.accuracy.headline segments").stdout
    )


@pytest.fixture
def promoted(tmp_path, monkeypatch):
    """Give a function that promotes a new run into a copy of the shipped models."""
    monkeypatch.setattr(runs, "MODELS", tmp_path / "run")
    monkeypatch.setattr(runs, "TRUST", tmp_path / "trust.json")
    monkeypatch.setattr(promote, "PIECES", example_outputs.PIECES[:2])
    shipped = shutil.copytree(MODEL_FOLDER, tmp_path / "shipped")
    return lambda: promote.promote(shipped, shutil.copy(example_outputs.STORED, tmp_path / "outputs.json"))


def rewrite(name, save=np.savez, **changes):
    arrays = runs.model_arrays(name)
    with runs.writing(name) as path:
        save(path, **arrays | {key: change(arrays[key]) for key, change in changes.items()})


def test_the_version_rises_with_the_answers_and_not_with_the_bytes(promoted):
    before = promote.Manifest.read(MODEL_FOLDER / "hearing")
    rewrite("hearing/fusion.npz", np.savez_compressed)
    same = promoted()
    assert same.files != before.files
    assert (same.version, same.stored_as) == (before.version, before.stored_as)
    rewrite("hearing/fusion.npz", whole_weights=lambda weights: weights / 2)
    other = promoted()
    assert (other.version, other.stored_as) == (str(int(before.version) + 1), {})


def test_a_file_is_not_promoted_without_those_that_were_fitted_to_it(promoted):
    rewrite(runs.NOTES, notes=lambda notes: notes[::-1])
    with pytest.raises(SystemExit, match=r"was fitted to another hearing/notes\.npz"):
        promoted()
