"""An indexed folder for the tests that then change it."""

import pytest

from sounds import tone, write


@pytest.fixture
def songs(library, music):
    paths = [write(music / "a.flac", tone(220, 1.1)), write(music / "b.flac", tone(500, 2.5))]
    library.index(music)
    return paths
