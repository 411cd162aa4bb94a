"""Open the port of a server."""

import errno
import socket

from ..search import TimbrelError


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) in (errno.EADDRINUSE, errno.EACCES):
            raise TimbrelError(f"port {port} is in use or reserved; choose another with --port") from error
        raise TimbrelError(f"{host} is not an address of this machine; choose another with --host") from error
    # Connections inherit this. Without it, the second write of a small answer waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(bound: str, port: int) -> str:
    """Return the URL of a server that is bound to the IP address `bound`."""
    if bound in ("0.0.0.0", "::"):
        name = socket.gethostname()
    elif ":" in bound:
        name = f"[{bound}]"
    else:
        name = bound
    return f"http://{name}:{port}/"
