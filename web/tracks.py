"""The routes that search the library and correct it."""

import json
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response
from pydantic import AfterValidator, BaseModel, Field

from ..search import Flow, SeedRef, Track, Variety
from ..search.for_fronts import (
    BY_FAMILY,
    DESCRIPTORS,
    FAMILY_OF,
    SHORTEST_PASSAGE,
    Number,
    all_filters,
    choices,
    field_filters,
    pace_counts,
    page_lists,
    phrases,
    sorts,
)
from ..search.tracks.playlist_files import tracks_in_playlist
from .common import Count, Json, Names, TheFilters, TheLibrary, TheVariety, TrackId, as_playlist

router = APIRouter(prefix="/api")
Format = Annotated[Literal["json", "m3u"], Query(alias="format")]
Seconds = Annotated[float, Field(ge=0, le=10**9)]


def _known_sort(sort: str) -> str:
    if sort not in sorts():
        raise ValueError(f"choose one of {', '.join(sorts())}")
    return sort


Sort = Annotated[str, AfterValidator(_known_sort)]


def _seed(
    library: TheLibrary,
    track: TrackId,
    scope: Literal["track", "album", "folder"] = "track",
    also: Annotated[list[int] | None, Query()] = None,
) -> SeedRef:
    """Widen a seed to its album or folder, or join other tracks to it."""
    if also:
        return [track, *also]
    return track if scope == "track" else library.seed(track, scope=scope)


Seed = Annotated[SeedRef, Depends(_seed)]


def _listed(tracks: list[Track], form: str, notices: list[str], total: Callable[[], int] | None = None) -> Response:
    """Answer with a list of tracks. If it is one page of more, `total` counts them all; M3U does not need that."""
    if form == "m3u":
        return as_playlist(tracks)
    count = total() if total else len(tracks)
    notice = notices[0] if notices else None
    return Json({"total": count, "tracks": [track.to_dict() for track in tracks], "notice": notice})


@router.get("/status")
def status(library: TheLibrary) -> Response:
    return Json(library.status().to_dict())


@router.get("/families")
def families() -> Response:
    return Json({name: FAMILY_OF.get(name) for name in BY_FAMILY})


@router.get("/declared.js")
def declared() -> Response:
    """Give the page what it builds its controls from. As a module, it is there before any control can be used."""
    numbers = [each for each in DESCRIPTORS if isinstance(each, Number)]
    exports = {
        "DECLARED_FILTERS": [asdict(each) | {"repeats": each.repeats} for each in all_filters()],
        "SORTS": sorts(),
        "DESCRIPTORS": [each.name for each in DESCRIPTORS],
        "NUMBER_FORMATS": {each.name: {"decimals": each.decimals, "unit": each.unit} for each in numbers},
    }
    script = "".join(f"export const {name} = {json.dumps(value)};\n" for name, value in exports.items())
    return Response(script, media_type="text/javascript")


@router.get("/instruments")
def instruments(library: TheLibrary, filters: TheFilters, q: str = "") -> Response:
    return Json([each.to_dict() for each in library.instruments(q, filters)])


@router.get("/tracks")
def find(
    library: TheLibrary,
    filters: TheFilters,
    q: str = "",
    limit: Count = 50,
    offset: Count = 0,
    sort: Sort | None = None,
    shuffle: int | None = None,
    duration: float | None = None,
    all_copies: bool | None = None,
    max_per_artist: Count = 0,
    max_per_album: Count = 0,
    form: Format = "json",
) -> Response:
    notices: list[str] = []
    has_copies = duration is None if all_copies is None else all_copies
    variety = Variety(all_copies=has_copies, max_per_artist=max_per_artist, max_per_album=max_per_album)
    search = partial(library.find, q, filters, sort=sort, shuffle=shuffle, notify=notices.append)
    if duration is None and variety == Variety(all_copies=True):
        return _listed(search(limit=limit, offset=offset), form, notices, total=lambda: library.count(q, filters))
    whole = search(duration=duration, variety=variety)
    return _listed(whole[offset:][: limit or None], form, notices, total=lambda: len(whole))


@router.get("/pace")
def pace(library: TheLibrary, filters: TheFilters, q: str = "") -> Response:
    cells = pace_counts(library.folder, q, filters)
    return Json([{"tempo": tempo, "energy": energy, "tracks": tracks} for tempo, energy, tracks in cells])


