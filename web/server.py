"""Put the routes together, and serve them."""

import contextlib
import logging
import mimetypes
import os
import re
import secrets
import sys
import threading
import webbrowser
from collections.abc import Callable
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from ..search import Library, TimbrelError, UnknownTrackError
from . import audio, scans, stems, tracks
from .access import AccessCheck, is_loopback
from .common import Json
from .jobs import SplitJobs
from .listening import address_of, listen
from .request_log import RequestLog

_log = logging.getLogger(__name__)


def _error_response(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return Json({"error": f"{first['loc'][-1]}: {first['msg']}"}, 422)
    if isinstance(error, HTTPException):
        return Json({"error": error.detail}, error.status_code)
    _log.warning("%s", error)
    status = 404 if isinstance(error, UnknownTrackError) else 400
    return Json({"error": str(error)}, status)


def create_app(library: Library, token: str | None = None) -> FastAPI:
    app = FastAPI(title="Timbrel", openapi_url=None)  # FastAPI's own pages load scripts from the network
    app.state.library = library
    app.state.jobs = SplitJobs(library.folder)
    app.state.scanner = scans.Scanner(library)
    app.add_middleware(AccessCheck, token=token)
    app.add_middleware(RequestLog, token=token)
    for kind in (TimbrelError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _error_response)
    for module in (tracks, audio, stems, scans):
        app.include_router(module.router)
    mimetypes.add_type("text/javascript", ".js")  # Windows may say otherwise, and browsers then refuse modules
    app.mount("/", StaticFiles(directory=Path(__file__).parent / "page", html=True))
    return app


def _has_desktop() -> bool:
    """Tell whether a graphical browser can open. Without a desktop, a text browser would take over the terminal."""
    return sys.platform in ("darwin", "win32") or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ


def serve(
    library: Library, *, host: str, port: int, token: str | None, browser: bool, announce: Callable[[str], None]
) -> None:
    """Serve until interrupted, after telling `announce` the address."""
    if token is not None and not re.fullmatch(r"[A-Za-z0-9_.~-]{12,200}", token):
        raise TimbrelError("a token is 12 to 200 letters, digits and dashes; choose another, or leave it out")
    library.find(limit=1)  # a library that cannot be opened is reported here, not in the page
    with listen(host, port) as listener, contextlib.suppress(KeyboardInterrupt):
        bound, port = listener.getsockname()[:2]
        if token is None and not is_loopback(bound):
            token = secrets.token_urlsafe(18)
        address = address_of(bound, port) + (f"?token={token}" if token else "")
        app = create_app(library, token)
        _log.info("serving %s on %s, port %d, %s a token", library.folder, bound, port, "with" if token else "without")
        announce(address)
        if browser and _has_desktop():
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        config = uvicorn.Config(app, log_level="critical", ws="none", lifespan="off", timeout_graceful_shutdown=1)
        try:
            uvicorn.Server(config).run([listener])
        finally:
            app.state.scanner.stop()
