"""What the commands print, in each format."""

import csv
import io
import json
import os
import subprocess

import pytest
from PIL import Image

from sounds import (
    COMMAND,
    EXAMPLES,
    encode,
    posix_only,
    timbrel,
    tone,
)

FORMATS = ("table", "json", "csv", "m3u", "paths")
QUERIES = [
    ["find"],
    ["similar", "nocturne"],
    ["show", "nocturne"],
    ["export", "--neighbours", 2],
    ["instruments"],
    ["status"],
    ["passages", "--drums"],
    ["doubts"],
]


@pytest.mark.parametrize("query", QUERIES, ids=lambda query: query[0])
def test_every_query_has_every_format(examples, query):
    done = {form: timbrel(examples.folder, *query, "--format", form) for form in FORMATS}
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
    expected |= {"artists": ["Example Band"], "album": "Rock Sketches", "year": 2023}
    assert track.items() >= expected.items()
    assert set(track["instruments"]) < set(track["scores"])
    assert len(track["drum_segments"][0]) == 2


def test_show_draws_explains_and_plots(examples, tmp_path):
    out = timbrel(examples.folder, "show", "late drums", "--explain", "--plot", tmp_path / "a.png").stdout
    lane = next(line for line in out.splitlines() if line.startswith("drums")).split("|")[1]
    assert lane[: len(lane) // 3].isspace()
    assert " " not in lane[len(lane) * 3 // 5 : -4]
    assert all(analyser in out for analyser in ("network", "spectrum_match", "periodicity", "mfcc_gmm"))
    with Image.open(tmp_path / "a.png") as picture:
        before = picture.getpixel((400, 95))
        during = picture.getpixel((1100, 95))
    assert during[0] - during[2] > 80 > before[0] - before[2]


def test_no_match_is_an_empty_list_and_a_hint(examples):
    done = timbrel(examples.folder, "find", "zzz", "--format", "json")
    assert done.returncode == 0
    assert json.loads(done.stdout) == []
    assert "fewer" in done.stderr


def test_a_closed_pipe_is_no_error_message(examples):
    command = [COMMAND, "export", "-f", "json", "--library", examples.folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


@posix_only
def test_tags_and_names_stay_text(library, music):
    title = '=HYPERLINK("x") \x1b[2J[bold]\n/etc/passwd'
    encode(music / "a.flac", tone(), 16000, "flac", title=title, artist="@SUM(1)").rename(music / "line\nbreak.flac")
    library.index(music)
    out = {form: timbrel(library.folder, "find", "-f", form).stdout for form in FORMATS}
    assert json.loads(out["json"])[0]["title"] == title
    assert not any("\x1b" in text for text in [*out.values(), timbrel(library.folder, "show", 1).stdout])
    assert [text.count("\n") for text in out.values()] == [2, 3, 2, 3, 1]
    assert "[bold]" in out["table"]
    (row,) = csv.DictReader(io.StringIO(out["csv"]))
    assert row["title"][:2] == "'="
    assert row["artists"] == "'@SUM(1)"
    assert out["paths"].endswith("line%0Abreak.flac\n")
