"""How far a long job has come."""

from collections.abc import Callable
from dataclasses import dataclass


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


Observer = Callable[[Progress], None]


class ProgressCounter:
    """Counts the items of a stage, each with a weight for how long it takes."""

    def __init__(
        self, observer: Observer | None, stage: str, total: int | None = None, weight: float | None = None
    ) -> None:
        self._observer, self._stage, self._total = observer, stage, total
        self._whole = total if weight is None else weight
        self._done, self._weight = 0, 0.0
        if total != 0:
            self.advance(0, 0)

    def advance(self, items: int = 1, weight: float = 1) -> None:
        self._done += items
        self._weight += weight
        if self._observer:
            fraction = min(1, self._weight / self._whole) if self._whole else None
            self._observer(Progress(self._stage, self._done, self._total, fraction))
