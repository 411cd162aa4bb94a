"""Index the library from the page, and tell the page of changes."""

import logging
import os
import threading
from pathlib import Path
from typing import Any

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import Response
from pydantic import BaseModel

from ..search import Library, Progress, TimbrelError
from ..search.for_fronts import page_lists, unforeseen
from .access import is_from_this_machine
from .common import Json, TheLibrary

router = APIRouter(prefix="/api/page")
STOP_SECONDS = 5  # for which a server that is ending waits for its scan
_log = logging.getLogger(__name__)


class _StoppedError(Exception):
    """Ends a scan from its progress report. What it has analysed is kept."""


class Scanner:
    """Runs one `index` at a time, in a thread."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._is_stopping = False
        self.status: dict[str, Any] = {"state": "none"}

    def start(self, folders: list[str]) -> None:
        with self._lock:
            if self.status["state"] == "working":
                raise HTTPException(409, "a scan is running; wait until it has ended")
            self._note(Progress("Starting", 0))
            self._thread = threading.Thread(target=self._run, args=folders, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        self._is_stopping = True
        if self._thread:
            self._thread.join(STOP_SECONDS)

    def _note(self, progress: Progress) -> None:
        if self._is_stopping:
            raise _StoppedError
        counts = {"done": progress.done, "total": progress.total, "fraction": progress.fraction}
        self.status = {"state": "working", "stage": progress.stage, **counts}

    def _run(self, *folders: str) -> None:
        try:
            report = self._library.index(*folders, progress=self._note)
            self.status = {"state": "ready", "report": report.to_dict()}
        except TimbrelError as error:
            self.status = {"state": "failed", "error": str(error)}
        except _StoppedError:
            pass
        except Exception as error:
            _log.exception("a scan failed")
            self.status = {"state": "failed", "error": unforeseen(error)}


def _why_no_folder(request: Request, library: Library) -> str | None:
    """Whoever adds a folder can then play all that the server may read, so the page does that only to get started."""
    if not is_from_this_machine(request):
        return "a folder can be added only on the server's own machine; open the page there as localhost"
    if library.find(limit=1):
        return "the library has music already; add further folders with `timbrel index FOLDER`"
    return None


@router.get("/revision")
def revision(library: TheLibrary) -> Response:
    return Json(page_lists.revision(library.folder))


@router.get("/scan")
def scan(library: TheLibrary, request: Request) -> Response:
    return Json(request.app.state.scanner.status | {"can_add": _why_no_folder(request, library) is None})


class Scan(BaseModel, extra="forbid"):
    folder: str | None = None


@router.post("/scan")
def start_scan(library: TheLibrary, request: Request, body: Scan) -> Response:
    folders = []
    if body.folder is not None:
        if refusal := _why_no_folder(request, library):
            raise HTTPException(403, refusal)
        folder = os.path.expanduser(body.folder.strip().strip('"'))  # Windows copies a path with quotes
        if not os.path.isabs(folder):
            raise HTTPException(400, f"give the folder's whole path, such as {Path.home() / 'Music'}")
        folders.append(folder)
    request.app.state.scanner.start(folders)
    return Json(request.app.state.scanner.status, 202)
