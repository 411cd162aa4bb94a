"""The commands that keep running beside a player. What they need is slow to load, so each loads its own."""

import contextlib
from typing import Annotated

from typer import Argument, Option

from ...search import Filters, Flow, Library, Track, Variety
from ..flags import relay
from ..options import SEED_HELP, MpdFolder
from ..text import printable, say

Shuffled = Annotated[bool, Option("--shuffle", help="Draw from the nearest tracks, so that no two mixes are alike.")]


def radio(
    library: Library,
    filters: Filters,
    variety: Variety,
    flow: Flow,
    seeds: Annotated[
        list[str] | None, Argument(metavar="[TRACK...]", help=SEED_HELP + " By default, what MPD is playing.")
    ] = None,
    ahead: Annotated[int, Option(min=1, max=1000, metavar="N", help="Keep N tracks after the one that plays.")] = 5,
    shuffle: Shuffled = False,
    mpd_folder: MpdFolder = None,
) -> None:
    """Keep MPD's queue topped up with similar tracks of the same energy."""
    from ...players.mixes import MixMaker
    from ...players.mpd.radio import Radio

    def announce(track: Track) -> None:
        print(printable(track.label), flush=True)

    mixes = MixMaker(library, filters, variety, shuffle=shuffle, say=relay)
    found = mixes.check(seeds or [])
    with contextlib.suppress(KeyboardInterrupt):
        Radio(mixes, found, flow, ahead, mpd_folder, announce, relay).run()


def bridge(
    library: Library,
    filters: Filters,
    variety: Variety,
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="The port; 0 takes any free one.")] = 8471,
    host: Annotated[str, Option(metavar="ADDRESS", help="0.0.0.0 lets other machines reach it.")] = "127.0.0.1",
    timeout: Annotated[float, Option(min=0.1, metavar="SECONDS", help="How long a mix waits for the server.")] = 15,
    proxy: Annotated[
        list[str] | None,
        Option(metavar="ADDRESS", help="The address or network of your HTTPS proxy, if not this machine; repeatable."),
    ] = None,
    shuffle: Shuffled = False,
) -> None:
    """Give a Subsonic server's apps their mixes from Timbrel.

    The server and an account on it are named by $TIMBREL_SUBSONIC_URL, $TIMBREL_SUBSONIC_USER and
    $TIMBREL_SUBSONIC_PASSWORD.
    """
    from ...players.mixes import MixMaker
    from ...players.subsonic.bridge import serve

    def announce(address: str) -> None:
        print(address, flush=True)
        say("point your app at that address, with its usual user and password; Ctrl-C stops it")

    mixes = MixMaker(library, filters, variety, shuffle=shuffle, say=relay)
    serve(mixes, host=host, port=port, timeout=timeout, proxies=proxy or [], announce=announce, say=relay)
