"""Get at a track's analysis, whether or not it is indexed."""

from dataclasses import dataclass

from ...indexer import summaries, tasks
from ...indexer.plan import Plan
from ...store.database import Store
from ...store.query import TrackRow
from ...store.tables import sounds
from ..errors import TimbrelError, about
from .lookup import reachable


@dataclass(frozen=True)
class Heard:
    """A track, or a passage of it, with its analysis."""

    row: TrackRow
    verdict: summaries.Verdict
    corrections: dict[str, bool]


def listen(store: Store, row: TrackRow, start: float | None = None, end: float | None = None) -> Heard:
    """Return the stored analysis, or analyse now what has none: a passage, or a file that is not indexed."""
    plan = Plan(store)
    corrections = sounds.corrections(store, row.sound)
    if row.sound and start is None and end is None:
        results, duration = sounds.results(store, row.sound), row.duration
    else:
        first, last = _passage(row, start, end)
        path = reachable(row)
        with about(path):
            analysis = tasks.analyse(row.path, first, last, plan.requests(None))
        results, duration = analysis.results, analysis.duration
        # What a track lacks, its passages lack too; what it has may play elsewhere.
        corrections = {name: present for name, present in corrections.items() if not present}
    verdict = summaries.verdict(results, corrections, duration, plan.sparse_part)
    whole = duration if start is None and end is None else row.duration
    return Heard(row._replace(duration=whole, summary=verdict.summary), verdict, corrections)


def _passage(row: TrackRow, start: float | None, end: float | None) -> tuple[float, float | None]:
    """Turn times in a track into times in its file."""
    if start is not None and not 0 <= start < row.duration:
        raise TimbrelError(f"the passage must start inside the track, which lasts {row.duration:.0f} seconds")
    if end is not None and not end >= (start or 0) + 1:
        raise TimbrelError("the passage must end at least a second after it starts; correct the times")
    origin = row.span.start
    return origin + (start or 0), row.span.end if end is None or end >= row.duration else origin + end
