"""Show a long job's progress on stderr."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..search import Progress
from ..search.for_fronts import clock
from .flags import relay
from .text import say

LOG_SECONDS = 15  # between lines, when stderr is not a terminal
SETTLING_SECONDS = 2  # of a stage, before its time left is estimated


class _StageTimer:
    """Describes progress, with the time left judged from the stage's pace so far."""

    def __init__(self) -> None:
        self._stage = ""
        self._began = 0.0

    def describe(self, progress: Progress) -> str:
        if progress.stage != self._stage:
            self._stage = progress.stage
            self._began = time.monotonic()
        parts = []
        if progress.total:
            parts.append(f"{progress.done:,} of {progress.total:,}")
        elif progress.done:
            parts.append(f"{progress.done:,}")
        elif progress.fraction is not None:
            parts.append(f"{progress.fraction:.0%}")
        spent = time.monotonic() - self._began
        if progress.fraction and spent > SETTLING_SECONDS:
            left = spent / progress.fraction - spent
            if left >= 1:
                parts.append(f"{clock(left)} left")
        return ", ".join(parts)


def _progress_log() -> Callable[[Progress], None]:
    """Make an observer that prints a line now and then."""
    timer = _StageTimer()
    due = time.monotonic() + LOG_SECONDS

    def log(progress: Progress) -> None:
        nonlocal due
        if progress.notice:
            relay(progress.notice)
        text = timer.describe(progress)
        if time.monotonic() > due:
            due = time.monotonic() + LOG_SECONDS
            say(f"{progress.stage}: {text}" if text else progress.stage)

    return log


@contextmanager
def _progress_bar() -> Iterator[Callable[[Progress], None]]:
    """Yield an observer that draws a bar, which is erased at the end."""
    from rich import progress as bars
    from rich.console import Console

    timer = _StageTimer()
    columns = bars.TextColumn("{task.description}"), bars.BarColumn(), bars.TextColumn("{task.fields[text]}")
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=None, text="")

        def draw(progress: Progress) -> None:
            if progress.notice:
                relay(progress.notice)  # rich prints it above the bar
            bar.tasks[0].total = None if progress.fraction is None else 1  # without a total, the bar pulses
            text = timer.describe(progress)
            bar.update(task, description=progress.stage, completed=progress.fraction or 0, text=text)

        yield draw


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    """Yield an observer for a Library method: a bar on a terminal, and log lines elsewhere."""
    is_verbose = logging.getLogger(__name__).isEnabledFor(logging.INFO)  # its lines would tear a bar
    if sys.stderr.isatty() and not is_verbose:
        with _progress_bar() as observer:
            yield observer
    else:
        yield _progress_log()
