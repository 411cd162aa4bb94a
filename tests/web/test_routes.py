"""The JSON routes of a real server."""

import io
import os
import re
import socket
import zipfile
from urllib.parse import urlsplit

import httpx
import numpy as np
import pytest
import soundfile

from detected import THROUGHOUT, index_as
from duets import RATE, decibels, duet, perform
from fixtures.write_library import unpack
from sounds import NOT_UTF8, PROJECT, timbrel, tone, wait_for, write
from timbrel.dsp.scores.midi import write_midi
from timbrel.dsp.vocabulary import UNNAMED
from timbrel.search import Filters
from timbrel.web import audio, scans, stems, tracks
from timbrel.web.access import LARGEST_UPLOAD


@pytest.fixture
def api(address):
    with httpx.Client(base_url=address + "api", trust_env=False, timeout=60) as client:
        yield client


def route(collection, words):
    return f"tracks/{collection.show(words).track.id}"


def test_searches_agree_with_the_library(api, collection):
    def ids(path, **query):
        return [track["id"] for track in api.get(path, params=query or None).json()["tracks"]]

    filters = Filters(without=["piano"], drums=False)
    seed = route(collection, "chorale")
    wanted = [track.id for track in collection.find(filters=filters)]
    assert ids("tracks", without="piano", drums=False, offset=1, limit=2) == wanted[1:3]
    assert api.get("tracks?without=piano&drums=false&limit=1").json()["total"] == len(wanted)
    assert ids(f"{seed}/similar?from=2&to=9") == [track.id for track in collection.similar("chorale", start=2, end=9)]
    assert ids(f"{seed}/playlist", length=4) == [track.id for track in collection.playlist("chorale", length=4)]
    assert os.fsencode(f"odd {NOT_UTF8}.flac\n") in api.get("tracks?q=odd&format=m3u").content


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("tracks/99999", 404, "no track has the id"),
        ("tracks/..%2F..%2Fetc/audio", 404, "Not Found"),
        ("tracks/song.flac/audio", 422, "track"),
        ("tracks?instrument=pianno", 400, "piano"),
        ("tracks?limit=-1", 422, "limit"),
        ("tracks/1/similar?from=nan", 400, "passage"),
        ("splits/none", 404, "split the track again"),
    ],
)
def test_bad_requests_get_a_reason(api, path, status, words):
    answer = api.get(path)
    assert answer.status_code == status
    assert words in answer.json()["error"]


def test_a_playable_file_is_sent_as_it_is(api, collection):
    answer = api.get(route(collection, "chorale") + "/audio", headers={"Range": "bytes=100-199"})
    assert answer.status_code == 206
    assert answer.headers["content-type"] == "audio/ogg"
    assert answer.content == collection.show("chorale").track.path.read_bytes()[100:200]


def test_a_cue_track_is_converted_and_any_range_fits_the_whole(api, collection):
    path = route(collection, "second side") + "/audio"
    whole = api.get(path).content
    samples, rate = soundfile.read(io.BytesIO(whole))
    assert rate == 16000
    assert np.abs(samples - tone(330, 6)[:, None]).max() < 1e-3
    for asked, part in {"10-99": slice(10, 100), "200001-": slice(200001, None), "-7": slice(-7, None)}.items():
        assert api.get(path, headers={"Range": f"bytes={asked}"}).content == whole[part]
    assert api.get(path, headers={"Range": "bytes=99999999-"}).status_code == 416


def test_a_split_gives_samples_stems_and_a_mix(api, collection):
    if collection.show("duet").linked_score:  # one that a test of the page linked may fit better, and would stay
        collection.forget_score("duet")
    parts = perform(duet())[0]
    started = api.post(route(collection, "duet") + "/splits?name=../my.mid", content=write_midi(duet()))
    job = f"splits/{started.json()['id']}"
    wait_for(lambda: api.get(job).json()["state"] != "working")
    state = api.get(job).json()
    assert state["parts"] == ["flute", "cello", "residual"]
    assert state["rate"] == RATE
    assert collection.show("duet").linked_score == "my.mid"
    with zipfile.ZipFile(io.BytesIO(api.get(job + "/stems").content)) as archive:
        stems = np.stack([soundfile.read(archive.open(name))[0] for name in archive.namelist()])
    assert np.abs(stems.sum(axis=0) - parts.sum(axis=0)).max() < 1e-3
    chunk = np.frombuffer(api.get(job + "/samples?first=50000&count=100").content, "<f4")
    assert np.array_equal(chunk.reshape(3, 2, 100)[:, 1], stems[:, 50000:50100])
    mix, _ = soundfile.read(io.BytesIO(api.get(job + "/mix?mute=cello").content))
    assert decibels(mix, parts[0]) > 12
    assert api.delete(job).status_code == 204
    assert api.get(job).status_code == 404


