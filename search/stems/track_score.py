"""A track's score, and its alignment with the recording."""

from functools import cached_property

import numpy as np

from ...dsp import version
from ...dsp.alignment import align, features
from ...dsp.arrays import Array
from ...dsp.scores.model import Score
from ...dsp.scores.reading import read_score
from ...indexer.progress import ProgressCounter
from ...store.cache import key_of
from ..errors import ScoreMismatchError, errors_naming
from . import linking, score_files
from .line_up import line_up_of
from .open_track import OpenTrack
from .summary import summary
from .types import Split


class TrackScore:
    """The score is read, and then aligned, when each is first needed. The alignment is cached."""

    def __init__(self, track: OpenTrack, split: Split) -> None:
        self._track = track
        self._split = split
        self._link_notice = ""

    @cached_property
    def _score_file(self) -> score_files.ScoreFile:
        track = self._track
        return track.uploaded_score or score_files.score_for(track.store, track.row, self._split.score)

    @cached_property
    def written(self) -> Score:
        """The score, or the movement of it that was asked for."""
        with errors_naming(self._score_file.name):
            whole = read_score(self._score_file.data)
            return whole if self._split.movement is None else whole.only_movement(self._split.movement)

    @cached_property
    def alignment(self) -> align.AlignedScore:
        """The score, aligned with the recording. Raises for a score of another piece, before anything is written."""
        contents = (self.written.parts, self.written.notes.tobytes(), self.written.bars, self.written.movement_starts)
        key = key_of("alignment", version.alignment_version(), self._track.row.span, *contents)
        cached = self._cached_alignment(key)
        found = cached or self._align()
        is_mismatch = found.confidence < align.LEAST_CONFIDENCE
        if is_mismatch and not self._split.force:
            raise self._mismatch(found.confidence)
        fit = linking.Fit(is_forced=True) if is_mismatch else self._fit(found)
        self._link_notice = linking.remember_score(
            self._track.store.folder, self._track.row.span, self._score_file, self._samples, fit
        )
        if cached is None:
            self._cache_alignment(key, found)
        return found

    @property
    def written_notes(self) -> Array:
        """The notes of `alignment.performed`, as the score has them."""
        return np.asarray(self.written.notes[self.alignment.note_numbers])

    @property
    def summary(self) -> str:
        """What the recording plays of the score, and what became of another linked score."""
        played = summary(self.written, self.alignment, self._track.row.duration)
        return f"{played}; {self._link_notice}" if self._link_notice else played

    def _mismatch(self, confidence: float) -> ScoreMismatchError:
        fault = f"{self._score_file.name} does not seem to be the score of this recording"
        remedy = "check the piece"
        if self._split.movement is not None:  # the rest of the score may well be right
            movement = f"movement {self._split.movement} of {self._score_file.name}"
            fault = f"{movement} does not seem to be played in this recording"
            remedy = "choose another movement"
        return ScoreMismatchError(
            f"{fault} (confidence {confidence:.2f}, below {align.LEAST_CONFIDENCE}); {remedy}, or add `force=True`"
        )

    def _fit(self, found: align.AlignedScore) -> linking.Fit:
        return linking.Fit(line_up_of(self.written, found), is_of_one_movement=self._split.movement is not None)

    def _samples(self) -> Array:
        return self._track.recording.mono(features.RATE)

    def _align(self) -> align.AlignedScore:
        samples = self._samples()
        counter = ProgressCounter(self._track.observer, "Following the score", weight=1)
        least = 0 if self._split.force else align.LEAST_CONFIDENCE
        with errors_naming(self._track.path):
            return align.align(samples, self.written, lambda share: counter.advance(0, share), least_confidence=least)

    def _cache_alignment(self, key: str, found: align.AlignedScore) -> None:
        data = found.to_json()
        cached_file = self._track.cache.add(key, len(data), lambda file: file.write(data.encode()))
        cached_file.close()

    def _cached_alignment(self, key: str) -> align.AlignedScore | None:
        file = self._track.cache.open(key)
        if file is None:
            return None
        with file:
            return align.AlignedScore.from_json(file.read(), self.written)
