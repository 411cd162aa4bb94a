"""Turn a recording and a score into the gains and costs of the form search."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..arrays import TINY, Array, unit_rows
from ..scores.model import Score
from . import features
from .features import FRAME_SECONDS, downsample, soft_normalise
from .form_search import FormSearch

# Set by judgement and by trials on rendered pieces like those of bench/support/forms.py.
FINEST_FACTOR = 5  # frames that are averaged: 116 ms
CENTRING_SECONDS = 3.0
CENTRING_FRAMES = 12  # the least, for long frames
RISE_WEIGHT = 2.0
SHRINKAGE = 10  # times the mean variance, added to the recording's covariance before it is inverted
QUIET = 0.1  # of the loud frames' compressed level, or -40 dB
INDEPENDENT_SECONDS = 0.75  # frames within this time say much the same
# Of entering or leaving the score: where a movement begins or ends, at a repeat sign, at a bar line, and elsewhere.
MOVEMENT_COST = 2.0
SECTION_COST = 3.0
BAR_COST = 5.5
ANYWHERE_COST = 7.0


def jump_points(score: Score) -> tuple[Array, Array]:
    """Return the seconds (points,) at which players are likely to start, stop or jump, and what that costs."""
    notes = score.notes[score.pitched()]
    points = [(bar.start, SECTION_COST if bar.opens_section else BAR_COST) for bar in score.bars]
    movements = score.movement_numbers(notes["start"])
    for movement in np.split(notes, np.flatnonzero(np.diff(movements)) + 1):
        points += [(movement["start"][0], MOVEMENT_COST), (movement["end"].max(), MOVEMENT_COST)]
    seconds, costs = np.array(points).T
    is_inside = (seconds >= notes["start"][0]) & (seconds <= notes["end"].max())
    return seconds[is_inside], costs[is_inside]


def _changes(rows: Array, weights: Array, width: int) -> Array:
    """Return how rows (frames, n) depart from their weighted mean over `width` frames, at a length of `weights`.

    So sharing a key or a drone counts for nothing, and the parts that a score lacks count for less.
    """
    sums = ndimage.uniform_filter1d(rows * weights[:, None], width, axis=0, mode="constant")
    means = sums / (ndimage.uniform_filter1d(weights, width, mode="constant")[:, None] + TINY)
    departures = rows - means
    lengths = np.hypot(features.row_norms(departures), QUIET)  # a held chord departs only by noise
    return np.asarray(departures * (weights / lengths)[:, None], np.float32)


def _rises(rows: Array, weights: Array) -> Array:
    """Return how far rows (frames, n) rise from the frame before to the frame after, less the mean of that."""
    padded = np.pad(rows * weights[:, None], ((1, 1), (0, 0)))
    rises = np.maximum(padded[2:] - padded[:-2], 0)
    return np.asarray((rises - rises.mean(axis=0)) * weights[:, None], np.float32)


def _described(bands: Array, weights: Array, frame_seconds: float) -> Array:
    """Return the `_changes` and the `_rises` in the shape of bands (frames, BANDS), side by side."""
    shapes = unit_rows(bands)
    width = max(CENTRING_FRAMES, round(CENTRING_SECONDS / frame_seconds))
    return np.hstack([_changes(shapes, weights, width), RISE_WEIGHT * _rises(shapes, weights)])


def _covariance(rows: Array, weights: Array) -> Array:
    return np.asarray(rows.T @ rows / ((weights**2).sum() + TINY))


@dataclass(frozen=True)
class Matching:
    """A recording and a score, in frames that are long enough for a search of at most `most_pairs` pairs of them."""

    bands: Array
    score: Score
    pace: float
    """Seconds of the score for each second of the recording, at a speed of 1."""
    most_pairs: float

    @cached_property
    def origin(self) -> float:
        """The second of the score at which its first frame starts."""
        return float(self.score.notes["start"][self.score.pitched()][0])

    @cached_property
    def _written_seconds(self) -> float:
        return float(self.score.notes["end"][self.score.pitched()].max()) - self.origin

    @cached_property
    def _factor(self) -> int:
        pairs = len(self.bands) * self._written_seconds / self.pace / FRAME_SECONDS
        return max(FINEST_FACTOR, math.ceil(math.sqrt(pairs / self.most_pairs)))

    @property
    def frame_seconds(self) -> float:
        return self._factor * FRAME_SECONDS

    @property
    def score_frame_seconds(self) -> float:
        return self.pace * self.frame_seconds

    @cached_property
    def loudness(self) -> Array:
        """(frames,): 0 for silence, and near 1 for all but the quietest sound."""
        return features.row_norms(soft_normalise(downsample(self.bands, self._factor), QUIET))

    @cached_property
    def _recorded(self) -> Array:
        return _described(downsample(self.bands, self._factor), self.loudness, self.frame_seconds)

    @cached_property
    def _piano_roll(self) -> Array:
        """(score frames, 128): the share of each frame in which each pitch sounds."""
        notes = self.score.notes[self.score.pitched()]
        frame_count = max(1, round(self._written_seconds / self.score_frame_seconds))
        pitches = np.rint(notes["pitch"]).astype(int)
        slopes = np.zeros((frame_count + 3, 128), np.float32)
        for field, sign in (("start", 1), ("end", -1)):
            frames, fractions = np.divmod((notes[field] - self.origin) / self.score_frame_seconds, 1)
            np.add.at(slopes, (frames.astype(int), pitches), sign * (1 - fractions))
            np.add.at(slopes, (frames.astype(int) + 1, pitches), sign * fractions)
        roll = slopes.cumsum(axis=0)[:frame_count]
        return np.where(roll > 1e-3, roll, 0)  # rounding leaves a trace of each note

    @cached_property
    def activity(self) -> Array:
        """(score frames,): 0 in a rest, and 1 where a note sounds throughout."""
        return np.asarray(np.minimum(self._piano_roll.sum(axis=1), 1))

    @cached_property
    def _jump_costs(self) -> Array:
        costs = np.full(len(self.activity) + 1, ANYWHERE_COST, np.float32)
        seconds, point_costs = jump_points(self.score)
        frames = np.rint((seconds - self.origin) / self.score_frame_seconds).astype(int)
        np.minimum.at(costs, frames.clip(0, len(costs) - 1), point_costs)
        return np.asarray(ndimage.minimum_filter1d(costs, 3))  # a fast tempo steps over frames

    @cached_property
    def _recorded_covariance(self) -> Array:
        return _covariance(self._recorded, self.loudness)

    def _written(self, shift: int) -> Array:
        """Return features whose dot products with `_recorded` have a standard deviation of 1 in unrelated music."""
        changes = _described(features.roll_bands(self._piano_roll, shift), self.activity, self.frame_seconds)
        # As in a linear discriminant, what varies most in the recording counts for less: it may be another part.
        covariance = self._recorded_covariance
        ridge = SHRINKAGE * np.trace(covariance) / len(covariance) + 1e-9
        whitened = np.linalg.solve(covariance + ridge * np.eye(len(covariance)), changes.T).T
        written = unit_rows(whitened) * features.row_norms(changes)[:, None]
        variance = np.sum(_covariance(written, self.activity) * covariance)
        return np.asarray(written / np.sqrt(variance + 1e-3))

    def matches(self, shift: int, frames: Array, score_frames: Array) -> Array:
        """Return how well pairs of frames match, in standard deviations, with the score moved up by `shift`."""
        return np.asarray(np.einsum("ij,ij->i", self._recorded[frames], self._written(shift)[score_frames]))

    def search(self, shift: int, expected_match: float) -> FormSearch:
        """Weigh a normal distribution of the matches around `expected_match` against one around 0."""
        share = min(1, self.frame_seconds / INDEPENDENT_SECONDS)
        recorded = np.column_stack([self._recorded, np.ones(len(self._recorded))])
        written = share * expected_match * np.column_stack([self._written(shift), -self.activity * expected_match / 2])
        return FormSearch(recorded.astype(np.float32), written.astype(np.float32), self._jump_costs, self.frame_seconds)
