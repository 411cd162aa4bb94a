"""Playlists and mixes on a real Subsonic server, asked through a real client library."""

import shutil
import subprocess
from types import SimpleNamespace

import httpx
import pytest

from servers import is_listening, running
from sounds import EXAMPLES, free_port, program, timbrel, tone, wait_for, write
from timbrel.players.subsonic import playlists
from timbrel.search import Filters, Library

PASSWORD = "p&ss w=rd"
LOGIN = {"u": "me", "p": PASSWORD, "v": "1.12.0", "c": "test"}


def client(port, password=PASSWORD):
    import libsonic

    return libsonic.Connection("http://127.0.0.1", "me", password, port=port, legacyAuth=True, apiVersion="1.12.0")


@pytest.fixture(scope="module")
def server(examples, tmp_path_factory):
    """Supysonic has its own copy of the examples, but for the fanfare, and one song more."""
    tool = program("supysonic-cli")
    home = tmp_path_factory.mktemp("supysonic")
    shutil.copytree(EXAMPLES, home / "music/Examples", ignore=shutil.ignore_patterns("fanfare.*"))
    write(home / "music/stranger.flac", tone())
    settings = f"[base]\ndatabase_uri = sqlite:///{home}/s.db\n"
    settings += f"[webapp]\ncache_dir = {home}/cache\n[daemon]\nsocket = {home}/s\n"
    (home / "supysonic.conf").write_text(settings)
    for words in (
        ["user", "add", "me", "-p", PASSWORD],
        ["folder", "add", "music", home / "music"],
        ["folder", "scan", "--foreground", "music"],
    ):
        subprocess.run([tool, *words], cwd=home, check=True, capture_output=True)
    port = free_port()
    command = [program("supysonic-server"), "-S", "waitress", "-h", "127.0.0.1", "-p", str(port)]
    with subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: is_listening(port))
            account = {"URL": f"http://127.0.0.1:{port}/", "USER": "me", "PASSWORD": PASSWORD}
            yield SimpleNamespace(
                port=port,
                library=Library(shutil.copytree(examples.folder, home / "library")),
                environment={f"TIMBREL_SUBSONIC_{name}": value for name, value in account.items()},
                songs={song["title"]: song for song in client(port).search3("", songCount=99)["searchResult3"]["song"]},
            )
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def bridge(server):
    with running(server.library, "bridge", "--port", 0, "--without", "harp", **server.environment) as process:
        yield httpx.URL(process.stdout.readline().strip())
    assert PASSWORD not in process.said


def playlist_titles(server, name):
    (playlist,) = [each for each in client(server.port).getPlaylists()["playlists"]["playlist"] if each["name"] == name]
    return [song["title"] for song in client(server.port).getPlaylist(playlist["id"])["playlist"]["entry"]]


def test_a_playlist_is_created_and_replaced_and_the_match_is_kept(server):
    def send(*words, **changes):
        return timbrel(server.library.folder, *words, "--send", "Mix & <Match>", env=server.environment | changes)

    done = send("find")
    assert "matched 11 of the server's 12 songs" in done.stderr
    assert "stranger.flac" in done.stderr
    assert f"the server lacks {EXAMPLES / 'fanfare.ogg'}" in done.stderr
    assert "matched" not in send("similar", "late drums", "--limit", 3).stderr
    wanted = [track.title for track in server.library.similar("late drums", limit=3)]
    assert playlist_titles(server, "Mix & <Match>") == wanted
    for failed in (send("find", "fanfare"), send("find", TIMBREL_SUBSONIC_PASSWORD="hunter2")):
        assert failed.returncode == 1
        assert "hunter2" not in failed.stderr
    assert playlist_titles(server, "Mix & <Match>") == wanted
    stored = b"".join(path.read_bytes() for path in server.library.folder.iterdir() if path.is_file())
    assert PASSWORD.encode() not in stored
    assert PASSWORD.encode().hex().encode() not in stored


def test_a_long_playlist_is_sent_in_pieces(server, monkeypatch):
    monkeypatch.setattr("os.environ", server.environment)
    monkeypatch.setattr(playlists, "SONGS_PER_CALL", 2)
    monkeypatch.setattr("timbrel.players.subsonic.listing.PAGE_SONGS", 5)
    monkeypatch.setattr(playlists, "MOST_CHECKED_SONGS", 0)
    tracks = server.library.find(filters=Filters(drums=True))
    playlists.send(server.library.folder, "Long", tracks, print)
    assert playlist_titles(server, "Long") == [track.title for track in tracks]


def titles(tracks):
    return [track.title for track in tracks if track.title != "Fanfare"]


def test_mixes_from_a_song_an_album_an_artist_and_a_folder(server, bridge):
    app = client(bridge.port)
    song = server.songs["Late Drums"]
    filters = Filters(without=["harp"])
    artists_tracks = server.library.find(filters=Filters(artist=song["artist"]))
    mixes = [
        (app.getSimilarSongs(song["id"], 4)["similarSongs"], "late drums"),
        (app.getSimilarSongs(song["albumId"], 4)["similarSongs"], "album:late drums"),
        (app.getSimilarSongs2(song["artistId"], 4)["similarSongs2"], artists_tracks),
    ]
    for mix, seed in mixes:
        assert mix["song"] == [
            server.songs[title] for title in titles(server.library.similar(seed, filters=filters))[:4]
        ]
    assert app.getSimilarSongs(song["parent"])["similarSongs"] == {"song": []}
    assert app.getSimilarSongs(server.songs["stranger.flac"]["id"])["similarSongs"] == {"song": []}


def test_the_server_decides_who_is_let_in(server, bridge):
    import libsonic

    with pytest.raises(libsonic.errors.CredentialError):
        client(bridge.port, "wrong").getSimilarSongs(server.songs["Chorale"]["id"])
    anonymous = httpx.get(
        bridge.join("rest/getSimilarSongs"), params={"id": server.songs["Chorale"]["id"], "f": "json"}, trust_env=False
    )
    assert anonymous.json()["subsonic-response"]["status"] == "failed"


def test_other_calls_pass_through_with_their_ranges(server, bridge):
    song = server.songs["Chorale"]["id"]
    calls = [("getSong.view", {}), ("stream.view", {"Range": "bytes=100-199"}), ("download", {}), ("nonsense", {})]
    for method, headers in calls:
        answers = [
            httpx.get(
                f"http://127.0.0.1:{port}/rest/{method}", params=LOGIN | {"id": song}, headers=headers, trust_env=False
            )
            for port in (server.port, bridge.port)
        ]
        direct, bridged = [(each.status_code, each.content, {**each.headers, "date": ""}) for each in answers]
        assert direct == bridged
    assert client(bridge.port).stream(song).read() == (EXAMPLES / "chorale.ogg").read_bytes()
    listed = httpx.get(bridge.join("rest/getOpenSubsonicExtensions?f=json"), trust_env=False).json()[
        "subsonic-response"
    ]
    assert listed["openSubsonicExtensions"] == [{"name": "sonicSimilarity", "versions": [1]}]
