"""Files that hold no data of their own are made again, and a read-only library shows all that it has."""

import json
import os
import shutil
import subprocess
from contextlib import closing

import pytest

from fixtures.write_library import unpack
from sounds import COMMAND, posix_only, timbrel
from timbrel.search import Library
from timbrel.store.database import Store


@pytest.mark.parametrize("name", ["indexer.lock", "library.db-shm", "vectors.faiss"])
@pytest.mark.parametrize("content", ["junk", "a database's start"])
def test_junk_in_a_helper_file_is_harmless(own_examples, name, content):
    before = own_examples.similar("nocturne")
    start = (own_examples.folder / "library.db").read_bytes()[:3000]
    (own_examples.folder / name).write_bytes(b"junk" * 9000 if content == "junk" else start)
    assert own_examples.index().tracks == 12
    assert own_examples.similar("nocturne") == before


def make_read_only(folder):
    for path in (*folder.iterdir(), folder):
        path.chmod(0o555)


def attempt(folder, *words):
    # Root ignores permissions unless it gives up that right.
    prefix = ["setpriv", "--bounding-set=-dac_override,-dac_read_search,-fowner"] if os.geteuid() == 0 else []
    return subprocess.run([*prefix, COMMAND, *words, "--library", folder], capture_output=True, text=True)


@posix_only
def test_a_read_only_library_is_searched(own_examples):
    folder = own_examples.folder
    (folder / "vectors.faiss").unlink()
    make_read_only(folder)
    before = sorted(folder.iterdir())
    assert attempt(folder, "similar", "chorale", "-n", "3", "-f", "paths").stdout.count(".ogg") == 3
    assert "cannot be written" in attempt(folder, "index").stderr
    assert sorted(folder.iterdir()) == before


@posix_only
@pytest.mark.parametrize("locked", ["the folder", "the database"])
def test_a_read_only_library_of_an_earlier_format_is_searched(tmp_path, locked):
    folder = tmp_path / "library"
    unpack(1, folder)
    before = (folder / "library.db").read_bytes()
    if locked == "the folder":
        make_read_only(folder)
    else:
        (folder / "library.db").chmod(0o444)
    assert len(json.loads(attempt(folder, "similar", "chorale", "--more", "piano", "-f", "json").stdout)) == 3
    assert len(json.loads(attempt(folder, "find", "--without", "choir", "-f", "json").stdout)) == 4
    assert len(json.loads(attempt(folder, "find", "--only", "piano", "-f", "json").stdout)) == 1
    status = json.loads(attempt(folder, "status", "-f", "json").stdout)
    assert status["format_version"] == 1
    assert status["outdated"] == 4
    assert attempt(folder, "verify").returncode == 0
    assert "cannot be written" in attempt(folder, "correct", "chorale", "--reset").stderr
    assert "cannot be written" in attempt(folder, "index").stderr
    assert (folder / "library.db").read_bytes() == before


@pytest.fixture
def snapshot(own_examples, tmp_path):
    """A copy of a library in use, whose last correction is only in its write-ahead log."""
    with closing(Store(own_examples.folder)):
        own_examples.correct("nocturne", add=["banjo"])
        copy = shutil.copytree(own_examples.folder, tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm"))
    make_read_only(copy)
    return copy


@posix_only
def test_a_read_only_library_shows_what_is_in_its_log(snapshot):
    before = {path: path.read_bytes() for path in snapshot.iterdir()}
    assert before[snapshot / "library.db-wal"]
    assert json.loads(attempt(snapshot, "show", "nocturne", "-f", "json").stdout)["corrections"] == {"banjo": True}
    assert attempt(snapshot, "verify").returncode == 0
    assert "cannot be written" in attempt(snapshot, "correct", "nocturne", "--reset").stderr
    assert {path: path.read_bytes() for path in snapshot.iterdir()} == before


@posix_only
def test_a_log_that_cannot_be_read_is_named(snapshot):
    (snapshot / "library.db-wal").chmod(0)
    done = attempt(snapshot, "find")
    assert done.returncode == 1
    assert done.stdout == ""
    assert "library.db-wal" in done.stderr


@posix_only
def test_a_library_on_a_full_disk_is_read(own_examples):
    import resource

    def no_file_grows():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    done = timbrel(own_examples.folder, "find", "-f", "paths", preexec_fn=no_file_grows)
    assert done.stdout.count(".ogg") == 12


def test_a_saved_folder_can_be_copied_over_one_whose_process_was_killed(own_examples, tmp_path):
    own_examples.correct("nocturne", add=["harp"])
    saved = shutil.copytree(own_examples.folder, tmp_path / "saved")
    own_examples.correct("chorale", add=["tuba"])
    with closing(Store(own_examples.folder)):
        own_examples.correct("nocturne", add=["banjo"])
        killed = shutil.copytree(own_examples.folder, tmp_path / "killed", ignore=shutil.ignore_patterns("*-shm"))
    assert (killed / "library.db-wal").stat().st_size
    shutil.copytree(saved, killed, dirs_exist_ok=True)
    assert Library(killed).show("nocturne").corrections == {"harp": True}
    Library(killed).verify()
