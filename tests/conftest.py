import os
import runpy
import shutil
from pathlib import Path

# As in the workers. With more threads, BLAS rounds differently, and is slow while other tests run.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pytest
from hypothesis import settings

from sounds import EXAMPLES, InlineWorkers, tagged, tone, write
from timbrel.dsp.descriptors import DESCRIPTORS
from timbrel.search import Library

os.environ["TIMBREL_TRACEBACK"] = "1"  # or the command would hide from the tests what it did not foresee
os.environ |= {"MPD_HOST": "127.0.0.1", "MPD_PORT": "1"}  # so that no test reaches the developer's own MPD
os.environ["HF_HUB_OFFLINE"] = "1"  # so that no test downloads a Demucs model
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """The example pieces, indexed by real workers. Do not change it."""
    library = Library(tmp_path_factory.mktemp("examples"))
    library.index(EXAMPLES)
    return library


@pytest.fixture
def own_examples(examples, tmp_path, inline):
    """A copy of `examples` to change."""
    return Library(shutil.copytree(examples.folder, tmp_path / "own"))


@pytest.fixture
def inline(monkeypatch):
    monkeypatch.setattr("timbrel.indexer.workers.start.LocalWorkers", InlineWorkers)


@pytest.fixture
def library(tmp_path, inline):
    return Library(tmp_path / "library")


@pytest.fixture
def music(tmp_path):
    (tmp_path / "music").mkdir()
    return tmp_path / "music"


@pytest.fixture
def plug_in_descriptors(monkeypatch):
    """Return a function that adds the descriptors in `plugged_in` to the table, here and in later processes."""
    folder = Path(__file__).with_name("plugged_in")

    def plug_in():
        monkeypatch.syspath_prepend(folder)
        monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        runpy.run_path(str(folder / "sitecustomize.py"))

    shipped = list(DESCRIPTORS)
    yield plug_in
    DESCRIPTORS[:] = shipped


@pytest.fixture
def pitched_music(music):
    """Sounds whose pitch and touch are known. The pitches are those of bins of the spectrum."""
    count = len(tone(seconds=3))
    decay = np.exp(-(np.arange(count) % (count // 9)) / 250)
    write(music / "low.flac", tone(210, 3))
    write(music / "high.flac", tone(900, 3))
    write(music / "plucked.flac", tone(450, 3) * decay)
    write(music / "noise.flac", np.random.default_rng(0).uniform(-0.3, 0.3, count))
    write(music / "silence.flac", np.zeros(count))
    tagged(music / "retuned.flac", tone(210, 3), pitch="600,2 Hz")
    return music
