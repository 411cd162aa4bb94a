"""The routes that give a track's sound and its cover."""

import re
from typing import Annotated

from fastapi import APIRouter, Header, Query
from fastapi.responses import FileResponse, Response, StreamingResponse

from ..search.playback import Conversion, OwnFile, playable
from .common import TheLibrary, TrackId

router = APIRouter(prefix="/api")
COVER_CACHE_SECONDS = 3600


def _byte_range(header: str, size: int) -> tuple[int, int] | None:
    """Read a Range header as a half-open range. One that is odd, or asks for several, may be ignored."""
    found = re.fullmatch(r"bytes=([0-9]{0,18})-([0-9]{0,18})", header)
    if not found:
        return None
    first, last = found.groups()
    if first and last:
        return int(first), min(size, int(last) + 1)
    if first:
        return int(first), size
    if last:  # "bytes=-500" asks for the last 500
        return max(0, size - int(last)), size
    return None


def _converted(view: Conversion, header: str) -> Response:
    """Stream a track as WAV: all of it, or the bytes that the Range `header` asks for."""
    asked = _byte_range(header, view.size)
    first, last = asked or (0, view.size)
    if first >= last:
        return Response(status_code=416, headers={"Content-Range": f"bytes */{view.size}"})
    headers = {"Accept-Ranges": "bytes", "Content-Length": str(last - first)}
    if asked:
        headers["Content-Range"] = f"bytes {first}-{last - 1}/{view.size}"
    status = 206 if asked else 200
    return StreamingResponse(view.read(first, last), status_code=status, headers=headers, media_type="audio/wav")


@router.get("/tracks/{track}/audio")
def audio(
    library: TheLibrary,
    track: TrackId,
    convert: bool = False,
    start: Annotated[float, Query(alias="from")] = 0,
    end: Annotated[float | None, Query(alias="to")] = None,
    asked: Annotated[str, Header(alias="range")] = "",
) -> Response:
    sound = playable(library.folder, track, convert=convert, start=start, end=end)
    if isinstance(sound, OwnFile):
        return FileResponse(sound.path, media_type=sound.media_type)
    return _converted(sound, asked)


@router.get("/tracks/{track}/cover")
def cover_art(library: TheLibrary, track: TrackId, size: Annotated[int, Query(ge=16, le=1200)] = 300) -> Response:
    picture = library.cover(track, size=size)
    headers = {"Cache-Control": f"private, max-age={COVER_CACHE_SECONDS}"}
    if picture is None:
        return Response(status_code=204, headers=headers)
    return Response(picture, media_type="image/jpeg", headers=headers)
