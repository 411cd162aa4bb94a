"""Timbrel's Python API; see docs/api.md. Only the names listed here are public."""

from ..indexer.progress import Progress
from .errors import AmbiguousTrackError, ScoreMismatchError, TimbrelError
from .filters import Filters, Variety
from .library import Library
from .m3u import PlaylistStyle, m3u_lines
from .reports import Folder, IndexReport, Instrument, Problem, Status
from .splits import Alignment, Mix, Note, NoteEdit, Remix, Split, Stem
from .track import Details, Lane, Track

__all__ = [
    "Alignment",
    "AmbiguousTrackError",
    "Details",
    "Filters",
    "Folder",
    "IndexReport",
    "Instrument",
    "Lane",
    "Library",
    "Mix",
    "Note",
    "NoteEdit",
    "PlaylistStyle",
    "Problem",
    "Progress",
    "Remix",
    "ScoreMismatchError",
    "Split",
    "Status",
    "Stem",
    "TimbrelError",
    "Track",
    "Variety",
    "m3u_lines",
]
