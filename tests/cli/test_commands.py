import csv
import io
import json
import os
import subprocess

import pytest
import typer
from PIL import Image

from sounds import COMMAND, EXAMPLES, PROJECT, encode, posix_only, timbrel, tone
from timbrel.cli.main import build_app
from timbrel.cli.wildcards import expand_wildcards

QUERIES = [
    ["find"],
    ["similar", "nocturne"],
    ["show", "nocturne"],
    ["export", "--neighbours", 2],
    ["instruments"],
    ["status"],
]


@pytest.mark.parametrize("query", QUERIES, ids=lambda query: query[0])
def test_every_query_has_every_format(examples, query):
    done = {
        form: timbrel(examples.folder, *query, "--format", form) for form in ("table", "json", "csv", "m3u", "paths")
    }
    assert [each.returncode for each in done.values()] == [0] * 5
    assert json.loads(done["json"].stdout)
    rows = list(csv.reader(io.StringIO(done["csv"].stdout)))
    assert len(rows) > 1
    assert len({len(row) for row in rows}) == 1
    assert done["m3u"].stdout.startswith("#EXTM3U\n")
    paths = done["paths"].stdout.splitlines()
    assert paths == [line for line in done["m3u"].stdout.splitlines() if not line.startswith("#")]
    assert all(map(os.path.isfile, paths))
    assert bool(paths) == (query != ["status"])


def test_a_track_has_its_fields(examples):
    (track,) = json.loads(timbrel("unused", "--library", examples.folder, "find", "late", "-f", "json").stdout)
    expected = {"path": str(EXAMPLES / "late-drums.ogg"), "start": 0, "duration": 25.25, "title": "Late Drums"}
    assert track.items() >= (expected | {"artists": ["Example Band"], "album": "Rock Sketches", "year": 2023}).items()
    assert set(track["instruments"]) < set(track["scores"])
    assert len(track["drum_segments"][0]) == 2


def test_show_draws_explains_and_plots(examples, tmp_path):
    out = timbrel(examples.folder, "show", "late drums", "--explain", "--plot", tmp_path / "a.png").stdout
    lane = next(line for line in out.splitlines() if line.startswith("drums")).split("|")[1]
    assert lane[: len(lane) // 3].isspace()
    assert " " not in lane[len(lane) // 2 : -4]
    assert all(analyser in out for analyser in ("network", "spectrum_match", "periodicity", "mfcc_gmm"))
    with Image.open(tmp_path / "a.png") as picture:
        before, during = (picture.getpixel((x, 95)) for x in (400, 1100))
    assert during[0] - during[2] > 80 > before[0] - before[2]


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
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (status, "", 1)
    assert message in done.stderr
    assert not (tmp_path / "library").exists()


@pytest.mark.parametrize(
    "words", [["find", "--limit", "-1"], ["find", "--min-duration", "soon"], ["similar"], ["correct", "a"]]
)
def test_wrong_usage_exits_with_2(examples, words):
    assert timbrel(examples.folder, *words).returncode == 2


def test_no_match_is_an_empty_list_and_a_hint(examples):
    done = timbrel(examples.folder, "find", "zzz", "--format", "json")
    assert (done.returncode, json.loads(done.stdout)) == (0, [])
    assert "fewer" in done.stderr


def test_a_closed_pipe_is_no_error_message(examples):
    with subprocess.Popen(
        [COMMAND, "export", "-f", "json", "--library", examples.folder], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_wildcards_are_expanded_as_a_shell_would(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("Live [2004] a", "Live [2004] b", "Live 2 c"):
        (tmp_path / name).mkdir()
    typed = ["index", "Live [2004]*", "--exclude", "Live*", "nothing?", "~"]
    expanded = ["index", "Live [2004] a", "Live [2004] b", "--exclude", "Live*", "nothing?", os.path.expanduser("~")]
    assert expand_wildcards(typed) == expanded


@posix_only
def test_tags_and_names_stay_text(library, music):
    title = '=HYPERLINK("x") \x1b[2J[bold]\n/etc/passwd'
    encode(music / "a.flac", tone(), 16000, "flac", title=title, artist="@SUM(1)").rename(music / "line\nbreak.flac")
    library.index(music)
    out = {
        form: timbrel(library.folder, "find", "-f", form).stdout for form in ("table", "json", "csv", "m3u", "paths")
    }
    assert json.loads(out["json"])[0]["title"] == title
    assert not any("\x1b" in text for text in [*out.values(), timbrel(library.folder, "show", 1).stdout])
    assert [text.count("\n") for text in out.values()] == [2, 3, 2, 3, 1]
    assert "[bold]" in out["table"]
    (row,) = csv.DictReader(io.StringIO(out["csv"]))
    assert (row["title"][:2], row["artists"]) == ("'=", "'@SUM(1)")
    assert out["paths"].endswith("line%0Abreak.flac\n")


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
