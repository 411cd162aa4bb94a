"""Timbrel's Python API; see docs/api.md. Only the names listed here are public."""

from ..indexer.progress import Progress
from .errors import AmbiguousTrackError, TimbrelError
from .filters import Filters
from .library import Library
from .reports import Folder, IndexReport, Instrument, Problem, Status
from .track import Details, Lane, Track

__all__ = [
    "AmbiguousTrackError",
    "Details",
    "Filters",
    "Folder",
    "IndexReport",
    "Instrument",
    "Lane",
    "Library",
    "Problem",
    "Progress",
    "Status",
    "TimbrelError",
    "Track",
]
