"""`--verbose` says what a service does, and never gives a secret away."""

import json
import shutil
import subprocess
import sys

import httpx

from servers import Mpd, Navidrome, running
from sounds import EXAMPLES, timbrel, tone, wait_for, write
from timbrel import Library


def test_the_page_logs_requests_and_errors_but_not_its_token(examples):
    token = "a-long-and-secret-token"
    with (
        running(examples, "--verbose", "serve", "--port", 0, "--no-open", "--token", token) as process,
        httpx.Client(base_url=process.stdout.readline().partition("?")[0], trust_env=False, timeout=60) as page,
    ):
        page.get(f"token={token}")
        page.get(f"?token={token}")
        page.get("api/tracks/999")
        page.get("two%0Alines")
    assert "GET /api/tracks/999: 404" in process.said
    assert "no track has the id 999" in process.said
    assert "GET /two lines: 404" in process.said
    assert "secret" not in process.said


def test_the_bridge_logs_calls_but_no_login(examples, tmp_path):
    server = Navidrome(examples.find())
    library = Library(shutil.copytree(examples.folder, tmp_path / "library"))
    login = {"u": "me", "p": "me's secret", "v": "1.16.1", "c": "test", "id": "s1"}
    with (
        running(library, "-v", "bridge", "--port", 0, **server.environment) as process,
        httpx.Client(base_url=process.stdout.readline().strip(), trust_env=False, timeout=60) as bridge,
    ):
        bridge.get("rest/getSimilarSongs", params=login)
        bridge.get("rest/getSimilarSongs", params=login | {"p": "a wrong secret"})
        bridge.post("rest/getSong", data=login)
        server.stop()
        bridge.get("rest/getSong", params=login)
    for record in ("getSimilarSongs answered", "failed with error 40", "passed on getSong", "cannot be reached"):
        assert record in process.said
    assert "secret" not in process.said


def test_the_radio_logs_what_it_queues_but_not_the_password(examples, tmp_path):
    with Mpd(tmp_path, EXAMPLES, 'password "hunter2@read,add,control"') as server:
        server.client.password("hunter2")
        server.client.update()
        wait_for(lambda: "updating_db" not in server.client.status())
        environment = server.environment | {"MPD_HOST": "hunter2@127.0.0.1"}
        with running(examples, "-v", "radio", "nocturne", "--ahead", 1, **environment) as process:
            wait_for(lambda: server.client.status()["state"] == "play")
    assert "connected to MPD" in process.said
    assert f"as {examples.similar('nocturne')[0].path.name}" in process.said
    assert "hunter2" not in process.said


def test_a_program_that_sets_up_no_logging_sees_none(tmp_path, music):
    (music / "broken.mp3").write_bytes(b"no audio" * 100)
    program = "import sys, timbrel; assert timbrel.Library(sys.argv[1]).index(sys.argv[2], jobs=1).failed"
    done = subprocess.run([sys.executable, "-P", "-c", program, tmp_path / "library", music], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


def test_an_index_logs_its_stages_files_and_totals_only_if_asked(tmp_path, music):
    write(music / "good.flac", tone())
    (music / "bro\N{RIGHT-TO-LEFT OVERRIDE}ken.mp3").write_bytes(b"no audio" * 100)
    done = timbrel(
        tmp_path / "library", "index", music, "--jobs", 1, "--verbose", "--format", "json", env={"PYTHONUTF8": "1"}
    )
    for record in ("Listening: 2 to do", "good.flac", "bro\ufffdken.mp3 failed: ", "1 analysed, 1 failed"):
        assert record in done.stderr
    assert json.loads(done.stdout)["analysed"] == 1
    assert timbrel(tmp_path / "library", "index").stderr == ""
