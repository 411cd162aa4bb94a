"""The commands that build a library and keep it in order."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ...search import IndexReport, Library, Status
from ...search.tracks.lookup import EMPTY_LIBRARY
from ...search.tracks.m3u import Speller
from ..options import (
    Format,
    Jobs,
    ListFormat,
    ReportFormat,
    Scheduler,
    Summary,
    TrackArgument,
    complete_instrument,
    names_option,
)
from ..output import print_csv, print_json
from ..progress import progress_display
from ..text import counted, printable, say
from ..timeline import print_timeline

Patterns = list[str] | None


def _print_report(report: IndexReport, form: ReportFormat) -> None:
    for kind, problems in (("warning", report.warnings), ("failed", report.failed)):
        for problem in problems:
            say(f"{kind}: {problem.path}: {problem.reason}")
    for folder in report.offline:
        say(f"offline: {folder} is missing or empty; its tracks are kept (see `timbrel relocate`, `forget-root`)")
    if form is ReportFormat.json:
        print_json(report.to_dict())
    else:
        counts = {"analysed": report.analysed, "failed": len(report.failed), "no longer found": report.missing}
        news = ", ".join(f"{number:,} {what}" for what, number in counts.items() if number) or "nothing new to analyse"
        print(f"{counted(report.tracks, 'track')} in the library: {news}")
    if not report.tracks and not report.failed and not report.offline:
        say("no music was found; check the folder, and `timbrel status` for excluded patterns and failed files")


def index(
    library: Library,
    folders: Annotated[list[Path] | None, Argument(metavar="[FOLDER]...", help="With none, the known ones.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    exclude: Annotated[
        Patterns, Option(metavar="PATTERN", help="Skip matching names, now and later. Repeatable.")
    ] = None,
    include: Annotated[Patterns, Option(metavar="PATTERN", help="Withdraw an --exclude pattern. Repeatable.")] = None,
    retry: Annotated[bool, Option("--retry", help="Read files again that failed before.")] = False,
    form: Summary = ReportFormat.table,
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
            progress=progress,
        )
    _print_report(report, form)


def correct(
    library: Library,
    track: TrackArgument,
    add: Annotated[list[str] | None, names_option(help="An instrument that plays.")] = None,
    remove: Annotated[list[str] | None, names_option(help="An instrument that does not.")] = None,
    drums: Annotated[bool | None, Option("--drums/--no-drums", help="Whether drums play.")] = None,
    reset: Annotated[bool, Option("--reset", help="Withdraw earlier corrections.")] = False,
    form: Summary = ReportFormat.table,
) -> None:
    """Correct a track's instruments or drums."""
    add, remove = (add or []) + ["drums"] * (drums is True), (remove or []) + ["drums"] * (drums is False)
    if not (add or remove or reset):
        raise typer.BadParameter("say what to correct: --add, --remove, --drums, --no-drums or --reset")
    details = library.correct(track, add=add, remove=remove, reset=reset)
    if form is ReportFormat.json:
        print_json(details.to_dict())
    else:
        print_timeline(details, explain=False)


def teach(
    library: Library,
    name: Annotated[str, Argument(metavar="NAME", help="What to call the instrument.")],
    recordings: Annotated[
        list[Path], Argument(metavar="FILE...", help="Recordings of it alone; a minute in all is good.")
    ],
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    form: Summary = ReportFormat.table,
) -> None:
    """Add an instrument from a few recordings, and listen for it in every track."""
    with progress_display() as progress:
        report = library.teach(name, *recordings, jobs=jobs, scheduler=scheduler, progress=progress)
    _print_report(report, form)


def forget(
    library: Library, name: Annotated[str, Argument(metavar="NAME", autocompletion=complete_instrument)]
) -> None:
    """Remove a taught instrument."""
    library.forget(name)
    say(f"forgot {name}")


def learn(
    library: Library,
    shipped: Annotated[bool, Option("--shipped", help="Return to the dictionary that comes with Timbrel.")] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    form: Summary = ReportFormat.table,
) -> None:
    """Fit the similarity dictionary to this library, and encode every track anew."""
    with progress_display() as progress:
        report = library.learn(shipped=shipped, jobs=jobs, scheduler=scheduler, progress=progress)
    _print_report(report, form)


def _status_rows(state: Status) -> list[tuple[str, str]]:
    rows = [("library", str(state.library)), ("tracks", f"{state.tracks:,} ({state.seconds / 3600:,.1f} hours)")]
    for folder in state.folders:
        notes = [
            counted(folder.tracks, "track"),
            *["offline"] * folder.offline,
            *(f"without {p}" for p in folder.excludes),
        ]
        rows.append(("folder", f"{folder.path} ({', '.join(notes)})"))
    rows.append(("dictionary", state.dictionary + "; `timbrel learn` has not finished" * state.learning))
    rows.append(("cache", f"{state.cache_bytes / 1e6:,.0f} of {state.cache_limit / 1e6:,.0f} MB"))
    rows += [("taught", name) for name in state.taught]
    if state.missing:
        rows.append(("missing", f"{counted(state.missing, 'track')}; `timbrel prune` deletes them for good"))
    if state.outdated:
        rows.append(("outdated", f"{counted(state.outdated, 'track')}; `timbrel index` brings them up to date"))
    rows += [("failed", f"{problem.path}: {problem.reason}") for problem in state.failed]
    return rows + [("warning", f"{problem.path}: {problem.reason}") for problem in state.warnings]


def status(library: Library, form: Format = ListFormat.table) -> None:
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
        paths = [Speller()(problem.path) for problem in state.failed + state.warnings]
        for line in ["#EXTM3U"] * (form is ListFormat.m3u) + paths:
            print(line)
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
    say(f"deleted {counted(library.prune(), 'missing track')}")


def verify(library: Library) -> None:
    """Check the library for damage, and rebuild its vector index if need be."""
    say("the library is sound" + "; its vector index was rebuilt" * library.verify())
