"""Which headers pass through the bridge, and what it tells the server about where a request came from."""

import ipaddress
from collections.abc import Sequence

from starlette.requests import Request

from ...search import TimbrelError

Headers = list[tuple[bytes, bytes]]

THIS_MACHINE = ("127.0.0.1", "::1")
_HOP_BY_HOP = frozenset(  # RFC 2616, section 13.5.1
    b"connection keep-alive proxy-authenticate proxy-authorization te trailer transfer-encoding upgrade".split()
)
# Navidrome takes the user that a header names as logged in, and its owner may choose any header for that.
# So only these pass: HTTP's own, and the logins that a server checks for itself.
_OF_THE_CLIENT = frozenset(
    b"""accept accept-language user-agent origin referer cache-control pragma authorization cookie
    x-nd-authorization x-nd-client-unique-id x-emby-authorization x-emby-token x-mediabrowser-token""".split()
)
_OF_ONE_REQUEST = frozenset(
    b"""content-type content-length content-encoding accept-encoding range if-range if-match if-none-match
    if-modified-since if-unmodified-since access-control-request-method access-control-request-headers
    access-control-request-private-network last-event-id icy-metadata""".split()
)


def end_to_end(headers: Headers) -> Headers:
    """Drop the headers that concern only one connection."""
    named = {
        name.strip().lower() for key, value in headers if key.lower() == b"connection" for name in value.split(b",")
    }
    return [(key.lower(), value) for key, value in headers if key.lower() not in _HOP_BY_HOP | named]


def _claims(request: Request, name: str) -> list[str]:
    """Return the values of an X-Forwarded header. Each proxy appends its own, so the nearest one's is last."""
    values = ",".join(request.headers.getlist(f"x-forwarded-{name}")).split(",")
    return [value.strip() for value in values if value.strip()]


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(text)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


class HeaderFilter:
    """Makes the headers for the server. Only `proxies`, which are addresses or networks, may speak for a client."""

    def __init__(self, proxies: Sequence[str]) -> None:
        try:
            self._proxies = [ipaddress.ip_network(proxy, strict=False) for proxy in proxies or THIS_MACHINE]
        except ValueError:
            raise TimbrelError(
                "--proxy is not an IP address or a network; give one such as 192.168.1.2 or 172.18.0.0/16"
            ) from None

    def _is_proxy(self, caller: str) -> bool:
        address = _address(caller)
        return address is not None and any(address in network for network in self._proxies)

    def _client_behind(self, caller: str, request: Request) -> str:
        """Follow the chain of proxies back to the first address that is none. What precedes that may be made up."""
        for earlier in reversed(_claims(request, "for")):
            if not self._is_proxy(caller) or _address(earlier) is None:
                break
            caller = earlier
        return caller

    def _origin(self, request: Request) -> Headers:
        """Name the client, and the address at which it sees the bridge. The server builds its links on that."""
        caller = request.client.host if request.client else ""
        origin = {"for": self._client_behind(caller, request), "host": request.headers.get("host", ""), "proto": "http"}
        if self._is_proxy(caller):
            if hosts := _claims(request, "host"):
                origin["host"] = hosts[-1]
            if "https" in map(str.lower, _claims(request, "proto")):
                origin["proto"] = "https"
        return [(f"x-forwarded-{name}".encode(), value.encode("latin-1")) for name, value in origin.items() if value]

    def _passed(self, request: Request, allowed: frozenset[bytes]) -> Headers:
        kept = [(key, value) for key, value in end_to_end(request.headers.raw) if key in allowed]
        return kept + self._origin(request)

    def for_relay(self, request: Request) -> Headers:
        return self._passed(request, _OF_THE_CLIENT | _OF_ONE_REQUEST)

    def for_own_call(self, request: Request) -> Headers:
        """Return the headers of a call that the bridge makes in the client's name."""
        return self._passed(request, _OF_THE_CLIENT)
