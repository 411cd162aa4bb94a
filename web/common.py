"""What the routes share: the library, filters from the query string, and kinds of response."""

import json
import re
from collections.abc import Iterable
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Depends, Path, Query, Request
from fastapi.responses import JSONResponse, Response

from ..search import Filters, Library, Track, Variety, m3u_lines
from ..search.for_fronts import filters_builder

TrackId = Annotated[int, Path(ge=1, lt=2**62)]
Count = Annotated[int, Query(ge=0, le=10**9)]
Names = Annotated[list[str] | None, Query()]


class Json(JSONResponse):
    def render(self, content: Any) -> bytes:
        return json.dumps(content).encode()  # escapes keep the bytes of names that are not UTF-8


def _library(request: Request) -> Library:
    library: Library = request.app.state.library
    return library


def _variety(all_copies: bool = False, max_per_artist: Count = 0, max_per_album: Count = 0) -> Variety:
    return Variety(all_copies=all_copies, max_per_artist=max_per_artist, max_per_album=max_per_album)


TheLibrary = Annotated[Library, Depends(_library)]
TheFilters = Annotated[Filters, Depends(filters_builder(lambda each: Annotated[each.value_type, Query()]))]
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
