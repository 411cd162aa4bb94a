"""The user's own Subsonic server, and calls to it with their own account."""

import enum
import hashlib
import os
import secrets
import ssl
import time
import traceback
from typing import Any

import httpx

from ...search import TimbrelError
from . import protocol

TIMEOUT_SECONDS = 60.0  # a slow server takes long over a page of songs
WEAK_LOGIN_SECONDS = 15  # for which a weaker login is used, before the best is tried again
_VARIABLES = ("TIMBREL_SUBSONIC_URL", "TIMBREL_SUBSONIC_USER", "TIMBREL_SUBSONIC_PASSWORD")
_NO_POST_STATUSES = (httpx.codes.METHOD_NOT_ALLOWED, httpx.codes.NOT_IMPLEMENTED)


class _Login(enum.Enum):
    """The ways to log in, the best first. A password never stands in an address, since proxies log those."""

    TOKEN_IN_FORM = enum.auto()
    TOKEN_IN_ADDRESS = enum.auto()
    PASSWORD_IN_FORM = enum.auto()


class ServerRefusedError(TimbrelError):
    """The server answered a call with one of the protocol's errors."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code


def server_address() -> httpx.URL:
    """Return the address that precedes "/rest/"."""
    example = "set it to the server's address, such as http://nas:4533"
    given = os.environ.get(_VARIABLES[0], "").strip()
    if "@" in given or "?" in given:  # a password with a slash in it would be read as a path, and be printed
        raise TimbrelError(f"{_VARIABLES[0]} must hold no user, password or query; {example}")
    try:
        url = httpx.URL(given)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise TimbrelError(f"{_VARIABLES[0]} is not set to an address; {example}")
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


def is_passing_fault(response: httpx.Response) -> bool:
    """Tell whether the server, or a proxy before it, is too busy or has failed. The body then proves nothing."""
    return response.is_server_error or response.status_code == httpx.codes.TOO_MANY_REQUESTS


def _ignores_forms(response: httpx.Response) -> bool:
    """Tell by the reply to a form. That asks for JSON, so a server that answers in XML has not read it."""
    is_xml_answer = response.is_success and b"<subsonic-response" in response.content
    return is_xml_answer or response.status_code in _NO_POST_STATUSES


class Account:
    """Sends the password only to a server that has itself refused a token."""

    def __init__(self) -> None:
        self.url = server_address()
        self.user, self._password = (os.environ.get(name, "") for name in _VARIABLES[1:])
        if not self.user or not self._password:
            raise TimbrelError(f"the server needs an account; set {_VARIABLES[1]} and {_VARIABLES[2]}")
        self._http = httpx.Client(timeout=TIMEOUT_SECONDS, trust_env=False, verify=trusted_certificates(self.url))
        self._login: _Login | None = None
        self._login_found_at = 0.0

    @property
    def name(self) -> str:
        return f"{self.user} at {self.url}"

    def _send(self, method: str, parameters: dict[str, Any], *, as_form: bool) -> httpx.Response:
        fields = {"u": self.user, "v": protocol.VERSION, "c": "timbrel", "f": "json", **parameters}
        url = self.url.join(f"rest/{method}.view")
        try:
            return self._http.post(url, data=fields) if as_form else self._http.get(url, params=fields)
        except httpx.HTTPError as error:
            raise TimbrelError(
                f"the server at {self.url} does not answer ({failure_cause(error)}); start it, or check {_VARIABLES[0]}"
            ) from None

    def _request(self, method: str, login: _Login, parameters: dict[str, Any]) -> httpx.Response:
        password = self._password.encode(errors="surrogateescape")
        salt = secrets.token_hex(8)
        token = hashlib.md5(password + salt.encode(), usedforsecurity=False).hexdigest()
        proof = {"p": "enc:" + password.hex()} if login is _Login.PASSWORD_IN_FORM else {"t": token, "s": salt}
        return self._send(method, proof | parameters, as_form=login is not _Login.TOKEN_IN_ADDRESS)

    def _answer_in(self, response: httpx.Response) -> dict[str, Any]:
        """Return the protocol's answer, or raise. Nothing of a reply is shown, since it may repeat the request."""
        status = f"HTTP {response.status_code}"
        if is_passing_fault(response):
            raise TimbrelError(f"the server at {self.url} is busy or down ({status}); try again, or see its log")
        if response.is_redirect:
            raise TimbrelError(f"{self.url} redirects ({status}); set {_VARIABLES[0]} to the address that it leads to")
        answer = protocol.parse_json(response.content)
        if answer is None:
            raise TimbrelError(f"{self.url} gave no Subsonic answer ({status}); check {_VARIABLES[0]}")
        return answer

    def _refuses_token(self, response: httpx.Response) -> bool:
        return protocol.error_code(self._answer_in(response)) in protocol.REFUSED_TOKENS

    def _accepted(self, method: str, response: httpx.Response) -> dict[str, Any]:
        answer = self._answer_in(response)
        code = protocol.error_code(answer)
        if code == protocol.WRONG_PASSWORD:
            message = f"the server does not let {self.user} in; check {_VARIABLES[1]} and {_VARIABLES[2]}"
            raise ServerRefusedError(message, code)
        if code:
            raise ServerRefusedError(f"the server refused {method} with error {max(0, code)}; see its log", code)
        return answer

    def _find_login(self) -> _Login:
        login = _Login.TOKEN_IN_FORM
        response = self._request("ping", login, {})
        if _ignores_forms(response):
            # A proxy's error page may refuse a POST too, and must not be given a token to log.
            self._answer_in(self._send("ping", {}, as_form=False))
            login = _Login.TOKEN_IN_ADDRESS
            response = self._request("ping", login, {})
            if self._refuses_token(response):
                raise TimbrelError(
                    "the server takes the password only in an address, which is logged; let it take POST"
                )
        elif self._refuses_token(response):
            login = _Login.PASSWORD_IN_FORM
            response = self._request("ping", login, {})
        self._accepted("ping", response)
        return login

    def call(self, method: str, **parameters: Any) -> dict[str, Any]:
        is_weak = self._login is not _Login.TOKEN_IN_FORM
        if self._login is None or (is_weak and time.monotonic() >= self._login_found_at + WEAK_LOGIN_SECONDS):
            self._login = self._find_login()
            self._login_found_at = time.monotonic()
        return self._accepted(method, self._request(method, self._login, parameters))


def for_log(error: Exception) -> str:
    """Describe an error. Of a foreign one, give only the kind and the place, since its text may hold a login."""
    if isinstance(error, TimbrelError):
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} in {place.filename}, line {place.lineno}"
