"""The user's own Subsonic server, and calls to it with their own account."""

import hashlib
import os
import secrets
import ssl
from collections.abc import Iterator
from typing import Any

import httpx

from ...search import TimbrelError
from ...search.players.matching import Song
from . import protocol

TIMEOUT_SECONDS = 60.0  # a slow server takes long over a page of songs
PAGE_SONGS = 500
_VARIABLES = ("TIMBREL_SUBSONIC_URL", "TIMBREL_SUBSONIC_USER", "TIMBREL_SUBSONIC_PASSWORD")
# Servers answer so to a way of logging in that they lack. Supysonic says that the password is missing.
_OTHER_LOGIN_CODES = (protocol.MISSING_PARAMETER, 41, 42)


class ServerRefusedError(TimbrelError):
    """The server answered a call with one of the protocol's errors."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code


def server_address() -> httpx.URL:
    """Return the address that precedes "/rest/"."""
    example = "set it to the server's address, such as http://nas:4533"
    try:
        url = httpx.URL(os.environ.get(_VARIABLES[0], "").strip())
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise TimbrelError(f"{_VARIABLES[0]} is not set to an address; {example}")
    if url.userinfo or url.query:
        raise TimbrelError(f"{_VARIABLES[0]} must hold no user, password or query; {example}")
    return url.copy_with(path=url.path.rstrip("/").removesuffix("/rest") + "/", fragment=None)


def trusted_certificates(url: httpx.URL) -> ssl.SSLContext | bool:
    """Trust what this system does, and what SSL_CERT_FILE names. Loading those is slow, so plain HTTP skips it."""
    if url.scheme != "https":
        return False
    context = httpx.create_ssl_context(trust_env=False)
    context.load_default_certs()
    return context


def failure_cause(error: Exception) -> str:
    """Word a failed request. The error's own text may hold the address, and so a password."""
    if isinstance(error, httpx.TimeoutException | TimeoutError):
        return "it is too slow"
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return "its certificate is not trusted"
    return "it cannot be reached"


class Account:
    """Logs in with a token where the server takes one, and by POST, so that no password stands in an address."""

    def __init__(self) -> None:
        self.url = server_address()
        self.user, self._password = (os.environ.get(name, "") for name in _VARIABLES[1:])
        if not self.user or not self._password:
            raise TimbrelError(f"the server needs an account; set {_VARIABLES[1]} and {_VARIABLES[2]}")
        self._http = httpx.Client(timeout=TIMEOUT_SECONDS, trust_env=False, verify=trusted_certificates(self.url))
        self._login: tuple[str, bool] | None = None  # the HTTP method, and whether with a token

    @property
    def name(self) -> str:
        return f"{self.user} at {self.url}"

    def _request(self, method: str, login: tuple[str, bool], parameters: dict[str, Any]) -> dict[str, Any]:
        verb, with_token = login
        password = self._password.encode(errors="surrogateescape")
        salt = secrets.token_hex(8)
        token = hashlib.md5(password + salt.encode(), usedforsecurity=False).hexdigest()
        proof = {"t": token, "s": salt} if with_token else {"p": "enc:" + password.hex()}
        fields = {"u": self.user, **proof, "v": protocol.VERSION, "c": "timbrel", "f": "json", **parameters}
        url = self.url.join(f"rest/{method}.view")
        try:
            response = self._http.post(url, data=fields) if verb == "POST" else self._http.get(url, params=fields)
        except httpx.HTTPError as error:
            raise TimbrelError(
                f"the server at {self.url} does not answer ({failure_cause(error)}); start it, or check {_VARIABLES[0]}"
            ) from None
        answer = protocol.parse_json(response.content)
        if answer is None:
            message = f"{self.url} gave no Subsonic answer (HTTP {response.status_code}); check {_VARIABLES[0]}"
            raise ServerRefusedError(message, protocol.MISSING_PARAMETER)
        if code := protocol.error_code(answer):
            if code == protocol.WRONG_PASSWORD:
                message = f"the server does not let {self.user} in; check {_VARIABLES[1]} and {_VARIABLES[2]}"
            else:  # the server's own message is not shown, since it may repeat the request
                message = f"the server refused {method} with error {max(0, code)}; see its log"
            raise ServerRefusedError(message, code)
        return answer

    def _find_login(self) -> tuple[str, bool]:
        *first_choices, last = [(verb, with_token) for verb in ("POST", "GET") for with_token in (True, False)]
        for login in first_choices:
            try:
                self._request("ping", login, {})
                return login
            except ServerRefusedError as error:
                if error.code not in _OTHER_LOGIN_CODES:
                    raise
        self._request("ping", last, {})
        return last

    def call(self, method: str, **parameters: Any) -> dict[str, Any]:
        self._login = self._login or self._find_login()
        return self._request(method, self._login, parameters)

    def songs_from(self, offset: int, count: int) -> list[Song]:
        """List some of all songs. Navidrome long wanted the empty query in quotes."""
        page = {"artistCount": 0, "albumCount": 0, "songCount": count, "songOffset": offset}
        try:
            answer = self.call("search3", query="", **page)
        except ServerRefusedError as error:
            if error.code != protocol.MISSING_PARAMETER:
                raise
            answer = self.call("search3", query='""', **page)
        return protocol.songs_in(answer.get("searchResult3"), "song")

    def all_songs(self) -> Iterator[Song]:
        """Page through the server's songs. It may give fewer at a time than were asked for."""
        seen: set[str] = set()
        offset = 0
        while page := self.songs_from(offset, PAGE_SONGS):
            new = [song for song in page if song.id not in seen]
            if not new:  # it ignores the offset
                return
            seen.update(song.id for song in new)
            offset += len(page)
            yield from new
