"""How far a long job has come."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

UPDATING_STAGE = "Listening again"  # in which outdated results are redone
WATCHING_STAGE = "Watching"  # which a watcher reports whenever a run has ended, well or not

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Progress:
    """One report from a long job."""

    stage: str
    """What is being done, in words for people."""
    done: int
    total: int | None = None
    """In the same unit as `done`; None while it is unknown."""
    fraction: float | None = None
    """The share of this stage's work that is done, from 0 to 1."""
    notice: str = ""
    """Something that people should be told at once, such as that a download begins. As a rule it is empty."""


Observer = Callable[[Progress], None]


def announce(observer: Observer | None, stage: str, notice: str) -> None:
    """Give an observer a notice. With no observer it is logged, so that a program can still learn of it."""
    if observer:
        observer(Progress(stage, 0, notice=notice))
    else:
        _log.warning("%s", notice)


class ProgressCounter:
    """Counts the items of a stage for an observer. Each has a weight for how long it takes, by default 1."""

    def __init__(
        self, observer: Observer | None, stage: str, total: int | None = None, weight: float | None = None
    ) -> None:
        """Announce a stage of `total` items, which have this `weight` in all."""
        self._observer = observer
        self._stage = stage
        self._total = total
        self._total_weight = total if weight is None else weight
        self._done = 0
        self._done_weight = 0.0
        if total != 0:
            _log.info("%s", stage if total is None else f"{stage}: {total:,} to do")
            self.advance(0, 0)

    def advance(self, items: int = 1, weight: float = 1, *, fraction: float | None = None) -> None:
        """Report progress. A caller that knows better than the weights gives the `fraction` that is done."""
        self._done += items
        self._done_weight += weight
        if self._observer:
            if fraction is None and self._total_weight:
                fraction = min(1, self._done_weight / self._total_weight)
            self._observer(Progress(self._stage, self._done, self._total, fraction))
