"""What a newcomer reads in the terminal."""

import re
from dataclasses import replace

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from sounds import example, timbrel, write
from timbrel.cli import progress
from timbrel.cli.main import build_app
from timbrel.cli.output import print_track_table
from timbrel.search import Progress


@pytest.mark.parametrize("command", ["", *get_command(build_app()).commands])
def test_help_is_whole_and_free_of_python(command):
    text = CliRunner().invoke(build_app(command), [*command.split(), "--help"], terminal_width=78).output
    assert text.startswith("Usage: ")
    assert not re.search(r"[a-z]\.\.\.|[{}]|<(list|str|Path)|x[<>]=", text)


def test_a_long_artist_leaves_room_for_the_title(examples, monkeypatch, capsys):
    track = examples.similar("nocturne")[0]
    track = replace(
        track, title="Concerto in D: II. Largo", artists=["The Orchestra of " + "X" * 70], similarity=-0.001
    )
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    print_track_table([track])
    header, row = capsys.readouterr().out.splitlines()
    assert "drum time" in header
    assert " 0.00   Concerto in D: II." in row
    assert len(row) <= 80


@pytest.mark.parametrize(
    "columns, words, expected",
    [
        (80, ["find"], set()),
        (80, ["find", "--min-tempo", "90", "--sort", "-energy"], {"tempo", "energy"}),
        (80, ["playlist", "nocturne", "--dj"], {"tempo", "key"}),
        (120, ["find"], {"tempo", "key", "energy"}),
    ],
)
def test_a_narrow_terminal_shows_the_descriptors_asked_for(examples, monkeypatch, capsys, columns, words, expected):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setenv("TIMBREL_LIBRARY", str(examples.folder))
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    build_app(words[0])(words, prog_name="timbrel", standalone_mode=False)
    headings = capsys.readouterr().out.splitlines()[0].split()
    assert set(headings) & {"tempo", "key", "energy"} == expected


def test_lists_name_their_seed_and_say_when_they_fall_short(examples):
    assert "compared with Example Chamber Players - Nocturne" in timbrel(examples.folder, "similar", "nocturne").stderr
    assert "short of 45:00" in timbrel(examples.folder, "playlist", "nocturne", "--duration", "45:00").stderr
    assert "short" not in timbrel(examples.folder, "playlist", "nocturne", "--duration", "1:30").stderr


def test_a_shuffled_list_says_how_to_get_it_again(examples):
    first = timbrel(examples.folder, "find", "--shuffle")
    assert timbrel(examples.folder, "find", *re.search(r"--seed \d+", first.stderr)[0].split()).stdout == first.stdout


def test_piped_progress_has_no_gaps(monkeypatch, capsys):
    monkeypatch.setattr(progress, "LOG_SECONDS", -1)
    monkeypatch.setattr(progress, "SETTLING_SECONDS", -1)
    with progress.progress_display() as log:
        log(Progress("Separating", 0, None, 0.99))
        log(Progress("Aligning", 0))
    assert capsys.readouterr().err == "Separating: 99%\nAligning\n"


def test_teaching_says_what_it_found(own_examples, tmp_path):
    out = timbrel(own_examples.folder, "teach", "Keyboard", write(tmp_path / "a.wav", example("nocturne"))).stdout
    assert re.search(r"keyboard was found in \d+ tracks?; the most probable:\n.*\n.*Nocturne", out)
