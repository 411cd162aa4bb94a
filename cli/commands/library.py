"""The commands that build a library and keep it in order."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...indexer.progress import UPDATING_STAGE
from ...search import Folder, Library, Progress, Status
from ...search.outputs.m3u import PathFormatter
from ...search.tracks.lookup import EMPTY_LIBRARY
from ..options import Jobs, ListFormat, ListFormatOption, ReportFormat, ReportFormatOption, Scheduler
from ..output import print_csv, print_index_report, print_json
from ..progress import progress_display
from ..text import counted, printable, say

Patterns = list[str] | None


def _announcing_updates(show: Callable[[Progress], None]) -> Callable[[Progress], None]:
    """Wrap an observer, to say why tracks that have not changed are read again."""

    def observe(progress: Progress) -> None:
        if progress.stage == UPDATING_STAGE and progress.total and not progress.done:
            outdated = counted(progress.total, "outdated track")
            say(f"analysing {outdated} anew; searches keep working, and a stopped run resumes")
        show(progress)

    return observe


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
    form: ReportFormatOption = ReportFormat.table,
) -> None:
    """Add or refresh music folders."""
    with progress_display() as progress:
        report = library.index(
            *folders or [],
            jobs=jobs,
            scheduler=scheduler,
            exclude=exclude or (),
            include=include or (),
            retry=retry,
            progress=_announcing_updates(progress),
        )
    print_index_report(report, form)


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
