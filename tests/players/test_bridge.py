"""The bridge before a stand-in for Navidrome: made-up paths, users who see less, and a server that fails."""

import contextlib
import json
import shutil
from xml.etree import ElementTree

import httpx
import pytest

from servers import Navidrome, Reply, refusal, running, subsonic_body
from sounds import timbrel
from timbrel.search import Filters, Library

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
def shared_server(examples, tmp_path_factory):
    with bridged(examples, tmp_path_factory.mktemp("bridge")) as server:
        call(server, "getSimilarSongs", id="s1")  # waits until the songs are matched
        yield server


@pytest.fixture
def server(shared_server):
    yield shared_server
    shared_server.reset()


@pytest.fixture(scope="module")
def strict_server(examples, tmp_path_factory):
    """Its bridge has a filter, and a proxy on another machine."""
    with bridged(examples, tmp_path_factory.mktemp("strict"), "--no-drums", "--proxy", "192.0.2.0/24") as server:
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


def path_ids(server, start, end, count):
    path = call(server, "findSonicPath", startSongId=start, endSongId=end, count=count)["sonicMatch"]
    return [match["entry"]["id"] for match in path]


@pytest.mark.parametrize("count", [0, 2, 3, 5])
def test_a_path_from_a_song_to_itself_returns_to_it(server, count):
    path = path_ids(server, "s1", "s1", count)
    assert (path[0], path[-1], len(path), len(set(path))) == ("s1", "s1", max(2, count), max(2, count) - 1)


def test_a_path_ends_on_a_copy_of_its_start(server, monkeypatch):
    monkeypatch.setitem(server.songs, "copy", server.songs["s1"] | {"id": "copy"})
    assert path_ids(server, "s1", "copy", 4)[::3] == ["s1", "copy"]


def test_a_path_keeps_its_ends_though_the_filters_exclude_them(examples, strict_server):
    start, end, *_ = ids(examples.find(filters=Filters(drums=True)))
    path = path_ids(strict_server, start, end, 4)
    assert (len(path), path[0], path[-1]) == (4, start, end)
    assert set(path[1:-1]) <= set(ids(examples.find(filters=Filters(drums=False))))


@pytest.mark.parametrize(
    ("method", "seed"),
    [
        ("getSimilarSongs", "al-1"),
        ("getSimilarSongs", "al-2"),
        ("getSimilarSongs", "ar-1"),
        ("getSimilarSongs2", "al-1"),
    ],
)
def test_a_server_that_reads_only_an_id_s_number(examples, server, method, seed):
    """As on gonic, where al-2 is a folder that holds the album al-1."""
    album = [server.songs[song] for song in ("s5", "s6")]
    answers = {
        ("getSong", "1"): {"song": server.songs["s1"]},
        ("getSong", "2"): {"song": server.songs["s2"]},
        ("getAlbum", "1"): {"album": {"id": "al-1", "song": album if seed != "ar-1" else [server.songs["s1"]]}},
        ("getAlbum", "2"): {"album": {"id": "al-2"}},
        ("getAlbum", "3"): {"album": {"id": "al-3", "song": album}},
        ("getArtist", "1"): {"artist": {"id": "ar-1", "album": [{"id": "al-3" if seed == "ar-1" else "al-2"}]}},
        ("getMusicDirectory", "1"): {"directory": {"id": "al-1", "child": album}},
        ("getMusicDirectory", "2"): {"directory": {"id": "al-2", "child": [{"id": "al-1", "isDir": True}]}},
    }
    server.intercept = lambda request: answers.get((request.method, request.given.get("id", "").partition("-")[2]))
    mix = call(server, method, id=seed, count=4)[method.replace("getS", "s")]["song"]
    assert [song["id"] for song in mix] == ids(examples.similar([5, 6], limit=4))
    assert call(server, "getSonicSimilarTracks", id=seed)["error"]["code"] == 70


FAULTS = [
    Reply(429),
    Reply(500),
    Reply(404),
    Reply(200),
    Reply(302),
    Reply(503, subsonic_body(refusal(70))),
    refusal(0),
]


@pytest.mark.parametrize("fault", FAULTS, ids=["429", "500", "404", "a page", "302", "503 with 70", "error 0"])
def test_a_fault_is_never_not_found_or_a_short_mix(examples, server, fault):
    song = server.songs["s1"]
    in_mix = ids(examples.similar(1))[1]
    for seed, failing in (
        ("s1", "s1"),
        ("s1", in_mix),
        (song["album"], song["album"]),
        (song["artist"], song["album"]),
    ):
        server.intercept = lambda request, failing=failing: fault if request.given.get("id") == failing else None
        assert call(server, "getSimilarSongs", id=seed)["error"]["code"] == 0


def test_only_a_server_without_extensions_is_said_to_have_none(server):
    server.intercept = lambda request: Reply(404)
    assert len(call(server, "getOpenSubsonicExtensions")["openSubsonicExtensions"]) == 1
    server.intercept = lambda request: Reply(500)
    assert call(server, "getOpenSubsonicExtensions")["error"]["code"] == 0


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


