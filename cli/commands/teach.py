"""The commands that correct a library's results and change its models."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ...search import Filters, Library
from ...search.for_fronts import tidy_name
from ..options import (
    Jobs,
    ReportFormat,
    ReportFormatOption,
    Scheduler,
    TrackArgument,
    complete_instrument,
    names_option,
)
from ..output import print_descriptors, print_index_report, print_json, print_track_table
from ..progress import progress_display
from ..text import counted, printable, say
from ..timeline import print_timeline

SHOWN_FINDS = 5


def correct(
    library: Library,
    track: TrackArgument,
    add: Annotated[list[str] | None, names_option(help="An instrument that plays.")] = None,
    remove: Annotated[list[str] | None, names_option(help="An instrument that does not.")] = None,
    drums: Annotated[bool | None, Option("--drums/--no-drums", help="Whether drums play.")] = None,
    tempo: Annotated[str | None, Option(metavar="BPM", help='Its tempo, or "none".')] = None,
    key: Annotated[
        str | None, Option("--key", metavar="KEY", help='Its key, as "A minor", "Am" or "8A", or "none".')
    ] = None,
    energy: Annotated[str | None, Option(metavar="N", help="Its energy, from 0 to 1.")] = None,
    withdraw: Annotated[
        list[str] | None, names_option(help="Withdraw the correction of an instrument, or of tempo, key or energy.")
    ] = None,
    reset: Annotated[bool, Option("--reset", help="Withdraw all earlier corrections.")] = False,
    form: ReportFormatOption = ReportFormat.table,
) -> None:
    """Correct a track's instruments, drums, tempo, key or energy."""
    add = list(add or [])
    remove = list(remove or [])
    if drums is True:
        add.append("drums")
    elif drums is False:
        remove.append("drums")
    given = {"tempo": tempo, "key": key, "energy": energy}
    values = {name: value for name, value in given.items() if value is not None}
    if not (add or remove or values or withdraw or reset):
        raise typer.BadParameter("say what to correct: --add, --remove, --drums, --tempo, --key, --energy or --reset")
    details = library.correct(track, add=add, remove=remove, descriptors=values, withdraw=withdraw or (), reset=reset)
    if form is ReportFormat.json:
        print_json(details.to_dict())
    else:
        print_timeline(details, explain=False)
        print_descriptors(details)


def _print_finds(library: Library, name: str, count: int) -> None:
    if not count:
        print(f"{printable(name)} was found in no track; longer and more varied recordings of it may help")
        return
    print(f"{printable(name)} was found in {counted(count, 'track')}; the most probable:")
    print_track_table(library.find(filters=Filters(instruments=[name]), limit=SHOWN_FINDS))
    if count > SHOWN_FINDS:
        say(f'`timbrel find --instrument "{name}"` lists more')


def teach(
    library: Library,
    name: Annotated[str, Argument(metavar="NAME", help="What to call the instrument.")],
    recordings: Annotated[
        list[Path], Argument(metavar="FILE...", help="Recordings of it alone; a minute in all is good.")
    ],
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    form: ReportFormatOption = ReportFormat.table,
) -> None:
    """Add an instrument from a few recordings, and listen for it in every track."""
    with progress_display() as progress:
        report = library.teach(name, *recordings, jobs=jobs, scheduler=scheduler, progress=progress)
    print_index_report(report, form)
    if form is ReportFormat.table:
        _print_finds(library, tidy_name(name), report.found or 0)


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
    form: ReportFormatOption = ReportFormat.table,
) -> None:
    """Fit the similarity dictionary to this library, and encode every track anew."""
    with progress_display() as progress:
        report = library.learn(shipped=shipped, jobs=jobs, scheduler=scheduler, progress=progress)
    print_index_report(report, form)
