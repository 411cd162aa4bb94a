"""Assemble the commands, and turn errors into one line and an exit status."""

import errno
import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from .. import __version__
from ..search import AmbiguousTrackError, TimbrelError
from ..search.for_fronts import LIBRARY_FORMAT, clock, model_name, unforeseen
from .commands import backups, library, passages, players, search, serve, stems, teach
from .flags import relay
from .help import CommandsByJob, PlainCommand, summary
from .options import LibraryFolder, with_shared_options
from .text import say
from .verbose import Verbose
from .wildcards import expand_wildcards

# In the order of --help.
COMMANDS_BY_JOB: dict[str, list[Callable[..., None]]] = {
    "Build the library": [library.index, library.status],
    "Find music": [
        search.find,
        search.similar,
        search.playlist,
        passages.passages,
        search.show,
        search.export,
        search.instruments,
    ],
    "Listen": [serve.serve, players.radio, players.bridge],
    "Split and remix": [stems.stems, stems.remix, stems.align, stems.make_print, stems.forget_score],
    "Correct and teach": [passages.doubts, teach.correct, teach.teach, teach.forget, teach.learn],
    "Look after the library": [
        backups.backup,
        backups.restore,
        library.relocate,
        library.forget_root,
        library.prune,
        library.verify,
        stems.clear_cache,
    ],
}
# In these, OpenBLAS's threads would only spin, on cores that workers or a player need.
_WITHOUT_LARGE_PRODUCTS = ("index", "similar", "playlist", "radio", "bridge")
INTERRUPTED = 130  # the exit status after Ctrl-C


def _print_version(asked: bool) -> None:
    if asked:
        print(f"timbrel {__version__}")
        print(f"library format {LIBRARY_FORMAT}")
        print(f"model {model_name()}")
        raise typer.Exit


def timbrel(
    library: LibraryFolder = None,
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_print_version,
            is_eager=True,
            help="Print the versions of Timbrel, its library format and its model.",
        ),
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Index a music folder by how it sounds: drums, instruments and similar instrumentation."""


def build_app(first_word: str = "") -> typer.Typer:
    """Typer is slow to set up options, so if the first word is a command, only that one is built."""
    app = typer.Typer(
        cls=CommandsByJob,
        callback=timbrel,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    jobs = {command: job for job, commands in COMMANDS_BY_JOB.items() for command in commands}
    named = [command for command in jobs if command.__name__.replace("_", "-") == first_word]
    for command in named or jobs:
        register = app.command(cls=PlainCommand, short_help=summary(command), rich_help_panel=jobs[command])
        register(with_shared_options(command))
    return app


def _set_output_encoding() -> None:
    """Files get UTF-8, and names that are not UTF-8 keep their bytes. A terminal gets what it can show."""
    if not isinstance(sys.stdout, io.TextIOWrapper):
        return
    if sys.stdout.isatty():
        sys.stdout.reconfigure(errors="replace")
    else:
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.getfilesystemencodeerrors())


def _report_error(error: TimbrelError) -> None:
    relay(f"timbrel: {error}")
    if isinstance(error, AmbiguousTrackError):
        for track in error.candidates:
            album = track.album or track.path.parent.name
            say(f"{track.id:8}  {track.label} ({album}, {clock(track.duration)})")


def _report_output_error(error: OSError) -> None:
    """Say that stdout cannot be written, unless its reader has merely left, as `head` does."""
    null_device = os.open(os.devnull, os.O_WRONLY)
    os.dup2(null_device, sys.stdout.fileno())  # or Python fails again as it exits
    is_closed_pipe = error.errno == errno.EPIPE or (sys.platform == "win32" and error.errno == errno.EINVAL)
    if not is_closed_pipe:
        say(f"timbrel: cannot write the output ({error.strerror}); check where it goes")


def main() -> None:
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up, as after Ctrl-C
    _set_output_encoding()
    arguments = sys.argv[1:]
    if sys.platform == "win32":
        arguments = expand_wildcards(arguments)
    first_word = arguments[0] if arguments else ""
    if first_word in _WITHOUT_LARGE_PRODUCTS:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        try:
            app = build_app(first_word)
            app(arguments, prog_name="timbrel")
        finally:
            gc.freeze()  # spares a last collection
            sys.stdout.flush()
    except SystemExit as exiting:
        if exiting.code == INTERRUPTED:
            say("timbrel: interrupted; finished work is kept")
        raise
    except TimbrelError as error:
        _report_error(error)
        sys.exit(1)
    except OSError as error:
        _report_output_error(error)
        sys.exit(1)
    except Exception as error:
        if os.environ.get("TIMBREL_TRACEBACK"):
            raise
        logging.getLogger(__name__).exception("the command failed")
        say(f"timbrel: {unforeseen(error)}")
        sys.exit(1)
