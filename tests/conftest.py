import os
import shutil

# As in the workers. With more threads, BLAS rounds differently, and is slow while other tests run.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pytest
from hypothesis import settings

from sounds import EXAMPLES, InlineWorkers
from timbrel.search import Library

os.environ["TIMBREL_TRACEBACK"] = "1"  # or the command would hide from the tests what it did not foresee
os.environ |= {"MPD_HOST": "127.0.0.1", "MPD_PORT": "1"}  # so that no test reaches the developer's own MPD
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
