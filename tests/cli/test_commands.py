"""The command line: usage, exit codes, completion, start-up and its manual."""

import os
import re
import subprocess
from importlib.metadata import version

import pytest
import typer

from sounds import COMMAND, EXAMPLES, PROJECT, timbrel
from timbrel.cli.flags import with_flags
from timbrel.cli.main import build_app
from timbrel.cli.wildcards import expand_wildcards


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["find"], 0, "timbrel index"),
        (["similar", "song"], 1, "timbrel index"),
        (["index"], 1, "timbrel index FOLDER"),
        (["index", "/no/such/folder"], 1, "does not exist"),
        (["find", "-i", "chello"], 1, '"cello"'),
        (["learn"], 1, "timbrel index"),
    ],
)
def test_an_empty_library_gets_one_line(tmp_path, words, status, message):
    done = timbrel(tmp_path / "library", *words)
    assert done.returncode == status
    assert done.stdout == ""
    assert done.stderr.count("\n") == 1
    assert message in done.stderr
    assert not (tmp_path / "library").exists()


@pytest.mark.parametrize(
    "words",
    [
        ["find", "--limit", "-1"],
        ["find", "--min-duration", "soon"],
        ["stems"],
        ["correct", "a"],
        ["index", "--poll", "1"],
    ],
)
def test_wrong_usage_exits_with_2(examples, words):
    assert timbrel(examples.folder, *words).returncode == 2


def test_wildcards_are_expanded_as_a_shell_would(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("Live [2004] a", "Live [2004] b", "Live 2 c"):
        (tmp_path / name).mkdir()
    typed = ["index", "Live [2004]*", "--exclude", "Live*", "nothing?", "~"]
    expanded = ["index", "Live [2004] a", "Live [2004] b", "--exclude", "Live*", "nothing?", os.path.expanduser("~")]
    assert expand_wildcards(typed) == expanded


@pytest.mark.parametrize("words", [["--help"], ["status"], ["find", "-i", "piano"], ["show", "nocturne"], ["index"]])
def test_light_commands_import_no_numerical_library(examples, words):
    done = subprocess.run(
        [COMMAND, "--library", examples.folder, *words],
        env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"},
        capture_output=True,
        text=True,
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "faiss", "av", "onnxruntime", "sklearn"}


def test_every_command_and_option_is_documented():
    manual = "".join(path.read_text(encoding="utf-8") for path in (PROJECT / "docs").glob("*.md"))
    for name, command in typer.main.get_command(build_app()).commands.items():
        assert f"timbrel {name}" in manual
        for option in command.params:
            for flag in option.opts + option.secondary_opts:
                assert not flag.startswith("--") or flag in manual, f"{name} {flag}"


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("pl", ["playlist"]),
        ("find --instrument vio", ["violin", "viola"]),
        ("similar x --less 'french h", ["french horn"]),
    ],
)
def test_the_shell_completes_commands_and_instruments(examples, typed, offered):
    word_count = len(typed.replace("french h", "h").split())  # the quoted words are one
    words = {"COMP_WORDS": f"timbrel {typed}", "COMP_CWORD": str(word_count)}
    done = timbrel(examples.folder, env={"_TIMBREL_COMPLETE": "complete_bash", **words})
    assert done.stdout.splitlines() == offered


def test_the_version_and_the_status_name_the_format_and_the_model(examples):
    status = examples.status()
    lines = [f"timbrel {version('timbrel')}", f"library format {status.format_version}", f"model {status.model}"]
    assert timbrel(examples.folder, "--version").stdout.splitlines() == lines
    assert f"model       {status.model}\n" in timbrel(examples.folder, "status").stdout


def test_help_groups_the_commands_by_job(examples):
    sections = timbrel(examples.folder, "--help").stdout.split("\n\n")
    (listening,) = [section for section in sections if section.startswith("Listen:")]
    assert re.findall(r"^  (\w+)", listening, re.MULTILINE) == ["serve", "radio", "bridge"]


def test_the_command_names_flags_where_the_api_names_arguments(examples):
    assert "filter with --folder\n" in timbrel(examples.folder, "show", EXAMPLES).stderr
    message = 'add `overwrite=True`, or `instruments="french horn"` with `method="auto"`; see `timbrel find`'
    assert (
        with_flags(message) == 'add --overwrite, or --instrument "french horn" with --method auto; see `timbrel find`'
    )
