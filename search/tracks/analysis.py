"""Return a track's analysis, whether or not it is indexed."""

from dataclasses import dataclass

from ...indexer import descriptor_values, summaries, tasks
from ...indexer.plan import Plan
from ...store.database import Store
from ...store.query import TrackRow
from ...store.tables import corrections as stored_corrections
from ...store.tables import descriptors, scores, sounds
from ..errors import ArgumentError, errors_naming
from .lookup import existing_path


@dataclass(frozen=True)
class AnalysedTrack:
    """A track, or a passage of it, with its analysis."""

    row: TrackRow
    combined: summaries.CombinedResults
    corrections: dict[str, bool]
    is_fresh: bool = False
    """Whether it was analysed just now. A stored analysis may be outdated."""
    passage: tuple[float, float] | None = None
    """Seconds from the start of the track; None for all of it."""


def _with_descriptors(store: Store, row: TrackRow, results: dict[str, bytes]) -> TrackRow:
    """Give a file that is not indexed the values that it would have. An indexed track has them already."""
    if row.id:
        return row
    known = descriptor_values.decide(descriptors.corrections(store, row.span), row.tags, results)
    return row._replace(descriptors={name: each.value for name, each in known.items()})


def origins(store: Store, analysed: AnalysedTrack) -> dict[str, str]:
    """Tell where each known descriptor comes from: "correction", "tag" or "analysis"."""
    row = analysed.row
    if row.id:
        return {name: known.source for name, known in descriptors.of_track(store, row.id).items()}
    told = descriptor_values.decide(descriptors.corrections(store, row.span), row.tags, {})
    return {name: told[name].source if name in told else "analysis" for name in row.descriptors}


def load_or_analyse(store: Store, row: TrackRow, start: float | None = None, end: float | None = None) -> AnalysedTrack:
    """Return the stored analysis, or analyse now what has none: a passage, or a file that is not indexed."""
    if not row.sound or start is not None or end is not None:
        return analyse_now(store, row, start, end)
    corrections = stored_corrections.of_span(store, row.span)
    results = sounds.results(store, row.sound)
    row = _with_descriptors(store, row, results)
    line_up = scores.line_up_of_span(store, row.span)
    combined = summaries.combine_results(results, corrections, row.duration, Plan(store).sparse_result, line_up)
    return AnalysedTrack(row._replace(summary=combined.summary), combined, corrections)


def analyse_now(store: Store, row: TrackRow, start: float | None = None, end: float | None = None) -> AnalysedTrack:
    """Analyse a track or a passage with the current models, and store nothing."""
    plan = Plan(store)
    first, last = _passage(row, start, end)
    path = existing_path(row)
    with errors_naming(path):
        analysis = tasks.analyse(row.path, first, last, plan.requests(None))

    corrections = stored_corrections.of_span(store, row.span)
    line_up = scores.line_up_of_span(store, row.span)
    passage = None
    if start is None and end is None:
        row = _with_descriptors(store, row._replace(duration=analysis.duration), analysis.results)
    else:
        passage = (start or 0, min(end or row.duration, row.duration))
        # What a track lacks, its passages lack too; what it has may play elsewhere.
        corrections = {name: present for name, present in corrections.items() if not present}
        line_up = ()
    combined = summaries.combine_results(analysis.results, corrections, analysis.duration, plan.sparse_result, line_up)
    return AnalysedTrack(row._replace(summary=combined.summary), combined, corrections, is_fresh=True, passage=passage)


def _passage(row: TrackRow, start: float | None, end: float | None) -> tuple[float, float | None]:
    """Turn times in a track into times in its file."""
    if start is not None and not 0 <= start < row.duration:
        raise ArgumentError(f"the passage must start inside the track, which lasts {row.duration:.0f} seconds")
    if end is not None and not end >= (start or 0) + 1:
        raise ArgumentError("the passage must end at least a second after it starts; correct the times")
    first = row.span.start + (start or 0)
    if end is None or end >= row.duration:
        return first, row.span.end
    return first, row.span.start + end
