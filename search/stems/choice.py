"""Decide how a track is split: as its options ask, else by its score, else by a model. A sung melody gets both."""

import os

from ...dsp.separation.score_and_model import is_sung_melody
from ...indexer.progress import announce
from ...store.tables import scores
from ..errors import ScoreMismatchError, UnreadableFileError
from . import score_files, separators
from .by_score import ScoreSeparator
from .by_score_and_model import ScoreAndModelSeparator
from .models import model_separator
from .open_track import OpenTrack
from .separator import Separator
from .types import Split


def separator_for(track: OpenTrack, split: Split) -> Separator:
    """Make the separator for a track. That may take long, since a score that was only found has to be aligned."""
    has_uploaded_score = track.uploaded_score is not None
    entry = separators.choose(split, has_uploaded_score=has_uploaded_score)
    if entry is separators.BY_MODEL:
        return model_separator(track, split)
    if split.method != "auto" or has_uploaded_score or separators.given_options(split):
        separator = entry.load()(track, split)
    else:
        separator = _by_known_score(track, split) or model_separator(track, split)
    if split.method == "auto" and separator.score and is_sung_melody(separator.score.written):
        return ScoreAndModelSeparator(track, split, separator.score)
    return separator


def _by_known_score(track: OpenTrack, split: Split) -> ScoreSeparator | None:
    """Use the linked score, else the one beside the file.

    Nobody vouched for the latter, so if it is of no use, say so and go on without it.
    """
    separator = ScoreSeparator(track, split)
    if scores.linked(track.store, track.row.span):
        return separator
    path = score_files.beside(track.row)
    if path is None:
        return None
    fault = "" if split.force else _fault_of(separator)
    if fault:
        notice = f"{os.path.basename(path)} lies beside the recording, but {fault}; going on without it"
        announce(track.observer, "Starting", notice)
        return None
    return separator


def _fault_of(separator: ScoreSeparator) -> str:
    """Say why a separator's score cannot be used, or return ""."""
    try:
        _ = separator.score.written
    except (UnreadableFileError, OSError):
        return "cannot be read as a score (`timbrel align` says why)"
    try:
        _ = separator.score.alignment
    except ScoreMismatchError:
        return "does not seem to be its score (`force=True` would use it)"
    return ""
