"""The routes that split a track, and serve its stems and mixes."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.responses import Response, StreamingResponse
from starlette.concurrency import run_in_threadpool
from starlette.types import Receive, Scope, Send

from ..search import Mix, Split, TimbrelError
from ..search.for_fronts import SEPARATORS, ScoreFile, model_names
from .common import Json, Names, TheLibrary, TrackId, attachment
from .jobs import SplitJob

if TYPE_CHECKING:
    from ..search.stems.mixer import StemMixer

router = APIRouter(prefix="/api")
MOST_SAMPLES = 1 << 18  # in one response
LONGEST_SCORE_NAME = 200  # characters
_READ_BYTES = 1 << 20
_PUT_AWAY = "these parts have been put away; split the track again"
_MEDIA_TYPES = {"flac": "audio/flac", "mp3": "audio/mpeg", "wav": "audio/wav"}


class _Download(StreamingResponse):
    """A file to save. Its `resources` are released when it is sent, or when the client has gone."""

    def __init__(self, pieces: Iterator[bytes], name: str, media_type: str, resources: ExitStack) -> None:
        super().__init__(pieces, media_type=media_type, headers=attachment(name))
        self._resources = resources

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            await run_in_threadpool(self._resources.close)


def _job(request: Request, split: str) -> SplitJob:
    job: SplitJob | None = request.app.state.jobs.get(split)
    if job is None:
        raise HTTPException(404, _PUT_AWAY)
    return job


TheJob = Annotated[SplitJob, Depends(_job)]


@contextmanager
def _mixer_of(job: SplitJob) -> Iterator["StemMixer"]:
    """Give the job's mixer, which stays open in the block even if the job is dropped."""
    if not job.hold():
        raise HTTPException(404, _PUT_AWAY)
    try:
        if job.mixer is None:
            raise HTTPException(409, 'the parts are not ready; wait until the split\'s state is "ready"')
        yield job.mixer
    finally:
        job.release()


@router.get("/separators")
def separators() -> Response:
    entries = []
    for entry in SEPARATORS:
        models = model_names() if "model" in entry.options else []
        entries.append({"method": entry.method, "label": entry.label, "options": entry.options, "models": models})
    return Json(entries)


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
    model: str | None = None,
) -> Response:
    data = await request.body()
    details = await run_in_threadpool(library.show, track)  # refuses an unknown track before a job starts
    if model is not None and model not in model_names():  # anything else would name a folder on the server
        raise TimbrelError(f'no model is called "{model}"; choose from {", ".join(model_names())}')
    score = None
    if data or name:
        # The name is only shown and stored; nothing is written under it.
        file_name = PureWindowsPath(name).name[-LONGEST_SCORE_NAME:]
        score = ScoreFile(file_name or "score", data, given=True)
    split = Split(method=method, sources=sources, force=force, movement=movement, model=model)
    job = await run_in_threadpool(request.app.state.jobs.start, track, details.track.label, score, split)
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
    with _mixer_of(job) as mixer:
        if mixer.playable < min(first + count, mixer.length):
            raise HTTPException(409, 'these samples are not ready; wait until the split\'s "playable" has passed them')
        return Response(mixer.samples(first, count), media_type="application/octet-stream")


@router.get("/splits/{split}/stems")
def stems(job: TheJob) -> Response:
    resources = ExitStack()
    mixer = resources.enter_context(_mixer_of(job))
    return _Download(mixer.archive(), f"{job.label} (stems).zip", "application/zip", resources)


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


def _mix(
    gain: Names = None,
    pan: Names = None,
    mute: Names = None,
    solo: Names = None,
    start: Annotated[float | None, Query(alias="from")] = None,
    end: Annotated[float | None, Query(alias="to")] = None,
    speed: float = 1,
    transpose: float = 0,
    repeat: int = 1,
) -> Mix:
    return Mix(
        gain=_by_part(gain),
        pan=_by_part(pan),
        mute=mute or (),
        solo=solo or (),
        start=start,
        end=end,
        speed=speed,
        transpose=transpose,
        repeat=repeat,
    )


@router.get("/splits/{split}/mix")
def mix(
    job: TheJob,
    changes: Annotated[Mix, Depends(_mix)],
    suffix: Annotated[Literal["flac", "mp3", "wav"], Query(alias="format")] = "flac",
) -> Response:
    with ExitStack() as resources:
        folder = resources.enter_context(tempfile.TemporaryDirectory(prefix="timbrel-"))
        with _mixer_of(job) as mixer:
            written = mixer.write_mix(Path(folder, f"mix.{suffix}"), changes)
        file = resources.enter_context(open(written.path, "rb"))
        pieces = iter(lambda: file.read(_READ_BYTES), b"")
        download = _Download(pieces, f"{job.label} (mix).{suffix}", _MEDIA_TYPES[suffix], resources.pop_all())
    download.headers["Content-Length"] = str(written.path.stat().st_size)
    download.headers["Timbrel-Lowered"] = str(written.lowered)
    return download
