"""The commands that save what a library was told, and bring it back."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from ...search import BackupReport, Library
from ..options import Jobs, Overwrite, ReportFormat, ReportFormatOption, Scheduler
from ..output import print_json
from ..progress import progress_display
from ..text import counted, say

NAMED_AT_MOST = 20


def _print_report(verb: str, report: BackupReport, form: ReportFormat) -> None:
    if form is ReportFormat.json:
        print_json(report.to_dict())
        return
    counts = [
        counted(report.corrections, "correction"),
        counted(report.scores, "score"),
        counted(len(report.taught), "taught instrument"),
    ]
    print(f"{verb} {', '.join(counts)} and {counted(len(report.folders), 'folder')}")


def _say_each(heading: str, lines: list[str]) -> None:
    for line in lines[:NAMED_AT_MOST]:
        say(f"{heading}: {line}")
    if len(lines) > NAMED_AT_MOST:
        say(f"{heading}: {len(lines) - NAMED_AT_MOST:,} more, which --format json lists")


def backup(
    library: Library,
    file: Annotated[Path, Argument(metavar="FILE", help="The ZIP file to write.")],
    overwrite: Overwrite = False,
    form: ReportFormatOption = ReportFormat.table,
) -> None:
    """Save your corrections, scores, taught instruments and folders in one file."""
    _print_report("saved", library.backup(file, overwrite=overwrite), form)


def restore(
    library: Library,
    file: Annotated[Path, Argument(metavar="FILE", help="A file that `backup` wrote.")],
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    form: ReportFormatOption = ReportFormat.table,
) -> None:
    """Merge a backup into this library, wherever its music is now."""
    with progress_display() as progress:
        report = library.restore(file, jobs=jobs, scheduler=scheduler, progress=progress)
    _say_each("not restored, since this library says otherwise", report.conflicts)
    _say_each("not found, and kept until its audio is indexed", report.waiting)
    _say_each("added, for the next `timbrel index`", [str(path) for path in report.folders if path.is_dir()])
    _print_report("restored", report, form)
