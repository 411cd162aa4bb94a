"""Align a score with a recording: find what is played of it, then when each note begins, then at what pitch."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import SoundError
from ..scores.crowding import refuse_crowded
from ..scores.model import NOTE, Score
from . import features, tuning
from .features import FRAME_SECONDS
from .following import Following, follow
from .intonation import tune_notes
from .onsets import time_notes
from .stretches import Stretch, runs_of, unfolded
from .warping import warp_notes

LEAST_CONFIDENCE = 0.25  # between the right and the wrong scores of bench/accuracy/forms.py
LEAST_FRAMES = 20  # half a second
LEAST_DRIFT = 0.35  # semitones; a tuning that moves less is taken as constant
DRIFT_GAIN = 1.05  # a drifting tuning must have this many times the evidence of a constant one
USUAL_PACES = (0.4, 2.2)  # a score whose length is further from the recording's may have a wrong tempo mark
LEAST_WARPED_MATCH = 1.6  # DTW compares whole spectra, so it would lead a score of a few of the parts astray


class PlayedStretch(NamedTuple):
    """A part of the score that is played without a jump or a long pause. All are seconds."""

    start: float
    end: float
    score_start: float
    score_end: float


@dataclass(frozen=True)
class AlignedScore:
    performed: Score
    """The notes that are played, in that order, at the times and pitches of the recording."""
    note_numbers: Array
    """(performed notes,): the index of each in the score."""
    stretches: list[PlayedStretch]
    doubtful_spans: list[tuple[float, float]]
    """Starts and ends of the times within the stretches at which the recording matches the score badly."""
    confidence: float
    """From 0 to 1: how sure it is that the recording plays this score."""
    transposition: int
    """Semitones by which the recording is above the score."""
    tuning: float
    """The recording's A at the first note, in hertz."""
    drift: float
    """Semitones by which the tuning has risen at the last note."""

    def to_json(self) -> str:
        arrays = {"performed": self.performed.notes.tolist(), "note_numbers": self.note_numbers.tolist()}
        fields = vars(self) | arrays
        fields["doubts"] = fields.pop("doubtful_spans")  # as libraries have it cached
        return json.dumps(fields)

    @classmethod
    def from_json(cls, text: bytes, score: Score) -> "AlignedScore":
        """Undo `to_json`, given the score that was aligned."""
        fields = json.loads(text)
        fields["performed"] = Score(score.parts, np.array([tuple(note) for note in fields["performed"]], NOTE))
        fields["note_numbers"] = np.array(fields["note_numbers"], int)
        fields["stretches"] = [PlayedStretch(*stretch) for stretch in fields["stretches"]]
        fields["doubtful_spans"] = [tuple(span) for span in fields.pop("doubts")]
        return cls(**fields)


class _Hearing(NamedTuple):
    """A recording under one guess at its tuning, and what it then plays."""

    offsets: Array
    """(frames,): semitones above A = 440 Hz."""
    bands: Array
    following: Following


def _written_seconds(score: Score) -> float:
    return float(score.notes["end"].max() - score.notes["start"][0])


def _hear(samples: Array, score: Score, offsets: Array) -> _Hearing:
    bands = features.recording_bands(samples, offsets)
    if len(bands) < LEAST_FRAMES or not bands.any():
        raise SoundError("the recording is silent or under half a second long; choose another")
    following = follow(bands, score)
    even_pace = _written_seconds(score) / (len(bands) * FRAME_SECONDS)
    if following.confidence < 0.5 and not USUAL_PACES[0] < even_pace < USUAL_PACES[1]:
        following = max(following, follow(bands, score, even_pace), key=lambda each: each.confidence)
    return _Hearing(offsets, bands, following)


def _best_hearing(samples: Array, score: Score) -> _Hearing:
    """Speech and applause can pass for a drift in the tuning, so the score decides whether there is one."""
    phasors = features.tuning_phasors(samples)
    constant = _hear(samples, score, np.full(len(phasors), tuning.constant_offset(phasors)))
    offsets = tuning.drifting_offsets(phasors)
    if np.ptp(offsets) < LEAST_DRIFT:
        return constant
    drifting = _hear(samples, score, offsets)
    return drifting if drifting.following.evidence > DRIFT_GAIN * max(0, constant.following.evidence) else constant


