"""Recordings whose form, length or parts differ from those of their scores. They are cut from rendered pieces."""

import pickle
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import soxr

from timbrel.dsp.alignment.features import RATE
from timbrel.dsp.arrays import Array
from timbrel.dsp.scores.model import Score
from training.sources.paths import WORK

from . import melodies, pieces

BEATS = 48
BEAT_SECONDS = 0.6  # as written; the pieces are played at 0.55 to 0.9
ENSEMBLES = [*pieces.QUARTETS, *pieces.TRIOS]


class Performance(NamedTuple):
    samples: Array
    """Mono at RATE."""
    score: Score
    played: Array
    """The notes of the score's parts that sound in the samples, at their true times and written pitches."""

    def cut(self, first_beat: int, end_beat: int) -> "Performance":
        """Keep some beats of a piece that is played as written."""
        beats = self.score.notes["start"] / BEAT_SECONDS + 0.01
        kept = np.flatnonzero((beats >= first_beat) & (beats < end_beat))
        later = self.played["start"][beats >= end_beat]
        start = self.played["start"][kept].min() - 0.02
        end = later.min() - 0.02 if len(later) else len(self.samples) / RATE
        score = self.score.excerpt(kept, first_beat * BEAT_SECONDS)
        played = replace(score, notes=self.played).excerpt(kept, start).notes
        return Performance(self.samples[round(start * RATE) : round(end * RATE)], score, played)

    def without_score(self) -> "Performance":
        return self._replace(played=self.played[:0])


def _one_after_another(notes: list[Array], lengths: list[float]) -> Array:
    moved = []
    for each, origin in zip(notes, np.cumsum([0, *lengths])):
        moved.append(each.copy())
        moved[-1]["start"] += origin
        moved[-1]["end"] += origin
    return np.concatenate(moved)


def spliced(played: list[Performance], written: list[Performance], *, movements: bool = False) -> Performance:
    """Join the sound of some sections, and the scores of others."""
    lengths = [each.score.notes["end"].max() + 3 * movements for each in written]
    notes = _one_after_another([each.score.notes for each in written], lengths)
    starts = tuple(np.cumsum([0, *lengths[:-1]])) if movements else (0.0,)
    score = Score(written[0].score.parts, notes, movement_starts=starts)
    truth = _one_after_another([each.played for each in played], [len(each.samples) / RATE for each in played])
    return Performance(np.concatenate([each.samples for each in played]), score, truth)


def _render(seed: int) -> Performance:
    piece = pieces.compose(1000 + seed, ENSEMBLES[seed % len(ENSEMBLES)], BEATS)
    notes = piece.written.notes.copy()
    notes["start"] *= BEAT_SECONDS
    notes["end"] *= BEAT_SECONDS
    samples = soxr.resample(piece.parts.sum(axis=0), pieces.RATE, RATE)
    return Performance(samples, replace(piece.written, notes=notes), piece.played.notes)


@cache
def piece(seed: int) -> Performance:
    """Return a piece of BEATS beats. Seeds that differ by len(ENSEMBLES) have the same players."""
    path = WORK / f"form-{seed}.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps(_render(seed)))
    return pickle.loads(path.read_bytes())


def other_piece(seed: int) -> Performance:
    return piece(seed + len(ENSEMBLES))


def _in_form(played: str, written: str) -> Callable[[int], Performance]:
    """Make a case from letters: A and B are the halves of a piece."""

    def make(seed: int) -> Performance:
        halves = {"A": piece(seed).cut(0, BEATS // 2), "B": piece(seed).cut(BEATS // 2, BEATS)}
        return spliced([halves[letter] for letter in played], [halves[letter] for letter in written])

    return make


def _only_part(number: int) -> Callable[[int], Performance]:
    def make(seed: int) -> Performance:
        samples, score, played = piece(seed)
        kept = score.notes["part"] == number
        return Performance(samples, replace(score, notes=score.notes[kept]), played[kept])

    return make


def _sinking(seed: int) -> Performance:
    """Slow three verses down until they are a tone flat."""
    samples, score, played = spliced([piece(seed)] * 3, [piece(seed)])
    oversampled = soxr.resample(samples, RATE, 4 * RATE)
    speeds = 2 ** np.linspace(0, -2 / 12, round(1.06 * len(samples)))
    positions = np.cumsum(speeds)
    for field in ("start", "end"):
        played[field] = np.searchsorted(positions, played[field] * RATE) / RATE
    sunk = np.interp(4 * positions, np.arange(len(oversampled)), oversampled)
    return Performance(sunk.astype(np.float32), score, played)


def _with_a_singer_between(seed: int) -> Performance:
    whole = piece(seed)
    voice, _, _ = melodies.songs()[2 + seed]
    interlude = Performance(voice[: 15 * RATE] * whole.samples.std(), whole.score, whole.played[:0])
    return spliced([interlude, whole.cut(0, BEATS // 2), interlude, whole.cut(BEATS // 2, BEATS)], [whole])


def karaoke(seed: int) -> Performance:
    """The melody alone is written, 10% too slow and an octave too high."""
    voice, band, melody = melodies.songs()[seed]
    played = melody.notes.copy()
    played["pitch"] += 12
    notes = played.copy()
    notes["start"] *= 1.1
    notes["end"] *= 1.1
    return Performance(0.05 * (voice + band), replace(melody, notes=notes), played)


FORMS: dict[str, Callable[[int], Performance]] = {
    "as written": piece,
    "repeats skipped": _in_form("AB", "AABB"),
    "a repeat added": _in_form("AAB", "AB"),
    "three verses": _in_form("ABABAB", "AB"),
    "an excerpt": lambda seed: spliced([piece(seed).cut(13, 35)], [piece(seed)]),
    "one of two movements": lambda seed: spliced([piece(seed)], [other_piece(seed), piece(seed)], movements=True),
    "after another piece": lambda seed: spliced([other_piece(seed).without_score(), piece(seed)], [piece(seed)]),
    "with other sound before and inside": _with_a_singer_between,
    "sinking by a tone": _sinking,
    "the top part alone": _only_part(0),
    "the second part alone": _only_part(1),
    "karaoke": karaoke,
}


def share_followed(case: Performance, listed: Array, tolerance: float) -> float:
    """Return the share of played notes that are listed within `tolerance` seconds. Surplus notes count as misses."""
    found = 0
    for part, pitch, start, _, _ in case.played.tolist():
        same = listed["start"][(listed["part"] == part) & (listed["pitch"] == pitch)]
        found += bool(len(same)) and np.abs(same - start).min() <= tolerance
    return found / max(len(case.played), len(listed))
