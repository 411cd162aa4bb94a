"""Decide whether a score that was just given takes the place of the linked one, and link it with its line-up."""

import contextlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...dsp.alignment import align
from ...dsp.arrays import Array
from ...dsp.errors import SoundError
from ...dsp.scores.reading import read_score
from ...store.database import Store
from ...store.errors import optional_write
from ...store.tables import known_files, scores
from ...store.tables.scores import LineUp, LinkedScore
from ...store.tables.sounds import Span
from ..maintenance import linked_scores
from .line_up import joined
from .score_files import ScoreFile

SAME_FIT = 0.95  # of the linked score's evidence; a copy with a few notes edited must be able to replace it


class Fit(NamedTuple):
    """What an alignment found out about a score."""

    line_up: LineUp = ()
    is_forced: bool = False
    is_of_one_movement: bool = False


def _evidence(samples: Array, score_data: bytes) -> float:
    try:
        return align.evidence_for(samples, read_score(score_data))
    except SoundError:  # a stored score may be past today's limits
        return 0.0


def _fits_worse(samples: Array, score_data: bytes, linked_data: bytes) -> bool:
    return _evidence(samples, score_data) < SAME_FIT * _evidence(samples, linked_data)


def _renew(store: Store, span: Span, linked: LinkedScore, score: ScoreFile, fit: Fit) -> None:
    """Store what a new alignment of the linked score tells. It says nothing of the movements that it left out."""
    line_up = joined(linked.line_up, fit.line_up) if fit.is_forced or fit.is_of_one_movement else fit.line_up
    renewed = LinkedScore(os.fsencode(score.name), score.data, line_up)
    if renewed != linked:
        with store.transaction():
            linked_scores.link(store, span, renewed)


def _link(store: Store, span: Span, score: ScoreFile, read_samples: Callable[[], Array], fit: Fit) -> str:
    linked = scores.linked(store, span)
    if linked and linked.data == score.data:
        _renew(store, span, linked, score, fit)
        return ""
    if not score.given:
        return ""
    notice = ""
    if linked:
        linked_name = os.fsdecode(linked.name)
        if fit.is_forced or _fits_worse(read_samples(), score.data, linked.data):
            reason = "was forced" if fit.is_forced else "fits worse"
            return (
                f"{linked_name} stays linked, since the given score {reason} "
                "(to change that, run `timbrel forget-score` first)"
            )
        notice = f"the given score replaces {linked_name} as the linked one"
    with store.transaction():
        linked_scores.link(store, span, LinkedScore(os.fsencode(score.name), score.data, fit.line_up))
    return notice


def remember_score(library: Path, span: Span, score: ScoreFile, read_samples: Callable[[], Array], fit: Fit) -> str:
    """Protect a recording and its score from outputs, and link a given score unless the linked one is better.

    Return what became of a different score that was linked, in words; else "". Only then are the mono samples read.
    A library that cannot be written does not stop the work, though the words then say so unless it is read-only.
    """
    with (
        optional_write(library, "the link to the score") as faults,
        contextlib.closing(Store(library, create=True)) as store,
    ):
        # They stay protected when the link is undone, or goes to another score.
        known_files.add_inputs(store, [span.digest, known_files.score_digest(score.data)])
        return _link(store, span, score, read_samples, fit)
    return faults[0] if faults and score.given else ""
