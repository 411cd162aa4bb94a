"""A Subsonic server that lists a library's tracks and takes next to no time, so that the bridge's own is measured."""

import json
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import parse_qsl

import uvicorn
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from timbrel.search import Library, Track

ALBUMS = 5  # of the one artist, of ten songs each


def _song(track: Track) -> dict[str, Any]:
    tags = {"title": track.title, "artist": track.artists[0], "album": track.album}
    return {"id": str(track.id), **tags, "path": f"made/up/{track.id}.mp3", "duration": int(track.duration)}


def _content(songs: list[dict[str, Any]], method: str, given: dict[str, str]) -> dict[str, Any]:
    if method == "search3":
        first = int(given["songOffset"])
        return {"searchResult3": {"song": songs[first : first + int(given["songCount"])]}}
    if method == "getSong":
        return {"song": songs[int(given["id"]) - 1]}
    if method == "getArtist":
        return {"artist": {"album": [{"id": str(number)} for number in range(ALBUMS)]}}
    if method == "getAlbum":
        return {"album": {"song": songs[10 * int(given["id"]) :][:10]}}
    return {}


@contextmanager
def stand_in_server(library: Library) -> Iterator[dict[str, str]]:
    """Yield the environment in which the bridge finds the server."""
    songs = sorted(map(_song, library.export()), key=lambda song: int(song["id"]))

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        given = {**request.query_params, **dict(parse_qsl((await request.body()).decode()))}
        method = request.url.path.removeprefix("/rest/").removesuffix(".view")
        answer = {"subsonic-response": {"status": "ok", **_content(songs, method, given)}}
        await Response(json.dumps(answer))(scope, receive, send)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        server = uvicorn.Server(uvicorn.Config(app, log_level="critical", lifespan="off"))
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        account = {"URL": f"http://127.0.0.1:{listener.getsockname()[1]}", "USER": "me", "PASSWORD": "none"}
        try:
            yield os.environ | {f"TIMBREL_SUBSONIC_{name}": value for name, value in account.items()}
        finally:
            server.should_exit = True
            thread.join()
