"""Keep other sites and other machines away from the library."""

import ipaddress
import secrets
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..search.for_fronts import LARGEST_SCORE_BYTES

COOKIE = "timbrel_token"
LARGEST_UPLOAD = LARGEST_SCORE_BYTES
LARGEST_BODY = 100_000  # of any other request
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-real-ip")
# The page's style sheets need the token too, so this has none.
_TOKEN_FORM = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Timbrel</title>
<h1>Timbrel needs its token</h1>
<p>{}Open the whole address that <code>timbrel serve</code> printed, or paste what follows <code>token=</code> in it.
<form><label>Token <input name="token" type="password" required autofocus></label> <button>Open</button></form>
</html>
"""


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def refusal(status: int, message: str) -> Response:
    return JSONResponse({"error": message}, status)


def _host_name(host: str) -> str | None:
    try:
        return None if "@" in host else urlsplit("//" + host).hostname
    except ValueError:
        return None


def is_from_this_machine(request: Request) -> bool:
    """A proxy on this machine may speak for any other, so a request that shows signs of one does not count."""
    is_proxied = any(name in request.headers for name in _PROXY_HEADERS)
    is_local = request.client is not None and is_loopback(request.client.host)
    return is_local and is_loopback(_host_name(request.headers.get("host", ""))) and not is_proxied


class AccessCheck:
    """Middleware that checks a request's host, origin, token and size, and adds the security headers to the response.

    Without a token, only loopback names are answered, which stops a site that points its own name here (DNS rebinding).
    """

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._token = token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-cache")
            await send(message)

        response = None
        if scope["type"] == "http":
            response = self._intercept(Request(scope))
        handler = response or self._app
        await handler(scope, receive, send_with_headers)

    def _intercept(self, request: Request) -> Response | None:
        """Return a refusal or a redirect, or None if the request may go on to the routes."""
        headers = request.headers
        path = request.scope["path"]
        host = headers.get("host", "")
        if not (self._token or is_loopback(_host_name(host))):
            return refusal(403, "this server answers only as localhost; to reach it by another name, give it --token")
        has_foreign_origin = headers.get("origin") not in (None, f"http://{host}", f"https://{host}")
        is_from_another_site = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if has_foreign_origin or (is_from_another_site and path != "/"):  # another site may link to the page itself
            return refusal(403, "requests from other sites are refused; use Timbrel's own page")
        if self._token:
            response = self._check_token(request, self._token)
            if response:
                return response
        if "transfer-encoding" in headers:
            return refusal(411, "a request must state its length; send Content-Length")
        limit = LARGEST_UPLOAD if path.endswith(("/splits", "/m3u")) else LARGEST_BODY
        if int(headers.get("content-length", 0)) > limit:
            return refusal(413, f"the upload is larger than {limit / 1e6:g} MB; send a smaller one")
        return None

    def _check_token(self, request: Request, token: str) -> Response | None:
        """Accept the token in the page's address, in the cookie, or as a bearer token."""

        def is_token(given: str | None) -> bool:
            return secrets.compare_digest((given or "").encode(errors="replace"), token.encode())

        if request.scope["path"] == "/" and is_token(request.query_params.get("token")):
            # From the address into a cookie, so that it is not bookmarked or passed on with a query.
            query = request.url.remove_query_params("token").query
            response = RedirectResponse(f"./?{query}".removesuffix("?"))
            response.set_cookie(COOKIE, token, httponly=True, samesite="lax")
            return response
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        if is_token(request.cookies.get(COOKIE)) or is_token(bearer):
            return None
        if request.scope["path"] == "/" and "text/html" in request.headers.get("accept", ""):
            was_wrong = "token" in request.query_params
            return HTMLResponse(_TOKEN_FORM.format("That token is wrong. " if was_wrong else ""), 401)
        return refusal(401, "the token is missing or wrong; open the whole address that `timbrel serve` printed")
