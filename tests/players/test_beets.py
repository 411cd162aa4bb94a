"""The plugin, in the real beets."""

import os
import re
import shutil
import subprocess

import mutagen
import numpy as np
import pytest

from sounds import EXAMPLES, PROJECT, posix_only, program, tagged
from timbrel.search import Library

MANUAL = (PROJECT / "docs/beets.md").read_text(encoding="utf-8")
pytestmark = posix_only


@pytest.fixture
def beet(tmp_path):
    """Give a function that runs a shell's line with a new beets, whose inbox has three pieces and some noise."""
    folder = os.path.dirname(program("beet"))
    (tmp_path / "inbox").mkdir()
    for name in ("open-road", "late-drums", "nocturne"):
        shutil.copy(EXAMPLES / f"{name}.ogg", tmp_path / "inbox")
    tagged(tmp_path / "inbox/hiss.flac", np.random.default_rng(0).uniform(-0.1, 0.1, 80000), title="Hiss")
    environment = os.environ | {
        "BEETSDIR": str(tmp_path),
        "HOME": str(tmp_path),
        "TIMBREL_LIBRARY": str(tmp_path / "heard"),
        "PATH": os.pathsep.join([folder, os.environ["PATH"]]),
    }

    def run(line, settings="plugins: timbrel", status=0):
        (tmp_path / "config.yaml").write_text(f"directory: {tmp_path}/my music\n{settings}\n")
        done = subprocess.run(line, shell=True, env=environment, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
        return done.stdout + done.stderr

    return run


def titles(beet, query):
    return set(beet(f"beet ls -f '$title' {query}").splitlines())


def test_the_fields_are_typed_and_follow_the_library(beet, tmp_path):
    beet("beet import --noautotag --singletons inbox")
    files = {path: path.read_bytes() for path in (tmp_path / "my music").rglob("*.*") if path.is_file()}
    assert "updated 1 of 1" in beet("beet timbrel Nocturne")
    assert "updated 3 of 4" in beet("beet timbrel")
    assert "updated 0 of 4" in beet("beet timbrel")
    assert titles(beet, "timbrel_instruments:guitar timbrel_drums:true timbrel_tempo:100..115") == {"Open Road"}
    assert titles(beet, "timbrel_instruments:piano timbrel_energy:..0.35 timbrel_drum_share:0") == {"Nocturne"}
    assert titles(beet, "timbrel_instruments:pia") == titles(beet, "'timbrel_key:B major'") == set()
    assert titles(beet, "timbrel_key:Eb") == {"Nocturne"}
    assert titles(beet, "timbrel_key:major bpm:0") == {"Nocturne", "Open Road"}

    library = Library(tmp_path / "heard")
    assert [folder.path for folder in library.status().folders] == [tmp_path / "my music"]
    library.correct("open road", descriptors={"tempo": None})
    next(path for path in files if "Hiss" in path.name).unlink()
    assert "skipped" in beet("beet timbrel")
    assert titles(beet, "timbrel_tempo:0..") == {"Late Drums", "Nocturne"}
    assert all(path.read_bytes() == data for path, data in files.items() if path.exists())


def test_only_empty_fields_are_filled_and_only_beets_writes_them(beet, tmp_path):
    beet("beet import --noautotag --nocopy inbox; beet modify --yes --nowrite --nomove Late bpm=61")
    beet("beet timbrel --fill")
    listed = beet("beet ls -f '$title $bpm $initial_key'").splitlines()
    assert {"Open Road 108 A", "Late Drums 61 Em", "Hiss 0 "} <= set(listed)
    assert titles(beet, "'initial_key:D#'") == {"Nocturne"}
    assert "bpm" not in mutagen.File(tmp_path / "inbox/open-road.ogg")
    beet("beet write")
    assert mutagen.File(tmp_path / "inbox/open-road.ogg")["bpm"] == ["108"]


def test_the_manual_s_settings_analyse_each_import_and_fill_a_smart_playlist(beet, tmp_path):
    settings = re.findall("```yaml\n(.*?)```", MANUAL, re.DOTALL)[-1]
    beet("beet import --noautotag inbox; beet splupdate", settings)
    assert "Nocturne" in (tmp_path / "playlists/calm.m3u").read_text()
    assert "Road" not in (tmp_path / "playlists/calm.m3u").read_text()
    for block in re.findall("```sh\n(.*?)```", MANUAL, re.DOTALL):
        assert beet(f"set -e\n{block}", settings)


def test_a_fault_gets_one_line_and_spoils_no_import(beet, tmp_path):
    (tmp_path / "file").touch()
    settings = f"plugins: timbrel\ntimbrel: {{auto: yes, library: {tmp_path}/file}}"
    assert "then run `beet timbrel`" in beet("beet import --noautotag inbox", settings)
    assert len(titles(beet, "")) == 4
    assert beet("beet timbrel", settings, status=1).count("\n") == 1