@router.get("/passages")
def passages(
    library: TheLibrary,
    filters: TheFilters,
    q: str = "",
    min_length: float = SHORTEST_PASSAGE,
    limit: Count = 50,
    offset: Count = 0,
    sort: Sort | None = None,
    shuffle: int | None = None,
    form: Format = "json",
) -> Response:
    notices: list[str] = []
    found = library.passages(
        q, filters, min_length=min_length, limit=limit, offset=offset, sort=sort, shuffle=shuffle, notify=notices.append
    )
    return _listed(found, form, notices)


@router.get("/page/passage-counts")
def passage_counts(
    library: TheLibrary, filters: TheFilters, q: str = "", min_length: float = SHORTEST_PASSAGE
) -> Response:
    return Json(asdict(page_lists.passage_counts(library.folder, q, filters, min_length)))


@router.get("/page/choices")
def filter_choices(library: TheLibrary, subject: choices.Subject, q: str = "") -> Response:
    return Json(choices.choices(library.folder, subject, q))


class ShownTrack(BaseModel, extra="forbid"):
    id: Annotated[int, Field(ge=1, lt=2**62)]
    passage: tuple[Seconds, Seconds] | None = None


@router.post("/page/m3u")
def write_playlist(library: TheLibrary, shown: list[ShownTrack]) -> Response:
    tracks = page_lists.shown_tracks(library.folder, [(each.id, each.passage) for each in shown])
    response = as_playlist(tracks)
    response.headers["Timbrel-Left-Out"] = str(len(shown) - len(tracks))
    return response


@router.get("/doubts")
def doubts(library: TheLibrary, filters: TheFilters, q: str = "", limit: Count = 20, form: Format = "json") -> Response:
    return _listed(library.doubts(q, filters, limit=limit), form, [])


@router.get("/phrase")
def phrase(library: TheLibrary, filters: TheFilters, q: str = "", always: bool = False) -> Response:
    meant = phrases.meant(library.folder, q, filters, always=always)
    if meant is None:
        return Json(None)
    names = {field_filters()[field].name: names for field, names in meant.names.items()}
    return Json({"q": meant.words, "filters": names, "pace": meant.pace_parameters(), "total": meant.tracks})


@router.post("/m3u")
async def read_playlist(library: TheLibrary, request: Request) -> Response:
    listed = await run_in_threadpool(tracks_in_playlist, library.folder, await request.body())
    return Json(asdict(listed) | {"notice": listed.left_out() or None})


@router.get("/tracks/{track}")
def show(library: TheLibrary, track: TrackId, explain: bool = False) -> Response:
    return Json(library.show(track).to_dict(explain=explain))


@router.get("/tracks/{track}/similar")
def similar(
    library: TheLibrary,
    filters: TheFilters,
    variety: TheVariety,
    seed: Seed,
    start: Annotated[float | None, Query(alias="from")] = None,
    end: Annotated[float | None, Query(alias="to")] = None,
    more: Names = None,
    less: Names = None,
    shuffle: int | None = None,
    limit: Count = 20,
    form: Format = "json",
) -> Response:
    notices: list[str] = []
    tracks = library.similar(
        seed,
        filters=filters,
        variety=variety,
        limit=limit,
        start=start,
        end=end,
        more=more or (),
        less=less or (),
        shuffle=shuffle,
        notify=notices.append,
    )
    return _listed(tracks, form, notices)


@router.get("/tracks/{track}/playlist")
def playlist(
    library: TheLibrary,
    filters: TheFilters,
    variety: TheVariety,
    seed: Seed,
    to: Annotated[int | None, Query(ge=1, lt=2**62)] = None,
    length: int | None = None,
    duration: float | None = None,
    energy: Literal["keep", "rise", "fall", "any"] = "keep",
    dj: bool = False,
    shuffle: int | None = None,
    form: Format = "json",
) -> Response:
    notices: list[str] = []
    tracks = library.playlist(
        seed,
        to,
        filters=filters,
        variety=variety,
        length=length,
        duration=duration,
        flow=Flow(energy=energy, dj=dj),
        shuffle=shuffle,
        notify=notices.append,
    )
    return _listed(tracks, form, notices)


class Corrections(BaseModel, extra="forbid"):
    add: list[str] = []
    remove: list[str] = []
    descriptors: dict[str, float | str | None] = {}
    withdraw: list[str] = []
    reset: bool = False


@router.post("/tracks/{track}/corrections")
def correct(library: TheLibrary, track: TrackId, body: Corrections) -> Response:
    details = library.correct(track, **body.model_dump())
    return Json(details.to_dict())
