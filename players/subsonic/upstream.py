"""The bridge's way to its one server. Every request carries the client's own login, and never the bridge's."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from typing import Any, cast
from urllib.parse import urlencode

import httpx
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from . import protocol
from .account import failure_cause, is_passing_fault, trusted_certificates
from .headers import HeaderFilter, Headers, end_to_end

STALL_SECONDS = 120.0  # of silence in a relayed call; Navidrome lets a cover wait 60 s for its turn
PARALLEL_CALLS = 8  # for one client's request
_MIX_PARAMETERS = ("id", "count", "startSongId", "endSongId", "f", "callback")
_NO_SUCH_CALL_STATUSES = (httpx.codes.NOT_FOUND, httpx.codes.GONE, httpx.codes.NOT_IMPLEMENTED)


class ServerDownError(Exception):
    """The message can be shown to a client."""


class UnknownCallError(ServerDownError):
    """The server lacks a call, or its proxy has lost the server."""


class Upstream:
    """Uses a bare transport, which keeps no cookies from one client for the next and follows no redirect."""

    def __init__(self, url: httpx.URL, timeout: float, header_filter: HeaderFilter) -> None:
        self._url = url
        self._sub_path = url.raw_path.rstrip(b"/")
        self._timeout = timeout
        self._header_filter = header_filter
        limits = httpx.Limits(max_connections=None, max_keepalive_connections=2 * PARALLEL_CALLS, keepalive_expiry=2)
        self._transport = httpx.AsyncHTTPTransport(verify=trusted_certificates(url), limits=limits)

    def _has_sub_path(self, path: bytes) -> bool:
        return (path + b"/").startswith(self._sub_path + b"/")

    def own_path(self, request: Request) -> bytes:
        """Return the path below the server's sub-path. The server's links hold that, and an app's address may not."""
        path: bytes = request.scope["raw_path"]
        return path.removeprefix(self._sub_path) if self._has_sub_path(path) else path

    def _through_bridge(self, location: bytes) -> bytes:
        """Keep a redirect to the server's own address on the bridge, since the client may not reach the server."""
        origin = self._url.raw_scheme + b"://" + self._url.netloc
        target = location.removeprefix(origin)
        is_path = target.startswith(b"/") and not target.startswith((b"//", b"/\\"))
        return target if is_path and self._has_sub_path(target.partition(b"?")[0]) else location

    async def _send(self, method: str, target: bytes, headers: Headers, content: Any, *, whole: bool) -> httpx.Response:
        """`target` is the path and the query. It is sent as it came, and cannot change where the request goes.

        The timeout bounds a `whole` answer, which a mix waits for. How long to wait for any other is the app's choice.
        """
        patience = {"connect": self._timeout, "read": max(STALL_SECONDS, self._timeout), "write": STALL_SECONDS}
        extensions = {"target": self._sub_path + target, "timeout": patience}
        request = httpx.Request(method, self._url, headers=headers, content=content, extensions=extensions)
        try:
            async with asyncio.timeout(self._timeout if whole else None):
                response = await self._transport.handle_async_request(request)
                if whole:
                    await response.aread()
                return response
        except (httpx.HTTPError, TimeoutError) as error:
            raise ServerDownError(f"The music server does not answer: {failure_cause(error)}") from None

    async def relay(self, request: Request, form: bytes | None) -> Response:
        """Pass a request on, and stream the answer back. `form` is its body, if that has been read."""
        query = request.scope["query_string"]
        target = self.own_path(request) + (b"?" + query if query else b"")
        has_body = "content-length" in request.headers or "transfer-encoding" in request.headers
        content = form if form is not None or not has_body else request.stream()
        headers = self._header_filter.for_relay(request)
        answer = await self._send(request.method, target, headers, content, whole=False)

        async def body() -> AsyncIterator[bytes]:
            try:
                async for block in cast(httpx.AsyncByteStream, answer.stream):
                    yield block
            finally:
                await asyncio.shield(answer.aclose())

        response = StreamingResponse(body(), answer.status_code)
        response.raw_headers = [
            (key, self._through_bridge(value) if key == b"location" else value)
            for key, value in end_to_end(answer.headers.raw)
        ]
        return response

    async def ask(
        self, request: Request, login: Sequence[tuple[str, str]], method: str, **parameters: str
    ) -> httpx.Response:
        fields = urlencode([*login, ("f", "json"), *parameters.items()], errors="surrogateescape").encode()
        headers = self._header_filter.for_own_call(request)
        path = f"/rest/{method}.view".encode()
        if request.method != "POST":
            return await self._send("GET", path + b"?" + fields, headers, None, whole=True)
        headers.append((b"content-type", b"application/x-www-form-urlencoded"))
        return await self._send("POST", path, headers, fields, whole=True)


class ClientSession:
    """Asks the server things on behalf of one client's request."""

    def __init__(self, upstream: Upstream, request: Request, parameters: Sequence[tuple[str, str]]) -> None:
        self._upstream = upstream
        self._request = request
        self._login = [(name, value) for name, value in parameters if name not in _MIX_PARAMETERS]
        self._turns = asyncio.Semaphore(PARALLEL_CALLS)
        self.parameters = dict(reversed(parameters))
        self.cors_headers: dict[str, str] = {}
        """Those by which the server lets apps in a browser read its answers."""

    async def call(self, method: str, **parameters: str) -> dict[str, Any]:
        """Return the server's answer. Any other reply is a fault, and says nothing of what the server has."""
        async with self._turns:
            response = await self._upstream.ask(self._request, self._login, method, **parameters)
        self.cors_headers = {
            name: value for name, value in response.headers.items() if name.startswith("access-control-")
        }
        answer = protocol.parse_json(response.content)
        if answer and not is_passing_fault(response):
            return answer
        message = f"The music server answered with HTTP {response.status_code}"
        if response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            return protocol.failure(protocol.WRONG_PASSWORD, message)
        if response.status_code in _NO_SUCH_CALL_STATUSES:
            raise UnknownCallError(message)
        raise ServerDownError(message)
