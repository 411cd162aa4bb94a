"""Stand in front of the user's Subsonic server: answer its calls for similar songs, and pass on all others."""

import asyncio
import contextlib
import logging
import re
import threading
import time
from collections.abc import Callable, Sequence
from urllib.parse import parse_qsl, unquote

import uvicorn
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from ...search import TimbrelError
from ...web.listening import address_of, listen
from ..mixes import MixMaker
from . import protocol, similarity
from .account import Account, for_log
from .headers import HeaderFilter
from .map_keeper import MapKeeper
from .similarity import MIX_CALLS, Answer, CallFailedError, MixCall
from .upstream import ClientSession, ServerDownError, Upstream

START_SECONDS = 3  # that the first matching gets before the port opens
LARGEST_FORM_BYTES = 1_000_000  # a larger body is passed on unread
_CALL = re.compile(r"/rest/(\w+)(?:\.view)?")

_log = logging.getLogger(__name__)  # is given the names of calls, and never their parameters, which hold logins


class Bridge:
    """The ASGI application."""

    def __init__(self, upstream: Upstream, mixes: MixMaker, keeper: MapKeeper, timeout: float) -> None:
        self._upstream = upstream
        self._mixes = mixes
        self._keeper = keeper
        self._timeout = timeout

    async def _mix(self, name: str, session: ClientSession) -> Answer:
        deadline = time.monotonic() + self._timeout
        while self._keeper.known.state is None:
            pong = await session.call("ping")
            if protocol.error_code(pong):
                return pong
            if time.monotonic() > deadline:
                return protocol.failure(
                    protocol.GENERIC, "Timbrel is still matching the server's songs; try again soon"
                )
            await asyncio.sleep(0.5)
        try:
            return await MIX_CALLS[name](MixCall(session, self._mixes, self._keeper.known, self._keeper.suspect))
        except CallFailedError as failed:
            return failed.answer
        except ServerDownError:
            raise
        except Exception as error:  # its message may name files that this client may not see
            _log.error("%s failed: %s", name, for_log(error))
            return protocol.failure(protocol.GENERIC, "Timbrel cannot compare this; try `timbrel similar` to see why")

    async def _respond(self, request: Request) -> Response:
        path = request.scope["raw_path"].decode("latin-1")
        if not path.startswith("/") or ".." in re.split(r"[/\\]", unquote(path)):
            return Response(status_code=400)
        form = None
        is_form = request.headers.get("content-type", "").startswith("application/x-www-form-urlencoded")
        if is_form and int(request.headers.get("content-length", LARGEST_FORM_BYTES)) < LARGEST_FORM_BYTES:
            form = await request.body()
        fields = (b"&".join([request.scope["query_string"], form or b""])).decode(errors="surrogateescape")
        session = ClientSession(
            self._upstream, request, parse_qsl(fields, keep_blank_values=True, errors="surrogateescape")
        )
        own_path = re.sub("/+", "/", self._upstream.own_path(request).decode("latin-1"))
        call = _CALL.fullmatch(own_path) if request.method in ("GET", "POST") else None
        name = call[1] if call else ""
        try:
            if name in MIX_CALLS:
                began = time.monotonic()
                answer = await self._mix(name, session)
                code = protocol.error_code(answer)
                _log.info(
                    "%s %s in %.2f s",
                    name,
                    f"failed with error {code}" if code else "answered",
                    time.monotonic() - began,
                )
            elif name == "getOpenSubsonicExtensions":
                answer = await similarity.extensions(session)
            else:
                response = await self._upstream.relay(request, form)
                _log.debug("passed on %s: HTTP %d", name or "a request", response.status_code)
                return response
        except ServerDownError as error:
            _log.warning("%s failed: %s", name or "a request", error)
            if not call:
                return Response(str(error), status_code=502, media_type="text/plain")
            answer = protocol.failure(protocol.GENERIC, str(error))
        wanted = protocol.Format(session.parameters.get("f", ""), session.parameters.get("callback", ""))
        body, media_type = wanted.render(answer)
        return Response(body, media_type=media_type, headers=session.cors_headers)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with contextlib.suppress(ClientDisconnect):
            response = await self._respond(Request(scope, receive))
            await response(scope, receive, send)


def serve(
    mixes: MixMaker,
    *,
    host: str,
    port: int,
    timeout: float,
    proxies: Sequence[str],
    announce: Callable[[str], None],
    say: Callable[[str], None],
) -> None:
    """Serve until interrupted, after telling `announce` the address."""
    account = Account()
    upstream = Upstream(account.url, timeout, HeaderFilter(proxies))
    mixes.check()
    keeper = MapKeeper(mixes.library.folder, account, say)
    threading.Thread(target=keeper.run, daemon=True).start()
    keeper.has_tried.wait(START_SECONDS)
    if keeper.refusal:
        raise keeper.refusal
    with listen(host, port) as listener, contextlib.suppress(KeyboardInterrupt):
        bound, port = listener.getsockname()[:2]
        if account.url.port == port and account.url.host in (bound, "localhost", "127.0.0.1"):
            raise TimbrelError("TIMBREL_SUBSONIC_URL is the bridge's own address; set it to the server's")
        announce(address_of(bound, port))
        # Uvicorn must log nothing, since the addresses that clients ask for hold their passwords.
        config = uvicorn.Config(
            Bridge(upstream, mixes, keeper, timeout),
            log_level="critical",
            access_log=False,
            server_header=False,
            date_header=False,
            proxy_headers=False,
            ws="none",
            lifespan="off",
            timeout_graceful_shutdown=1,
        )
        uvicorn.Server(config).run([listener])