def test_other_hosts_and_origins_are_refused(api, address):
    assert urlsplit(address).hostname == "127.0.0.1"
    for headers in ({"Host": "example.test"}, {"Origin": "http://example.test"}, {"Sec-Fetch-Site": "cross-site"}):
        assert api.get("status", headers=headers).status_code == 403
    assert api.post("tracks/1/corrections", json={"add": ["banjo"]}, headers={"Origin": "null"}).status_code == 403
    assert api.get("status", headers={"Host": "localhost:9", "Origin": "http://localhost:9"}).status_code == 200


def test_an_oversized_upload_is_refused_before_it_is_sent(address):
    with socket.create_connection(("127.0.0.1", urlsplit(address).port)) as connection:
        length = LARGEST_UPLOAD + 1
        connection.sendall(
            f"POST /api/tracks/1/splits HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n".encode()
        )
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_any_other_address_needs_the_token(serve, library):
    with serve(library, "--host", "0.0.0.0") as printed:
        parts = urlsplit(printed)
        with httpx.Client(base_url=f"http://127.0.0.1:{parts.port}", trust_env=False) as client:
            assert [client.get(path).status_code for path in ("/", "/api/status", "/?token=guess")] == [401] * 3
            bearer = {"Authorization": parts.query.replace("token=", "Bearer ")}
            assert client.get("/api/status", headers=bearer).status_code == 200
            assert client.get(f"/?q=a&{parts.query}").headers["location"] == "./?q=a"
            assert client.get("/api/status").status_code == 200


def test_only_this_machine_adds_a_folder_and_only_the_first(serve, library, music):
    write(music / "tone.flac", tone(300))
    token = "a-token-of-this-test"
    bearer = {"Authorization": f"Bearer {token}"}
    body = {"folder": str(music)}
    with serve(library, "--token", token) as printed, httpx.Client(headers=bearer, trust_env=False) as api:
        scan = printed.partition("?")[0] + "api/page/scan"
        for headers in ({"Host": "nas.test"}, {"X-Forwarded-For": "192.0.2.7"}, {"Forwarded": "for=192.0.2.7"}):
            assert not api.get(scan, headers=headers).json()["can_add"]
            assert api.post(scan, json=body, headers=headers).status_code == 403
        assert api.post(scan, json={"folder": "music"}).status_code == 400
        assert api.post(scan, json=body).status_code == 202
        wait_for(lambda: api.get(scan).json()["state"] == "ready")
        assert "timbrel index" in api.post(scan, json=body).json()["error"]
    assert library.count() == 1


def test_reading_does_not_change_the_revision_and_a_correction_does(serve, own_examples):
    with serve(own_examples) as address, httpx.Client(base_url=address + "api", trust_env=False) as api:
        before = api.get("page/revision").json()
        for path in ("tracks", "instruments", "tracks/1", "tracks/1/similar", "passages?only=drums", "status"):
            api.get(path).raise_for_status()
        assert api.get("page/revision").json() == before
        own_examples.correct(1, add=["banjo"])
        assert api.get("page/revision").json() != before


def test_a_port_in_use_gets_one_line(address, library):
    done = timbrel(library.folder, "serve", "--port", urlsplit(address).port)
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "--port" in done.stderr


def test_every_route_is_documented():
    manual = (PROJECT / "docs/web.md").read_text(encoding="utf-8")
    routes = [each for module in (audio, scans, stems, tracks) for each in module.router.routes]
    offered = {f"{method} {each.path}" for each in routes for method in each.methods}
    assert offered == set(re.findall(r"`([A-Z]+ /api/[^`]+)`", manual))


def test_an_outdated_library_answers_and_says_what_limits_it(serve, library):
    unpack(1, library.folder)
    with serve(library) as address, httpx.Client(base_url=address + "api", trust_env=False, timeout=60) as api:
        status = api.get("status").json()
        assert status["outdated"] == 4
        assert "timbrel index" in status["advice"]
        for path in ("instruments", "tracks/2?explain=true", "tracks/2/playlist?to=1"):
            assert api.get(path).status_code == 200
        assert api.get("tracks/2/similar").json()["notice"] is None
        assert "choir" in api.get("tracks/2/similar?more=choir").json()["notice"]
        assert "choir" in api.get("tracks?instrument=choir").json()["notice"]
        assert "choir" in api.post("tracks/2/corrections", json={"add": ["choir"]}).json()["instruments"]


def test_only_goes_by_sound_without_a_name_and_never_shows_it(serve, library, music):
    index_as(library, music, bare={"drums": THROUGHOUT}, melody={"drums": THROUGHOUT, UNNAMED: [(0, 12)]})
    with serve(library) as address, httpx.Client(base_url=address + "api", trust_env=False, timeout=60) as api:
        (passage,) = api.get("passages?only=drums&q=melody").json()["tracks"]
        assert (passage["from"], passage["to"]) == (12, 20)
        assert UNNAMED not in api.get(route(library, "melody")).raise_for_status().text
