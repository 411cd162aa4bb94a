"""Timbrel's Python API, which `timbrel` exports too; see docs/api.md. Only the names listed here are public."""

from ..indexer.progress import Progress
from .errors import (
    AmbiguousTrackError,
    ArgumentError,
    LibraryBusyError,
    LibraryDamagedError,
    OutputExistsError,
    ScoreMismatchError,
    TimbrelError,
    UnknownTrackError,
    UnreadableFileError,
)
from .library import Library
from .maintenance.backups import BackupReport
from .maintenance.reports import Folder, IndexReport, Instrument, Problem, Status
from .outputs.m3u import PlaylistStyle, m3u_lines
from .stems.types import Alignment, Mix, Note, NoteEdit, Remix, Split, Stem, StemArrays
from .track import Details, Lane, Track
from .tracks.audience import Audience
from .tracks.filters import Filters, Variety
from .tracks.flow import Flow
from .tracks.seed_groups import Seed, SeedRef

__all__ = [
    "Alignment",
    "AmbiguousTrackError",
    "ArgumentError",
    "Audience",
    "BackupReport",
    "Details",
    "Filters",
    "Flow",
    "Folder",
    "IndexReport",
    "Instrument",
    "Lane",
    "Library",
    "LibraryBusyError",
    "LibraryDamagedError",
    "Mix",
    "Note",
    "NoteEdit",
    "OutputExistsError",
    "PlaylistStyle",
    "Problem",
    "Progress",
    "Remix",
    "ScoreMismatchError",
    "Seed",
    "SeedRef",
    "Split",
    "Status",
    "Stem",
    "StemArrays",
    "TimbrelError",
    "Track",
    "UnknownTrackError",
    "UnreadableFileError",
    "Variety",
    "m3u_lines",
]
