"""The bridge before a stand-in for Navidrome: made-up paths, users who see less, and a server that fails."""

import contextlib
import json
import shutil
from xml.etree import ElementTree

import httpx
import pytest

from servers import Navidrome, running
from sounds import timbrel
from timbrel.search import Library

XMLNS = "{http://subsonic.org/restapi}"


@contextlib.contextmanager
def bridged(examples, folder, *options):
    server = Navidrome(examples.find())
    library = Library(shutil.copytree(examples.folder, folder / "library"))
    with (
        running(library, "bridge", "--port", 0, *options, **server.environment) as process,
        httpx.Client(base_url=process.stdout.readline().strip(), trust_env=False, timeout=60) as server.bridge,
    ):
        yield server
    server.stop()
    assert "secret" not in process.said


@pytest.fixture(scope="module")
def server(examples, tmp_path_factory):
    with bridged(examples, tmp_path_factory.mktemp("bridge")) as server:
        yield server


def fields(user="me", **more):
    return {"u": user, "p": f"{user}'s secret", "v": "1.16.1", "c": "test", **more}


def call(server, method, user="me", **more):
    return server.bridge.get(f"rest/{method}", params=fields(user, f="json", **more)).json()["subsonic-response"]


def ids(tracks):
    return [f"s{track.id}" for track in tracks]


def test_sonic_similarity_in_json_jsonp_and_xml_by_get_and_post(examples, server):
    nearest = examples.similar(1, limit=3)
    answer = call(server, "getSonicSimilarTracks", id="s1", count=3)
    assert answer["sonicMatch"] == [
        {"entry": server.songs[f"s{track.id}"], "similarity": track.similarity} for track in nearest
    ]
    padded = server.bridge.get(
        "rest/getSonicSimilarTracks", params=fields(id="s1", count=3, f="jsonp", callback="show")
    )
    assert json.loads(padded.text.removeprefix("show(").removesuffix(")"))["subsonic-response"] == answer
    assert padded.headers["access-control-allow-origin"] == "*"
    root = ElementTree.fromstring(
        server.bridge.post("rest/getSonicSimilarTracks.view", data=fields(id="s1", count=3)).content
    )
    entries = root.findall(f"{XMLNS}sonicMatch/{XMLNS}entry")
    assert (root.get("status"), [entry.get("id") for entry in entries]) == ("ok", ids(nearest))
    assert (entries[0].get("isDir"), entries[0].find(f"{XMLNS}genres").get("name")) == ("false", "A & B")


def test_a_path_goes_from_one_song_to_the_other(examples, server):
    path = call(server, "findSonicPath", startSongId="s1", endSongId="s8", count=5)["sonicMatch"]
    assert [match["entry"]["id"] for match in path] == ids(examples.playlist(1, 8, length=5))
    assert path[0]["similarity"] == pytest.approx(1, abs=0.01)
    assert all(0 <= match["similarity"] <= 1 for match in path)


def test_the_extension_joins_the_server_s_own(server):
    root = ElementTree.fromstring(server.bridge.get("rest/getOpenSubsonicExtensions.view").content)
    listed = [(each.get("name"), each.findtext(f"{XMLNS}versions")) for each in root]
    assert (root.get("openSubsonic"), listed) == ("true", [("formPost", "1"), ("sonicSimilarity", "1")])


def test_a_user_gets_only_the_songs_that_the_server_shows_them(examples, server):
    nearest = ids(examples.similar(1))
    server.hidden = {nearest[0], nearest[2]}
    for user, wanted in (("me", nearest[:3]), ("guest", [nearest[1], *nearest[3:5]])):
        mix = call(server, "getSimilarSongs", user, id="s1", count=3)["similarSongs"]["song"]
        assert [song["id"] for song in mix] == wanted
    assert call(server, "getSimilarSongs", "guest", id=nearest[0])["error"]["code"] == 70


@pytest.mark.parametrize(("given", "code"), [({}, 10), ({"id": "nothing"}, 70), ({"id": "s1", "p": "wrong"}, 40)])
@pytest.mark.parametrize("method", ["getSimilarSongs", "getSimilarSongs2", "getSonicSimilarTracks"])
def test_wrong_calls_get_the_protocol_s_errors(server, method, given, code):
    assert call(server, method, **given)["error"]["code"] == code


def test_nothing_of_one_client_or_of_a_proxy_s_trust_reaches_the_server(server):
    call(server, "ping")
    server.bridge.cookies.clear()
    server.bridge.get("rest/ping.view?u=other&x=%2F+%c3", headers={"Remote-User": "me", "X-Forwarded-For": "10.0.0.1"})
    path, headers = next(request for request in reversed(server.requests) if "u=other" in request[0])
    assert path == "/music/rest/ping.view?u=other&x=%2F+%c3"
    assert (headers["cookie"], headers["remote-user"], headers.get_all("x-forwarded-for")) == (
        None,
        None,
        ["127.0.0.1"],
    )
    assert server.bridge.get("rest/%2e%2e/%2e%2e/other").status_code == 400


def test_a_slow_server_and_one_that_is_down(examples, tmp_path):
    with bridged(examples, tmp_path, "--timeout", 1) as server:
        server.delay = 3
        assert "too slow" in call(server, "getSimilarSongs", id="s1")["error"]["message"]
        server.stop()
        assert call(server, "getSong", id="s1")["error"]["code"] == 0
        assert ElementTree.fromstring(server.bridge.get("rest/stream.view").content).get("status") == "failed"


@pytest.mark.parametrize(
    ("name", "value", "remedy"),
    [
        ("URL", "", "http://nas:4533"),
        ("URL", "http://me:hunter2@127.0.0.1", "no user"),
        ("PASSWORD", "hunter2", "not let me in"),
    ],
)
def test_a_wrong_account_is_one_line_without_the_password(examples, server, name, value, remedy):
    done = timbrel(
        examples.folder, "bridge", "--port", 0, env=server.environment | {f"TIMBREL_SUBSONIC_{name}": value}, timeout=60
    )
    assert (done.returncode, remedy in done.stderr, "hunter2" in done.stderr, done.stderr.count("\n")) == (
        1,
        True,
        False,
        1,
    )
