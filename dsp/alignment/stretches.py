"""Stretches of a score, each with the time in a recording at which it is played."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..scores.model import Score
from .dtw import arrival_times
from .form_search import Passage
from .matching import Matching, jump_points

SNAP_FRAMES = 2.1  # the search is no surer than this of where a passage begins or ends
SLIP_SECONDS = 1.0  # of the score: a jump that is as short is a slip of the search or of the players
LONGEST_BRIDGE_SECONDS = 30
LONGEST_PAUSE_SECONDS = 2.0  # within a run
_SAME_TIME = 0.005  # seconds


@dataclass(frozen=True)
class Stretch:
    """A part of the score that is played without a jump or a long pause."""

    written: Array
    """(points,): rising seconds of the score, from the stretch's start to its end."""
    played: Array
    """(points,): the seconds of the recording at which they are reached."""

    @property
    def pace(self) -> float:
        """Seconds of the score for each second of the recording."""
        return float(np.ptp(self.written) / np.ptp(self.played))

    def times(self, written: Array) -> Array:
        """Map seconds of the score to those of the recording. Outside the stretch, its mean tempo goes on."""
        inside = np.clip(written, self.written[0], self.written[-1])
        return np.asarray(np.interp(inside, self.written, self.played) + (written - inside) / self.pace)

    def between(self, start: float, end: float) -> "Stretch":
        """Cut or extend it to these seconds of the score."""
        inner = self.written[(self.written > start) & (self.written < end)]
        written = np.concatenate([[start], inner, [end]])
        return Stretch(written, self.times(written))

    def note_numbers(self, score: Score) -> Array:
        """Return the indexes of the notes that begin in it."""
        first, stop = np.searchsorted(score.notes["start"], self.written[[0, -1]] - _SAME_TIME)
        return np.arange(first, stop)


def _as_stretch(passage: Passage, matching: Matching) -> Stretch:
    first = passage.score_frames[0]
    count = passage.score_frames[-1] + 1 - first
    arrivals = arrival_times(passage.score_frames - first, count)
    arrivals[1:-1] = ndimage.uniform_filter1d(arrivals, 3)[1:-1]  # the steps are whole frames
    written = matching.origin + (first + np.arange(count + 1)) * matching.score_frame_seconds
    return Stretch(written, (passage.first_frame + arrivals) * matching.frame_seconds)


def _snapped(stretch: Stretch, score: Score, points: tuple[Array, Array], reach: float) -> Stretch:
    """Move both ends to the likeliest jump point within `reach` seconds, or else to the nearest onset."""
    seconds, costs = points

    def snap(time: float) -> float:
        distances = np.abs(seconds - time)
        if distances.min() <= reach:
            return float(seconds[np.where(distances <= reach, costs + distances / reach, np.inf).argmin()])
        nearest = score.notes["start"][np.abs(score.notes["start"] - time).argmin()]
        return float(nearest) if abs(nearest - time) <= reach else time

    start = snap(stretch.written[0])
    end = snap(stretch.written[-1])
    return stretch.between(start, end) if end > start else stretch


def _goes_on(before: Stretch, after: Stretch) -> bool:
    """Tell whether what lies between two stretches takes about as long in the recording as in the score."""
    skipped_seconds = (after.written[0] - before.written[-1]) / before.pace
    pause_seconds = after.played[0] - before.played[-1]
    if not 0 <= skipped_seconds <= LONGEST_BRIDGE_SECONDS:
        return False
    return bool(abs(pause_seconds - skipped_seconds) <= max(LONGEST_PAUSE_SECONDS / 2, skipped_seconds / 3))


def _joined(stretches: list[Stretch]) -> list[Stretch]:
    """Close the slips between stretches, and bridge what the search left out only because it matched badly."""
    joined = stretches[:1]
    for stretch in stretches[1:]:
        before = joined[-1]
        seam = before.written[-1]
        if abs(stretch.written[0] - seam) <= SLIP_SECONDS < stretch.written[-1] - seam:
            stretch = stretch.between(seam, stretch.written[-1])
        if _goes_on(before, stretch):
            played = np.maximum.accumulate(np.concatenate([before.played[:-1], stretch.played]))
            joined[-1] = Stretch(np.concatenate([before.written[:-1], stretch.written]), played)
        else:
            joined.append(stretch)
    return joined


def _with_percussion(stretch: Stretch, score: Score) -> Stretch:
    """The search hears only pitches, so take in drums that play before the first pitched note or after the last."""
    pitched = score.notes[score.pitched()]
    start, end = stretch.written[[0, -1]]
    if start <= pitched["start"][0]:
        start = max(score.notes["start"][0], start - stretch.played[0] * stretch.pace - SLIP_SECONDS)
    if end >= pitched["end"].max():
        end = score.notes["end"].max()
    return stretch.between(start, end)


def stretches_of(passages: list[Passage], matching: Matching) -> list[Stretch]:
    """Turn the passages that a search found into stretches, in the order of the recording. Each has a pitched note."""
    score = matching.score
    points = jump_points(score)
    reach = SNAP_FRAMES * matching.score_frame_seconds
    snapped = [_snapped(_as_stretch(passage, matching), score, points, reach) for passage in passages]
    stretches = [_with_percussion(stretch, score) for stretch in _joined(snapped)]
    return [stretch for stretch in stretches if score.pitched()[stretch.note_numbers(score)].any()]


def runs_of(stretches: list[Stretch]) -> list[list[Stretch]]:
    """Group the stretches that follow one another in the recording without a long pause."""
    runs: list[list[Stretch]] = []
    for stretch in stretches:
        if runs and stretch.played[0] - runs[-1][-1].played[-1] <= LONGEST_PAUSE_SECONDS:
            runs[-1].append(stretch)
        else:
            runs.append([stretch])
    return runs


def unfolded(run: list[Stretch], score: Score) -> tuple[Score, Score]:
    """Return a run's notes twice: in their written rhythm, one stretch after another, and at their rough times."""
    in_rhythm = []
    rough = []
    origin = 0.0
    for stretch in run:
        start, end = stretch.written[[0, -1]]
        notes = score.notes[stretch.note_numbers(score)]
        notes["end"] = np.minimum(notes["end"], end)
        in_rhythm.append(notes.copy())
        rough.append(notes.copy())
        for field in ("start", "end"):
            in_rhythm[-1][field] += origin - start
            rough[-1][field] = stretch.times(notes[field])
        origin += end - start
    played = np.concatenate(rough)
    played["start"] = np.maximum.accumulate(played["start"].clip(0))  # snapping may have made stretches overlap
    played["end"] = np.maximum(played["end"], played["start"])
    return replace(score, notes=np.concatenate(in_rhythm)), replace(score, notes=played)