def received(server, target, headers=()):
    """Return the requests that reach the server for one to the bridge."""
    first = len(server.requests)
    server.bridge.get(target, headers=[("User-Agent", "an app"), *headers])
    return [request for request in server.requests[first:] if request.headers["user-agent"] == "an app"]


def test_a_request_passes_as_it_came_and_with_nothing_of_another_client(server):
    call(server, "ping")
    server.bridge.cookies.clear()
    (request,) = received(server, "rest/ping.view?u=other&x=%2F+%c3")
    assert (request.target, request.headers["cookie"]) == ("/music/rest/ping.view?u=other&x=%2F+%c3", None)
    assert server.bridge.get("rest/%2e%2e/%2e%2e/other").status_code == 400


@pytest.mark.parametrize("method", ["getUser", "getSimilarSongs"])
def test_only_known_headers_reach_the_server(server, method):
    claims = [
        "Remote-User",
        "X-Webauth-User",
        "House_Login",
        "X-Forwarded-User",
        "X-Real-IP",
        "Forwarded",
        "Content-Of",
    ]
    needed = ["Authorization", "Cookie", "Origin", "X-ND-Authorization"]
    of_one_request = ["Range", "If-None-Match"]
    headers = [(name, "admin") for name in claims + needed + of_one_request]
    (request,) = received(server, f"rest/{method}?id=s1", headers)
    passed = [name for name, _ in headers if name in request.headers]
    assert passed == needed + (of_one_request if method == "getUser" else [])


def origin_told(server, clients):
    headers = [("X-Forwarded-Proto", "https"), ("X-Forwarded-Host", "music.example"), ("Host", "nas:8471")]
    (request,) = received(server, "rest/ping", headers + [("X-Forwarded-For", client) for client in clients])
    return [value for name in ("for", "proto", "host") for value in request.headers.get_all(f"x-forwarded-{name}")]


@pytest.mark.parametrize(
    ("claims", "client"),
    [
        (["192.0.2.7"], "192.0.2.7"),
        (["127.0.0.1, 192.0.2.7"], "192.0.2.7"),
        (["192.0.2.1", "2001:db8::7, ::1"], "2001:db8::7"),
        (["192.0.2.1, admin"], "127.0.0.1"),
    ],
)
def test_only_a_trusted_proxy_speaks_for_its_client(server, strict_server, claims, client):
    assert origin_told(server, claims) == [client, "https", "music.example"]
    assert origin_told(strict_server, claims) == ["127.0.0.1", "http", "nas:8471"]


def test_the_server_s_sub_path_is_sent_once(server):
    for asked, sent in (
        ("/", "/music/"),
        ("/music", "/music"),
        ("/music/app/", "/music/app/"),
        ("/musical", "/music/musical"),
    ):
        assert [request.target for request in received(server, asked)] == [sent]
    below = server.bridge.get("music/rest/getSimilarSongs", params=fields(f="json", id="s1"))
    assert below.json()["subsonic-response"] == call(server, "getSimilarSongs", id="s1")


def test_redirects_stay_on_the_bridge(server):
    origin = f"http://127.0.0.1:{server.server_port}"
    replies = {
        "/music/": Reply(302, location="/music/app"),
        "/music/app": Reply(308, location=f"{origin}/music/app/?a=b"),
        "/music/app/?a=b": Reply(200, "the app"),
        "/music/away": Reply(302, location=f"{origin}/login"),
    }
    server.intercept = lambda request: replies.get(request.target)
    page = server.bridge.get("/", follow_redirects=True)
    assert (page.text, page.url) == ("the app", server.bridge.base_url.join("/music/app/?a=b"))
    assert server.bridge.get("away").headers["location"] == f"{origin}/login"


def test_a_slow_server_and_one_that_is_down(examples, tmp_path):
    with bridged(examples, tmp_path, "--timeout", 0.2) as server:
        server.delay = 0.6
        assert "too slow" in call(server, "getSimilarSongs", id="s1")["error"]["message"]
        assert call(server, "getSong", id="s1")["song"] == server.songs["s1"]
        server.stop()
        assert call(server, "getSong", id="s1")["error"]["code"] == 0
        assert ElementTree.fromstring(server.bridge.get("rest/stream.view").content).get("status") == "failed"


@pytest.mark.parametrize(
    ("name", "value", "remedy"),
    [
        ("URL", "", "http://nas:4533"),
        ("URL", "http://me:hunter2@127.0.0.1", "no user"),
        ("URL", "http://127.0.0.1:1/hunter2@127.0.0.1", "no user"),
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


def test_a_proxy_that_is_no_address_is_refused(examples, server):
    done = timbrel(examples.folder, "bridge", "--port", 0, "--proxy", "nginx", env=server.environment, timeout=60)
    assert (done.returncode, "--proxy is not" in done.stderr, done.stderr.count("\n")) == (1, True, 1)
