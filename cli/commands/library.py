"""The commands that build a library and keep it in order."""

import contextlib
import errno
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, TypeVar

from typer import Argument, BadParameter, Option

from ...search import Folder, Library, Progress, Status
from ...search.for_fronts import EMPTY_LIBRARY, UPDATING_STAGE, WATCHING_STAGE, PathFormatter
from ..flags import relay
from ..options import Jobs, ListFormat, ListFormatOption, ReportFormat, ReportFormatOption, Scheduler, time_option
from ..output import print_csv, print_index_report, print_json
from ..progress import progress_display
from ..text import counted, printable, say

T = TypeVar("T")
Patterns = list[str] | None


def _despite_full_disk(write: Callable[[T], None]) -> Callable[[T], None]:
    """Wrap a function that prints, so that a full disk under the log does not end the work."""

    def try_writing(item: T) -> None:
        try:
            write(item)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise

    return try_writing


@contextlib.contextmanager
def _index_progress() -> Iterator[Callable[[Progress], None]]:
    """Yield an observer that shows each run's progress, and says why tracks that have not changed are read again."""
    show = None
    with contextlib.ExitStack() as display:

        def observe(progress: Progress) -> None:
            nonlocal show
            if progress.stage == WATCHING_STAGE:
                display.close()
                show = None
                return
            if progress.stage == UPDATING_STAGE and progress.total and not progress.done:
                outdated = counted(progress.total, "outdated track")
                say(f"analysing {outdated} anew; searches keep working, and a stopped run resumes")
            show = show or display.enter_context(progress_display())
            show(progress)

        yield _despite_full_disk(observe)


def index(
    library: Library,
    folders: Annotated[list[Path] | None, Argument(metavar="[FOLDER...]", help="With none, the known ones.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    exclude: Annotated[
        Patterns, Option(metavar="PATTERN", help="Skip matching names, now and later. Repeatable.")
    ] = None,
    include: Annotated[Patterns, Option(metavar="PATTERN", help="Withdraw an --exclude pattern. Repeatable.")] = None,
    retry: Annotated[bool, Option("--retry", help="Read files again that failed before.")] = False,
    watch: Annotated[bool, Option("--watch", help="Keep running, and follow changes to the folders.")] = False,
    poll: Annotated[
        float | None, time_option(help="With --watch, look this often instead of waiting for the system's word.")
    ] = None,
    form: ReportFormatOption = ReportFormat.table,
) -> None:
    """Add or refresh music folders."""
    if poll is not None and not (watch and poll > 0):
        raise BadParameter("--poll takes a time above 0, and goes with --watch")
    if not watch:
        with _index_progress() as progress:
            report = library.index(
                *folders or [],
                jobs=jobs,
                scheduler=scheduler,
                exclude=exclude or (),
                include=include or (),
                retry=retry,
                progress=progress,
            )
        print_index_report(report, form)
        return
    with contextlib.suppress(KeyboardInterrupt), _index_progress() as progress:
        library.watch(
            *folders or [],
            jobs=jobs,
            scheduler=scheduler,
            exclude=exclude or (),
            include=include or (),
            retry=retry,
            poll=poll,
            on_report=_despite_full_disk(partial(print_index_report, form=form)),
            notify=_despite_full_disk(relay),
            progress=progress,
        )


def _folder_text(folder: Folder) -> str:
    notes = [counted(folder.tracks, "track")]
    if folder.offline:
        notes.append("offline")
    if folder.outdated:
        notes.append(f"{folder.outdated:,} outdated")
    notes += [f"without {pattern}" for pattern in folder.excludes]
    return f"{folder.path} ({', '.join(notes)})"


def _status_rows(state: Status) -> list[tuple[str, str]]:
    rows = [("library", str(state.library))]
    rows.append(("format", str(state.format_version)))
    rows.append(("model", state.model))
    rows.append(("tracks", f"{state.tracks:,} ({state.seconds / 3600:,.1f} hours)"))
    rows += [("folder", _folder_text(folder)) for folder in state.folders]
    dictionary = state.dictionary
    if state.learning:
        dictionary += "; `timbrel learn` has not finished"
    rows.append(("dictionary", dictionary))
    rows.append(("cache", f"{state.cache_bytes / 1e6:,.0f} of {state.cache_limit / 1e6:,.0f} MB"))
    rows += [("taught", name) for name in state.taught]
    if state.missing:
        rows.append(("missing", f"{counted(state.missing, 'track')}; `timbrel prune` deletes them for good"))
    if state.outdated:
        rows.append(("outdated", f"{counted(state.outdated, 'track')}; {state.advice}"))
    rows += [("failed", f"{problem.path}: {problem.reason}") for problem in state.failed]
    rows += [("warning", f"{problem.path}: {problem.reason}") for problem in state.warnings]
    return rows


def status(library: Library, form: ListFormatOption = ListFormat.table) -> None:
    """Describe the library, its folders, and the files that gave trouble.

    As m3u or paths, list those files.
    """
    state = library.status()
    if form is ListFormat.json:
        print_json(state.to_dict())
    elif form is ListFormat.csv:
        print_csv(["item", "value"], _status_rows(state))
    elif form is ListFormat.table:
        for item, value in _status_rows(state):
            print(f"{item:11} {printable(value)}")
    else:
        if form is ListFormat.m3u:
            print("#EXTM3U")
        format_path = PathFormatter()
        for problem in state.failed + state.warnings:
            print(format_path(problem.path))
    if not state.folders:
        say(EMPTY_LIBRARY)


def relocate(
    library: Library,
    old: Annotated[Path, Argument(metavar="OLD", readable=False)],
    new: Annotated[Path, Argument(metavar="NEW")],
) -> None:
    """Point a music folder at its new place."""
    library.relocate(old, new)
    say(f"the tracks of {old} are now looked for in {new}")


def forget_root(library: Library, folder: Annotated[Path, Argument(metavar="FOLDER", readable=False)]) -> None:
    """Remove a music folder from the library. Its files are not touched."""
    library.forget_root(folder)
    say(f"forgot {folder}; its analyses are kept until `timbrel prune`")


def prune(library: Library) -> None:
    """Delete what is kept of missing tracks and forgotten folders. Offline folders stay."""
    deleted = library.prune()
    say(f"deleted {counted(deleted, 'missing track')}")


def verify(library: Library) -> None:
    """Check the library for damage, and rebuild its vector index if need be."""
    was_rebuilt = library.verify()
    if was_rebuilt:
        say("the library is sound; its vector index was rebuilt")
    else:
        say("the library is sound")
