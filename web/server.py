"""Put the routes together, and serve them."""

import contextlib
import errno
import mimetypes
import os
import re
import secrets
import socket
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

from ..search import Library, TimbrelError
from ..search.errors import UnknownTrackError
from . import audio, stems, tracks
from .access import AccessCheck, is_loopback
from .common import Json
from .jobs import Jobs


def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return Json({"error": f"{first['loc'][-1]}: {first['msg']}"}, 422)
    if isinstance(error, HTTPException):
        return Json({"error": error.detail}, error.status_code)
    return Json({"error": str(error)}, 404 if isinstance(error, UnknownTrackError) else 400)


def create_app(library: Library, token: str | None = None) -> FastAPI:
    app = FastAPI(title="Timbrel", openapi_url=None)  # FastAPI's own pages load scripts from the network
    app.state.library, app.state.jobs = library, Jobs(library.folder)
    app.add_middleware(AccessCheck, token=token)
    for kind in (TimbrelError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _explain)
    for module in (tracks, audio, stems):
        app.include_router(module.router)
    mimetypes.add_type("text/javascript", ".js")  # Windows may say otherwise, and browsers then refuse modules
    app.mount("/", StaticFiles(directory=Path(__file__).parent / "page", html=True))
    return app


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) in (errno.EADDRINUSE, errno.EACCES):
            raise TimbrelError(f"port {port} is in use or reserved; choose another with --port") from error
        raise TimbrelError(f"{host} is not an address of this machine; choose another with --host") from error


def _has_desktop() -> bool:
    """Without one, a text browser would take over the terminal."""
    return sys.platform in ("darwin", "win32") or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())


def serve(
    library: Library, *, host: str, port: int, token: str | None, browser: bool, announce: Callable[[str], None]
) -> None:
    """Serve until interrupted, after telling `announce` the address."""
    if token is not None and not re.fullmatch(r"[A-Za-z0-9_.~-]{12,200}", token):
        raise TimbrelError("a token is 12 to 200 letters, digits and dashes; choose another, or leave it out")
    library.find(limit=1)  # a library that cannot be opened is reported here, not in the page
    with _listen(host, port) as listener, contextlib.suppress(KeyboardInterrupt):
        bound, port = listener.getsockname()[:2]
        token = token or (None if is_loopback(bound) else secrets.token_urlsafe(18))
        name = socket.gethostname() if bound in ("0.0.0.0", "::") else f"[{bound}]" if ":" in bound else bound
        address = f"http://{name}:{port}/" + (f"?token={token}" if token else "")
        app = create_app(library, token)
        announce(address)
        if browser and _has_desktop():
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        config = uvicorn.Config(app, log_level="critical", ws="none", lifespan="off", timeout_graceful_shutdown=1)
        uvicorn.Server(config).run([listener])