def _whole_score(score: Score, bands: Array, shift: int) -> Following:
    """Spread the score evenly over the sound. This is for one that is too short to be found, or that is forced."""
    levels = np.cumsum(features.row_norms(bands) ** 4, dtype=float)
    first, last = np.searchsorted(levels, [0.002 * levels[-1], 0.998 * levels[-1]])
    written = np.array([score.notes["start"][0], score.notes["end"].max()])
    stretch = Stretch(written, np.array([first, last + 1]) * FRAME_SECONDS)
    return Following(shift, [stretch], mean_match=np.inf, frame_seconds=len(bands) * FRAME_SECONDS)


def _rough_notes(hearing: _Hearing, run: list[Stretch], score: Score) -> tuple[Score, Score]:
    """Return a run's notes in their written rhythm, and at about the times and pitches of the recording."""
    following = hearing.following
    written, rough = unfolded(run, score)
    refuse_crowded(rough.notes["start"], rough.notes["end"])
    if following.mean_match >= LEAST_WARPED_MATCH:
        rough = warp_notes(hearing.bands, rough, following.shift, following.frame_seconds)
        refuse_crowded(rough.notes["start"], rough.notes["end"])  # the warping may have heaped them into one place
    offsets = np.interp(rough.notes["start"] / FRAME_SECONDS, np.arange(len(hearing.offsets)), hearing.offsets)
    rough.notes["pitch"] += (following.shift + offsets) * rough.pitched()
    return written, rough


def _played_stretches(stretches: list[Stretch], score: Score, performed: Array) -> list[PlayedStretch]:
    counts = [len(stretch.note_numbers(score)) for stretch in stretches]
    played = []
    for stretch, notes in zip(stretches, np.split(performed, np.cumsum(counts))):
        bounds = (notes["start"].min(), notes["end"].max(), *stretch.written[[0, -1]])
        played.append(PlayedStretch(*map(float, bounds)))
    return played


def _check_score(samples: Array, score: Score) -> None:
    if not score.pitched().any():
        raise SoundError("the score has only percussion, which cannot be followed; add a pitched part")
    slowing = max(1, len(samples) / features.RATE / _written_seconds(score))
    refuse_crowded(slowing * score.notes["start"], slowing * score.notes["end"])


def evidence_for(samples: Array, score: Score) -> float:
    """Return how much of mono `samples` at features.RATE a score explains, as a log likelihood ratio.

    Unlike the confidence, it ranks right scores: more parts and more movements give more. A wrong score gives 0.
    """
    _check_score(samples, score)
    following = _best_hearing(samples, score).following
    return following.evidence if following.confidence >= LEAST_CONFIDENCE else 0.0


def align(
    samples: Array, score: Score, advance: Callable[[float], None] = lambda share: None, *, least_confidence: float = 0
) -> AlignedScore:
    """Align `score` with mono `samples` at features.RATE, telling `advance` of each share of the work that is done.

    Below `least_confidence` no note is placed, which spares most of the work on a wrong score.
    """
    _check_score(samples, score)
    hearing = _best_hearing(samples, score)
    advance(0.3)
    confidence = hearing.following.confidence
    if confidence < least_confidence:
        return AlignedScore(Score(score.parts, score.notes[:0]), np.zeros(0, int), [], [], confidence, 0, 440, 0)
    if not hearing.following.stretches:
        hearing = hearing._replace(following=_whole_score(score, hearing.bands, hearing.following.shift))

    stretches = hearing.following.stretches
    note_numbers = np.concatenate([stretch.note_numbers(score) for stretch in stretches])
    timed = []
    for run in runs_of(stretches):
        written, rough = _rough_notes(hearing, run, score)
        timed.append(time_notes(samples, written, rough, lambda count: advance(0.35 * count / len(note_numbers))).notes)
    performed = Score(score.parts, np.concatenate(timed))
    performed = tune_notes(samples, performed, lambda share: advance(0.35 * share))

    played = _played_stretches(stretches, score, performed.notes)
    frames = np.array([played[0].start, played[-1].end]) / FRAME_SECONDS
    first_offset, last_offset = np.interp(frames, np.arange(len(hearing.offsets)), hearing.offsets).tolist()
    semitones = round(first_offset)
    return AlignedScore(
        performed,
        note_numbers,
        played,
        hearing.following.doubtful_spans,
        confidence,
        transposition=hearing.following.shift + semitones,
        tuning=440 * 2 ** ((first_offset - semitones) / 12),
        drift=last_offset - first_offset,
    )
