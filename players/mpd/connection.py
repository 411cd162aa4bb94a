"""Connect to MPD where `mpc` would find it."""

import contextlib
import logging
import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import mpd

from ...search import TimbrelError

DEFAULT_PORT = 6600
TIMEOUT_SECONDS = 10
# A password may hold "@" too, and no part of it may be printed as the host. So may a socket's path or abstract name.
_PASSWORD_AND_HOST = re.compile(r"([^@].*?)@([/~@].*|[^@]*)", re.DOTALL)

Client = Any
"""An `mpd.MPDClient`, which has no type annotations."""

_log = logging.getLogger(__name__)


class MpdUnreachableError(TimbrelError):
    """MPD does not answer, or has gone away."""


class MpdAddress(NamedTuple):
    host: str
    """A name, the path of a socket, or "@" and the name of an abstract socket."""
    port: int
    password: str

    def __str__(self) -> str:
        return self.host if self.host.startswith(("/", "@")) else f"{self.host}:{self.port}"


def address_from_environment() -> MpdAddress:
    """Read MPD_HOST, which may be PASSWORD@HOST, and MPD_PORT. With neither, a local socket is preferred."""
    host = os.environ.get("MPD_HOST", "")
    port = os.environ.get("MPD_PORT", "")
    password = ""
    if with_password := _PASSWORD_AND_HOST.fullmatch(host):
        password, host = with_password.groups()
    if port and not (port.isascii() and port.isdigit() and 0 < int(port) < 2**16):
        raise TimbrelError("MPD_PORT is not a port; set it to a number such as 6600")
    if not host and not port:
        folders = filter(None, [os.environ.get("XDG_RUNTIME_DIR"), "/run"])
        host = next(filter(os.path.exists, (f"{folder}/mpd/socket" for folder in folders)), "")
    return MpdAddress(os.path.expanduser(host) or "localhost", int(port or DEFAULT_PORT), password)


def is_refusal(error: Exception) -> bool:
    """Tell whether MPD turned a command down for want of permission."""
    return getattr(error, "errno", None) in (mpd.FailureResponseCode.PASSWORD, mpd.FailureResponseCode.PERMISSION)


@contextlib.contextmanager
def connected() -> Iterator[Client]:
    """Yield a client. Its errors in the block become TimbrelError, which never holds the password."""
    address = address_from_environment()
    client = mpd.MPDClient()
    client.timeout = TIMEOUT_SECONDS
    try:
        client.connect(address.host, address.port)
        if address.password:
            client.password(address.password)
        _log.info("connected to MPD %s at %s", client.mpd_version, str(address))  # as text, it has no password
        yield client
    except mpd.CommandError as error:
        if is_refusal(error):
            raise TimbrelError(f"MPD at {address} wants another password; set MPD_HOST to PASSWORD@HOST") from None
        if error.errno == mpd.FailureResponseCode.PLAYLIST_MAX:
            raise TimbrelError("MPD's queue is full; shorten it, or raise max_playlist_length in mpd.conf") from None
        raise TimbrelError(f"MPD at {address} refused a command ({error.msg}); see its log") from None
    except (mpd.MPDError, OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or (
            "it timed out" if isinstance(error, TimeoutError) else "it hung up, or is no MPD"
        )
        raise MpdUnreachableError(
            f"MPD does not answer at {address} ({cause}); start it, or set MPD_HOST and MPD_PORT"
        ) from None
    finally:
        with contextlib.suppress(mpd.MPDError, OSError):
            client.disconnect()
