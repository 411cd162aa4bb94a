"""The command that opens the page."""

from typing import Annotated

from typer import Option

from ...search import Library
from ..text import say


def serve(
    library: Library,
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="The port; 0 takes any free one.")] = 8470,
    host: Annotated[str, Option(metavar="ADDRESS", help="Any but a loopback address needs the token.")] = "127.0.0.1",
    token: Annotated[
        str | None, Option(envvar="TIMBREL_TOKEN", metavar="TEXT", help="Ask for this token, not for a random one.")
    ] = None,
    browser: Annotated[bool, Option("--open/--no-open", help="Open the page in your browser.")] = True,
) -> None:
    """Listen and explore in a browser."""
    from ...web import server  # FastAPI is slow to load, and no other command needs it

    def announce(address: str) -> None:
        print(address, flush=True)
        say("serving the library at that address; Ctrl-C stops it")

    server.serve(library, host=host, port=port, token=token, browser=browser, announce=announce)
