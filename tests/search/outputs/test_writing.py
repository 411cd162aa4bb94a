"""An output replaces no file that appears during the work, unless that was allowed."""

import errno
import os
import subprocess
import sys

import pytest

from duet_files import SCORE, WHOLE
from duets import RATE
from sounds import write
from timbrel.dsp.scores.midi import write_midi
from timbrel.search import TimbrelError
from timbrel.search.connection import open_store
from timbrel.search.outputs import partial_files
from timbrel.search.outputs.writing import Outputs


@pytest.fixture
def song(music):
    (music / "duet.mid").write_bytes(write_midi(SCORE))
    return write(music / "duet.wav", WHOLE, RATE)


@pytest.fixture
def store(library):
    with open_store(library.folder) as opened:
        yield opened


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("command", ["align", "stems", "remix"])
def test_a_file_that_appears_during_a_command_is_kept(library, song, out, command):
    target = out / "cello.wav"
    arguments = {"align": {"save": target}, "stems": {"out": out}, "remix": {"out": target}}[command]
    with pytest.raises(TimbrelError, match="add `overwrite=True`"):
        getattr(library, command)(song, **arguments, progress=lambda _: target.write_bytes(b"mine"))
    assert contents(out) == {"cello.wav": b"mine"}


def test_overwrite_replaces_a_file_that_appears_but_not_music(library, song, out):
    target = out / "mix.wav"
    library.remix(song, target, overwrite=True, progress=lambda _: target.write_bytes(b"mine"))
    assert target.stat().st_size > len(WHOLE)
    with pytest.raises(TimbrelError, match="never written to"):
        library.remix(song, target, overwrite=True, progress=lambda _: target.write_bytes(song.read_bytes()))
    assert contents(out) == {"mix.wav": song.read_bytes()}


def test_of_two_writers_the_first_to_finish_keeps_the_name(store, out):
    with pytest.raises(TimbrelError, match="exists"), Outputs(store, [out / "a"], overwrite=False).writing() as (slow,):
        slow.write_bytes(b"slow")
        with Outputs(store, [out / "a"], overwrite=False).writing() as (quick,):
            quick.write_bytes(b"quick")
    assert contents(out) == {"a": b"quick"}


@pytest.mark.parametrize("has_hard_links", [True, False])
def test_a_name_that_is_taken_at_the_last_moment_is_not_replaced(out, monkeypatch, has_hard_links):
    def refuse(*paths):
        raise OSError(errno.EPERM, "as on FAT")

    if not has_hard_links:
        monkeypatch.setattr(os, "link", refuse)
    (out / "taken").write_bytes(b"mine")
    (out / "partial").write_bytes(b"new")
    with pytest.raises(FileExistsError):
        partial_files.name_if_free(out / "partial", out / "taken")
    partial_files.name_if_free(out / "partial", out / "free")
    assert (out / "taken").read_bytes() == b"mine"
    assert (out / "free").read_bytes() == b"new"


def test_what_a_killed_command_left_is_removed_by_the_next(store, out):
    leave = (
        "import pathlib, sys, timbrel.search.outputs.partial_files as p; p.path_for(pathlib.Path(sys.argv[1])).touch()"
    )
    subprocess.run([sys.executable, "-c", leave, out / "a"], check=True)
    with Outputs(store, [out / "a"], overwrite=False).writing() as (partial,):
        partial.write_bytes(b"whole")
    assert contents(out) == {"a": b"whole"}
