"""Log each request, and any error that no route foresaw."""

import logging
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_log = logging.getLogger(__name__)
_POLLED = ("/api/page/revision", "/api/page/scan")  # an open page would fill the log with these


class RequestLog:
    """Middleware. It leaves out the query and the headers, since those carry the token."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._token = token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = f"{scope.get('method')} {scope.get('path')}"
        if self._token:  # an address that has lost its "?" has the token in its path
            request = request.replace(self._token, "TOKEN")
        began = time.monotonic()

        async def send_and_log(message: Message) -> None:
            if message["type"] == "http.response.start":
                is_routine = message["status"] == 200 and scope["path"] in _POLLED
                level = logging.DEBUG if is_routine else logging.INFO
                _log.log(level, "%s: %d in %.2f s", request, message["status"], time.monotonic() - began)
            await send(message)

        try:
            await self._app(scope, receive, send_and_log)
        except Exception:
            _log.exception("%s failed", request)
            raise
