"""List the least certain detections, each with the passage by which to judge it."""

from dataclasses import replace

from ...dsp.tagging.detections import Detection, Range
from ...dsp.vocabulary import FAMILIES
from ...store import query
from ...store.database import Store
from ...store.selection import Selection
from ..track import Track, track_of
from .analysis import load_or_analyse

SURE_PROBABILITY = 0.8  # from this probability on, a detection is not worth the listening; a judgement
PASSAGE_SECONDS = 10.0


def clearest_passage(detection: Detection, duration: float) -> Range:
    """Return the PASSAGE_SECONDS around the moment at which an instrument is most probable."""
    curve = detection.curves.get("fused") or "0"
    slice_seconds = duration / len(curve)
    width = max(1, min(len(curve), round(PASSAGE_SECONDS / slice_seconds)))
    first = max(range(len(curve) - width + 1), key=lambda start: sum(map(int, curve[start : start + width])))
    centre = (first + width / 2) * slice_seconds
    start = max(0.0, min(centre - PASSAGE_SECONDS / 2, duration - PASSAGE_SECONDS))
    return round(start, 2), round(min(duration, start + PASSAGE_SECONDS), 2)


def least_certain(store: Store, selection: Selection, limit: int) -> list[Track]:
    """List a track for each detection, the least probable first. If the filters ask for names, only those."""
    names = (*selection.required, *selection.any_of)
    found = query.least_probable(store, selection, names=names, families=FAMILIES, below=SURE_PROBABILITY, limit=limit)
    rows = {row.id: row for row in query.track_rows(store, list(dict.fromkeys(track for track, _ in found)))}
    doubts = []
    for track, name in found:
        row = rows[track]
        detection = load_or_analyse(store, row).combined.detections[name]
        doubts.append(replace(track_of(row), doubted=name, passage=clearest_passage(detection, row.duration)))
    return doubts
