"""What the routes share: the library, filters from the query string, and kinds of response."""

import json
import re
from collections.abc import Iterable
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Depends, Path, Query, Request
from fastapi.responses import JSONResponse, Response

from ..search import Filters, Library, Track, Variety, m3u_lines

TrackId = Annotated[int, Path(ge=1, lt=2**62)]
Count = Annotated[int, Query(ge=0, le=10**9)]
Names = Annotated[list[str] | None, Query()]


class Json(JSONResponse):
    def render(self, content: Any) -> bytes:
        return json.dumps(content).encode()  # escapes keep the bytes of names that are not UTF-8


def _library(request: Request) -> Library:
    library: Library = request.app.state.library
    return library


def _filters(
    instrument: Names = None,
    without: Names = None,
    drums: bool | None = None,
    min_drum_share: float | None = None,
    max_drum_share: float | None = None,
    artist: str | None = None,
    album: str | None = None,
    genre: str | None = None,
    min_year: int | None = None,
    max_year: int | None = None,
    min_duration: float | None = None,
    max_duration: float | None = None,
    folder: str | None = None,
    has_score: bool | None = None,
    any_of: Annotated[list[str] | None, Query(alias="any")] = None,
    only: Names = None,
    mostly: Names = None,
    min_share: float | None = None,
    without_artist: Names = None,
    without_genre: Names = None,
    without_folder: Names = None,
) -> Filters:
    return Filters(
        instruments=instrument or (),
        without=without or (),
        drums=drums,
        min_drum_share=min_drum_share,
        max_drum_share=max_drum_share,
        artist=artist,
        album=album,
        genre=genre,
        min_year=min_year,
        max_year=max_year,
        min_duration=min_duration,
        max_duration=max_duration,
        folder=folder,
        has_score=has_score,
        any_of=any_of or (),
        only=only or (),
        mostly=mostly or (),
        min_share=min_share,
        without_artists=without_artist or (),
        without_genres=without_genre or (),
        without_folders=without_folder or (),
    )


def _variety(all_copies: bool = False, max_per_artist: Count = 0, max_per_album: Count = 0) -> Variety:
    return Variety(all_copies=all_copies, max_per_artist=max_per_artist, max_per_album=max_per_album)


TheLibrary = Annotated[Library, Depends(_library)]
TheFilters = Annotated[Filters, Depends(_filters)]
TheVariety = Annotated[Variety, Depends(_variety)]


def attachment(name: str) -> dict[str, str]:
    """Return the header that has a browser save an answer under `name`."""
    safe = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name[-150:]).encode(errors="replace")
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(safe)}"}


def as_playlist(tracks: Iterable[Track]) -> Response:
    """Return the tracks as an M3U file to download."""
    text = "".join(line + "\n" for line in m3u_lines(tracks))
    data = text.encode(errors="surrogateescape")
    return Response(data, media_type="audio/x-mpegurl", headers=attachment("timbrel.m3u8"))
