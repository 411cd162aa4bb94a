"""Assemble the commands, and turn errors into one line and an exit status."""

import errno
import gc
import io
import os
import signal
import sys
from typing import Annotated

import typer

from ..indexer.errors import describe, own_fault
from ..search import AmbiguousTrackError, TimbrelError
from .commands import library, search, serve, stems, teach
from .options import LibraryFolder, with_shared_options
from .text import clock, say
from .wildcards import expand_wildcards

COMMANDS = (
    *(library.index, search.find, search.similar, search.playlist, search.show),
    *(search.export, search.instruments, serve.serve),
    *(stems.align, stems.stems, stems.remix, stems.make_print, stems.forget_score),
    *(teach.correct, teach.teach, teach.forget, teach.learn),
    *(library.status, library.relocate, library.forget_root, library.prune, library.verify, stems.clear_cache),
)
INTERRUPTED = 130


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"timbrel {version('timbrel')}")
        raise typer.Exit


def timbrel(
    library: LibraryFolder = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Index a music folder by how it sounds: drums, instruments and similar instrumentation."""


def build_app(first_word: str = "") -> typer.Typer:
    """Typer is slow to set up options, so if the first word is a command, only that one is built."""
    app = typer.Typer(
        callback=timbrel,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for command in [each for each in COMMANDS if each.__name__.replace("_", "-") == first_word] or COMMANDS:
        app.command()(with_shared_options(command))
    return app


def main() -> None:
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up, as after Ctrl-C
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Files get UTF-8, and names that are not UTF-8 keep their bytes. A terminal gets what it can show.
        if sys.stdout.isatty():
            sys.stdout.reconfigure(errors="replace")
        else:
            sys.stdout.reconfigure(encoding="utf-8", errors=sys.getfilesystemencodeerrors())
    arguments = expand_wildcards(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:]
    try:
        try:
            build_app(*arguments[:1])(arguments, prog_name="timbrel")
        finally:
            gc.freeze()  # spares a last collection
            sys.stdout.flush()
    except SystemExit as exiting:
        if exiting.code == INTERRUPTED:
            say("timbrel: interrupted; finished work is kept")
        raise
    except TimbrelError as error:
        say(f"timbrel: {error}")
        for track in error.candidates if isinstance(error, AmbiguousTrackError) else ():
            say(f"{track.id:8}  {track.label} ({track.album or track.path.parent.name}, {clock(track.duration)})")
        sys.exit(1)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python fails again as it exits
        is_closed_pipe = error.errno == errno.EPIPE or (sys.platform == "win32" and error.errno == errno.EINVAL)
        if not is_closed_pipe:
            say(f"timbrel: cannot write the output ({error.strerror}); check where it goes")
        sys.exit(1)
    except Exception as error:
        if os.environ.get("TIMBREL_TRACEBACK"):
            raise
        say(f"timbrel: {own_fault(describe(error))}")
        sys.exit(1)
