"""The routes that split a track, and serve its stems and mixes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.responses import Response, StreamingResponse
from starlette.concurrency import run_in_threadpool

from ..search import Mix, Split, TimbrelError
from ..search.for_fronts import SEPARATORS, ScoreFile
from .common import Json, Names, TheLibrary, TrackId, attachment
from .jobs import SplitJob

if TYPE_CHECKING:
    from ..search.stems.mixer import StemMixer

router = APIRouter(prefix="/api")
MOST_SAMPLES = 1 << 18  # in one response
LONGEST_SCORE_NAME = 200  # characters
_READ_BYTES = 1 << 20


def _job(request: Request, split: str) -> SplitJob:
    job: SplitJob | None = request.app.state.jobs.get(split)
    if job is None:
        raise HTTPException(404, "these parts have been put away; split the track again")
    return job


TheJob = Annotated[SplitJob, Depends(_job)]


def _mixer(job: SplitJob) -> "StemMixer":
    if job.mixer is None:
        raise HTTPException(409, 'the parts are not ready; wait until the split\'s state is "ready"')
    return job.mixer


@router.get("/separators")
def separators() -> Response:
    return Json([{"method": entry.method, "label": entry.label, "options": entry.options} for entry in SEPARATORS])


@router.post("/tracks/{track}/splits", status_code=202)
async def start(
    request: Request,
    library: TheLibrary,
    track: TrackId,
    name: str = "",
    force: bool = False,
    movement: int | None = None,
    method: str = "auto",
    sources: int | None = None,
) -> Response:
    data = await request.body()
    await run_in_threadpool(library.show, track)  # refuses an unknown track before a job starts
    score = None
    if data or name:
        # The name is only shown and stored; nothing is written under it.
        file_name = PureWindowsPath(name).name[-LONGEST_SCORE_NAME:]
        score = ScoreFile(file_name or "score", data, given=True)
    split = Split(method=method, sources=sources, force=force, movement=movement)
    job = await run_in_threadpool(request.app.state.jobs.start, track, score, split)
    return Json(job.to_dict(), 202)


@router.get("/splits/{split}")
def watch(job: TheJob) -> Response:
    return Json(job.to_dict())


@router.delete("/splits/{split}", status_code=204)
def stop(request: Request, job: TheJob) -> None:
    request.app.state.jobs.drop(job.id)


@router.get("/splits/{split}/samples")
def samples(
    job: TheJob, first: Annotated[int, Query(ge=0, lt=2**40)], count: Annotated[int, Query(ge=1, le=MOST_SAMPLES)]
) -> Response:
    return Response(_mixer(job).samples(first, count), media_type="application/octet-stream")


@router.get("/splits/{split}/stems")
def stems(library: TheLibrary, job: TheJob) -> Response:
    name = f"{library.show(job.track).track.label} (stems).zip"
    return StreamingResponse(_mixer(job).archive(), media_type="application/zip", headers=attachment(name))


def _by_part(texts: list[str] | None) -> dict[str, float]:
    """Read query values of the form PART=NUMBER."""
    numbers = {}
    for text in texts or []:
        part, _, value = text.rpartition("=")
        try:
            numbers[part] = float(value)
        except ValueError:
            raise TimbrelError("a gain or a pan is a part and a number; write it as in bassoon=0.5") from None
    return numbers


@router.get("/splits/{split}/mix")
def mix(
    library: TheLibrary, job: TheJob, gain: Names = None, pan: Names = None, mute: Names = None, solo: Names = None
) -> Response:
    folder = tempfile.TemporaryDirectory(prefix="timbrel-")
    path = Path(folder.name, "mix.flac")
    mixer = _mixer(job)
    changes = Mix(gain=_by_part(gain), pan=_by_part(pan), mute=mute or (), solo=solo or ())
    mixer.write_mix(path, changes)

    def pieces() -> Iterator[bytes]:
        with folder, open(path, "rb") as file:  # the folder is deleted once the file is sent
            while piece := file.read(_READ_BYTES):
                yield piece

    label = library.show(job.track).track.label
    headers = attachment(f"{label} (mix).flac")
    headers["Content-Length"] = str(path.stat().st_size)
    return StreamingResponse(pieces(), headers=headers, media_type="audio/flac")
