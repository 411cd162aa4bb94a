"""Show a long job's progress on stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..search import Progress
from .text import clock, say

LOG_SECONDS = 15  # between lines, when stderr is not a terminal
SETTLING_SECONDS = 2  # before the time left is worth guessing


class _Clock:
    """Describes progress, with the time left judged from the stage's pace so far."""

    def __init__(self) -> None:
        self._stage, self._began = "", 0.0

    def describe(self, progress: Progress) -> str:
        if progress.stage != self._stage:
            self._stage, self._began = progress.stage, time.monotonic()
        text = (
            f"{progress.done:,} of {progress.total:,}" if progress.total else f"{progress.done:,}" * bool(progress.done)
        )
        spent = time.monotonic() - self._began
        if progress.fraction and spent > SETTLING_SECONDS:
            text += f", {clock(spent / progress.fraction - spent)} left"
        return text


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    timer = _Clock()
    if not sys.stderr.isatty():
        due = time.monotonic() + LOG_SECONDS

        def log(progress: Progress) -> None:
            nonlocal due
            text = timer.describe(progress)
            if time.monotonic() > due:
                due = time.monotonic() + LOG_SECONDS
                say(f"{progress.stage}: {text}")

        yield log
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.TextColumn("{task.description}"), bars.BarColumn(), bars.TextColumn("{task.fields[text]}")
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=None, text="")

        def draw(progress: Progress) -> None:
            bar.tasks[0].total = None if progress.fraction is None else 1
            bar.update(
                task, description=progress.stage, completed=progress.fraction or 0, text=timer.describe(progress)
            )

        yield draw
