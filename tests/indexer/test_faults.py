"""A fault of Timbrel or its installation stops the run, and is never held against a file."""

import os
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import timbrel.dsp
from sounds import EXAMPLES, encode, failing_on, tone, write
from sounds import timbrel as run
from timbrel.indexer import faults, tasks
from timbrel.indexer.errors import WorkerLostError, describe
from timbrel.search import Library, TimbrelError
from timbrel.store.database import Store

# Modules that take the place of a dependency, with what the message must then say.
BROKEN = {
    "missing": ("soxr", "raise ModuleNotFoundError('No module named soxr')", "No module named soxr"),
    "unloadable": ("onnxruntime", "raise OSError('libonnx: cannot open shared object')", "libonnx"),
    "other interface": ("soxr", "def ResampleStream(): pass", "ResampleStream() takes 0 positional"),
    "own error class": ("onnxruntime", "class Odd(Exception): pass\nraise Odd('no such processor')", "such processor"),
    "crash": ("onnxruntime", "import os; os._exit(3)", "even on a test sound"),
}


@pytest.fixture
def songs(music):
    return [write(music / f"{number}.wav", tone(200 + 50 * number, 1)) for number in range(3)]


def shadowing(folder, module, source):
    """Return an environment in which `module` is this source."""
    folder.mkdir()
    (folder / f"{module}.py").write_text(source)
    return {"PYTHONPATH": str(folder), "TIMBREL_TRACEBACK": ""}


@pytest.mark.parametrize("kind", BROKEN)
def test_a_broken_dependency_stops_the_run_with_its_cause(library, music, songs, tmp_path, kind):
    module, source, cause = BROKEN[kind]
    done = run(library.folder, "index", music, "--jobs", 1, env=shadowing(tmp_path / "broken", module, source))
    assert done.returncode == 1
    assert done.stdout == ""
    assert done.stderr.count("\n") == 1
    assert cause in done.stderr
    assert "installation" in done.stderr
    assert library.status().failed == []
    assert library.index().analysed == len(songs)


@pytest.mark.parametrize("kind", ["missing", "other interface"])
def test_other_commands_name_a_broken_dependency_in_one_line(library, songs, tmp_path, kind):
    module, source, cause = BROKEN[kind]
    done = run(library.folder, "show", songs[0], env=shadowing(tmp_path / "broken", module, source))
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert cause in done.stderr


@pytest.mark.parametrize("harm", ["deleted", "cut"])
def test_a_damaged_model_is_no_fault_of_the_files(library, music, songs, tmp_path, harm):
    models = shutil.copytree(Path(timbrel.dsp.__file__).parent / "models", tmp_path / "models")
    if harm == "deleted":
        (models / "hearing/network.onnx").unlink()
    else:
        os.truncate(models / "hearing/network.onnx", 1000)
    redirect = (
        f"import pathlib\nfrom timbrel.dsp import manifest\nmanifest.MODEL_FOLDER = pathlib.Path({str(models)!r})"
    )
    done = run(library.folder, "index", music, env=shadowing(tmp_path / "site", "sitecustomize", redirect))
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "installation" in done.stderr
    assert library.status().failed == []


def test_a_fault_that_shows_in_one_format_stops_the_run(library, music, monkeypatch):
    encode(music / "a.mp3", tone(rate=44100), 44100, "libmp3lame")
    identify = tasks.identify
    monkeypatch.setattr(tasks, "identify", lambda path: path.frames if path.endswith(b".mp3") else identify(path))
    with pytest.raises(TimbrelError, match=r"at fault.*AttributeError"):
        library.index(music)


def test_an_unforeseen_error_in_one_file_costs_only_that_file_and_is_not_recorded(library, music, songs, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "analyse", failing_on("1.wav", tasks.analyse, ZeroDivisionError()))
        report = library.index(music)
    (failure,) = report.failed
    assert failure.path == songs[1]
    assert "ZeroDivisionError" in failure.reason
    assert report.tracks == 2
    assert library.status().failed == []
    assert library.index().analysed == 1


@pytest.fixture
def crashed(library, music, songs, monkeypatch):
    """A library in which one file is recorded as having crashed its worker."""
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "analyse", failing_on("1.wav", tasks.analyse, WorkerLostError()))
        library.index(music)
    return library


def test_a_crash_on_one_file_is_remembered_as_the_reason(crashed):
    assert [problem.reason for problem in crashed.status().failed] == [faults.CRASHED]
    assert crashed.index().analysed == 0
    assert crashed.index(retry=True).analysed == 1


@pytest.mark.parametrize("recorded_by", [None, "another version"])
def test_what_another_timbrel_failed_on_is_tried_again(crashed, recorded_by):
    with closing(Store(crashed.folder)) as store:
        store.set_setting("reader", recorded_by)
    assert crashed.index().analysed == 1
    assert crashed.status().failed == []


def test_a_long_cause_keeps_its_end_and_one_line():
    text = describe(ImportError("advice\n" * 500 + "Original error was: no libblas"))
    assert "\n" not in text
    assert len(text) < 500
    assert text.endswith("no libblas")


def test_learn_keeps_scikit_learn_out_of_the_process_that_has_faiss(tmp_path):
    for name in ("nocturne", "fanfare"):
        shutil.copy(EXAMPLES / f"{name}.ogg", tmp_path)
    script = "import sys; from timbrel.search import Library; library = Library('library')\n"
    script += "library.index('.', jobs=1); library.learn(jobs=1)\n"
    script += "print('faiss' in sys.modules, 'sklearn' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["True", "False"], done.stderr
    assert Library(tmp_path / "library").status().dictionary == "learned"
