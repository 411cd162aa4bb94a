"""Real players and servers on loopback, and a stand-in for Navidrome, which cannot be installed here."""

import contextlib
import hashlib
import json
import os
import socket
import subprocess
import threading
import time
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

import mpd

from sounds import COMMAND, free_port, program, wait_for


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def running(library, *words, **environment):
    """Run a command that keeps running. Afterwards, `said` holds what it printed on stderr."""
    command = [COMMAND, *map(str, words), "--library", str(library.folder)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, env=os.environ | environment, **pipes) as process:
        try:
            yield process
            assert process.poll() is None, process.stderr.read()
        finally:
            process.terminate()
        process.said = process.stderr.read()
        assert "Traceback" not in process.said


class Mpd:
    def __init__(self, home, music, more=""):
        self._program = program("mpd")
        self._port = free_port()
        self._settings = home / "mpd.conf"
        self._settings.write_text(
            f'music_directory "{music}"\ndb_file "{home}/mpd.db"\nstate_file "{home}/mpd.state"\n'
            f'playlist_directory "{home}"\nbind_to_address "127.0.0.1"\nport "{self._port}"\nzeroconf_enabled "no"\n'
            f'audio_output {{\ntype "null"\nname "null"\n}}\n{more}\n'
        )
        self.environment = {"MPD_HOST": "127.0.0.1", "MPD_PORT": str(self._port)}

    def __enter__(self):
        self._process = subprocess.Popen([self._program, "--no-daemon", self._settings], stderr=subprocess.DEVNULL)
        wait_for(lambda: is_listening(self._port))
        self.client = mpd.MPDClient()
        self.client.connect("127.0.0.1", self._port)
        with contextlib.suppress(mpd.CommandError):  # it may want a password
            self.client.update()
            wait_for(lambda: "updating_db" not in self.client.status())
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self._process.terminate()
        self._process.wait()

    def queue(self):
        return [song["file"] for song in self.client.playlistinfo()]


class Received(NamedTuple):
    verb: str
    target: str
    headers: Message
    method: str
    given: dict


class Reply(NamedTuple):
    status: int
    body: str = "<html>"
    location: str = ""


def refusal(code):
    return {"status": "failed", "error": {"code": code, "message": "No"}}


def subsonic_body(content):
    return json.dumps({"subsonic-response": {"status": "ok", "version": "1.16.1", "type": "navidrome", **content}})


class _NavidromeHandler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        server = self.server
        address = urlsplit(self.path)
        form = self.rfile.read(int(self.headers.get("content-length", 0))).decode()
        given = {name: values[0] for name, values in parse_qs(f"{address.query}&{form}").items()}
        method = address.path.removeprefix("/music/rest/").removesuffix(".view")
        request = Received(self.command, self.path, self.headers, method, given)
        server.requests.append(request)
        time.sleep(server.delay)
        reply = server.intercept(request) or self._usual_answer(method, given)
        if isinstance(reply, dict):
            reply = Reply(200, subsonic_body(reply))
        self.send_response(reply.status)
        self.send_header("Set-Cookie", f"player={given.get('u')}")
        self.send_header("Access-Control-Allow-Origin", "*")
        self.send_header("Content-Length", str(len(reply.body)))
        if reply.location:
            self.send_header("Location", reply.location)
        with contextlib.suppress(OSError):
            self.end_headers()
            self.wfile.write(reply.body.encode())

    def _usual_answer(self, method, given):
        user = given.get("u", "")
        password = f"{user}'s secret"
        passwords = (password, "enc:" + password.encode().hex())
        token = hashlib.md5(f"{password}{given.get('s')}".encode()).hexdigest()
        if method != "getOpenSubsonicExtensions" and given.get("t") != token and given.get("p") not in passwords:
            return refusal(40)
        return self.server.answer(method, given) or refusal(70)

    do_POST = do_GET


class Navidrome(ThreadingHTTPServer):
    """Makes up paths, gives few songs a page, takes tokens, and hides some songs from the user "guest".

    For other habits, set `intercept`. It gets each request, and returns a Reply, an answer's content, or None.
    """

    request_queue_size = 64

    def __init__(self, tracks):
        super().__init__(("127.0.0.1", 0), _NavidromeHandler)
        self.songs = {f"s{track.id}": self._song(track) for track in tracks}
        self.reset()
        account = {"URL": f"http://127.0.0.1:{self.server_port}/music", "USER": "me", "PASSWORD": "me's secret"}
        self.environment = {f"TIMBREL_SUBSONIC_{name}": value for name, value in account.items()}
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    @staticmethod
    def _song(track):
        facts = {"title": track.title, "album": track.album, "artist": track.artists[0], "isDir": False}
        path = f"{track.artists[0]}/{track.album}/01 - {track.title}.ogg"
        size = track.path.stat().st_size
        return {
            "id": f"s{track.id}",
            **facts,
            "path": path,
            "size": size,
            "duration": int(track.duration),
            "genres": [{"name": "A & B"}],
        }

    def reset(self):
        self.hidden = set()
        self.requests = []
        self.delay = 0
        self.intercept = lambda request: None

    def stop(self):
        self.shutdown()
        self.server_close()

    def answer(self, method, given):
        songs = [song for song in self.songs.values() if given.get("u") != "guest" or song["id"] not in self.hidden]
        wanted = given.get("id")
        match method:
            case "ping":
                return {"status": "ok"}
            case "getOpenSubsonicExtensions":
                return {"openSubsonicExtensions": [{"name": "formPost", "versions": [1]}]}
            case "search3":
                return {"searchResult3": {"song": songs[int(given["songOffset"]) :][: min(5, int(given["songCount"]))]}}
            case "getSong":
                return next(({"song": song} for song in songs if song["id"] == wanted), None)
            case "getAlbum" if listed := [song for song in songs if song["album"] == wanted]:
                return {"album": {"id": wanted, "song": listed}}
            case "getArtist" if albums := sorted({song["album"] for song in songs if song["artist"] == wanted}):
                return {"artist": {"id": wanted, "album": [{"id": album} for album in albums]}}
        return None
