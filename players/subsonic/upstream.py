"""The bridge's way to its one server. Every request carries the client's own login, and never the bridge's."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from typing import Any, cast
from urllib.parse import urlencode

import httpx
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from . import protocol
from .account import failure_cause, trusted_certificates

STREAM_STALL_SECONDS = 120.0
PARALLEL_CALLS = 8  # for one client's request
_Headers = list[tuple[bytes, bytes]]

_HOP_BY_HOP = frozenset(
    b"connection keep-alive proxy-authenticate proxy-authorization te trailer transfer-encoding upgrade".split()
)
# A server may believe these from the bridge's address, and take the user that they name as logged in.
_PROXY_CLAIMS = (b"remote-", b"x-forwarded-", b"x-auth-request-", b"x-authentik-", b"x-real-ip", b"forwarded")
_OF_ONE_BODY = (b"content-", b"accept-encoding", b"range", b"if-", b"expect")
_MIX_PARAMETERS = ("id", "count", "startSongId", "endSongId", "f", "callback")


class ServerDownError(Exception):
    """The message can be shown to a client."""


def _end_to_end(headers: _Headers) -> _Headers:
    named = {
        name.strip().lower() for key, value in headers if key.lower() == b"connection" for name in value.split(b",")
    }
    return [(key.lower(), value) for key, value in headers if key.lower() not in _HOP_BY_HOP | named]


def _forwarded_headers(request: Request) -> _Headers:
    headers = [
        (key, value)
        for key, value in _end_to_end(request.headers.raw)
        if key not in (b"host", b"expect") and not key.replace(b"_", b"-").startswith(_PROXY_CLAIMS)
    ]
    origin = {"for": request.client.host if request.client else "", "host": request.headers.get("host", "")}
    return headers + [
        (f"x-forwarded-{name}".encode(), value.encode("latin-1")) for name, value in origin.items() if value
    ]


class Upstream:
    """Uses a bare transport, which keeps no cookies from one client for the next and follows no redirect."""

    def __init__(self, url: httpx.URL, timeout: float) -> None:
        self._url = url
        self._timeout = timeout
        limits = httpx.Limits(max_connections=None, max_keepalive_connections=2 * PARALLEL_CALLS, keepalive_expiry=2)
        self._transport = httpx.AsyncHTTPTransport(verify=trusted_certificates(url), limits=limits)

    async def _send(
        self, method: str, target: bytes, headers: _Headers, content: Any, *, whole: bool
    ) -> httpx.Response:
        """`target` is the path and the query. It is sent as it came, and cannot change where the request goes."""
        extensions = {"target": self._url.raw_path.rstrip(b"/") + target, "timeout": {"read": STREAM_STALL_SECONDS}}
        request = httpx.Request(method, self._url, headers=headers, content=content, extensions=extensions)
        try:
            async with asyncio.timeout(self._timeout):
                response = await self._transport.handle_async_request(request)
                if whole:
                    await response.aread()
                return response
        except (httpx.HTTPError, TimeoutError) as error:
            raise ServerDownError(f"The music server does not answer: {failure_cause(error)}") from None

    async def relay(self, request: Request, form: bytes | None) -> Response:
        """Pass a request on, and stream the answer back. `form` is its body, if that has been read."""
        query = request.scope["query_string"]
        target = request.scope["raw_path"] + (b"?" + query if query else b"")
        has_body = "content-length" in request.headers or "transfer-encoding" in request.headers
        content = form if form is not None or not has_body else request.stream()
        answer = await self._send(request.method, target, _forwarded_headers(request), content, whole=False)

        async def body() -> AsyncIterator[bytes]:
            try:
                async for block in cast(httpx.AsyncByteStream, answer.stream):
                    yield block
            finally:
                await asyncio.shield(answer.aclose())

        response = StreamingResponse(body(), answer.status_code)
        response.raw_headers = _end_to_end(answer.headers.raw)
        return response

    async def ask(
        self, request: Request, login: Sequence[tuple[str, str]], method: str, **parameters: str
    ) -> httpx.Response:
        fields = urlencode([*login, ("f", "json"), *parameters.items()], errors="surrogateescape").encode()
        headers = [(key, value) for key, value in _forwarded_headers(request) if not key.startswith(_OF_ONE_BODY)]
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
        """Return the server's answer. One that is not the protocol's becomes an error of the protocol."""
        async with self._turns:
            response = await self._upstream.ask(self._request, self._login, method, **parameters)
        self.cors_headers = {
            name: value for name, value in response.headers.items() if name.startswith("access-control-")
        }
        if answer := protocol.parse_json(response.content):
            return answer
        message = f"The music server answered with HTTP {response.status_code}"
        if response.status_code >= httpx.codes.BAD_GATEWAY:  # a proxy in front of it
            raise ServerDownError(message)
        is_refused = response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN)
        return protocol.failure(protocol.WRONG_PASSWORD if is_refused else protocol.NOT_FOUND, message)
