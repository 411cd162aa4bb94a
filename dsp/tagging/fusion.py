"""Weigh the analysers' evidence into a calibrated score, a verdict and time ranges for each lane."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Array, load_arrays, sigmoid, window_sums
from ..features.spectra import STEPS_PER_SECOND
from ..version import MODEL_FOLDER
from ..vocabulary import DRUMS, LABELS
from . import timeline
from .detections import Detection, Detections, with_members
from .evidence import NETWORK, PERIODICITY, TIMBRE, VOTES, Evidence

PASSAGE_STEPS = 10 * STEPS_PER_SECOND  # the length of the clips on which scores are calibrated
SOLO_STEPS = 18 * STEPS_PER_SECOND  # an instrument must hold up for about this long in a longer track
CONTRAST_STEPS = 40 * STEPS_PER_SECOND  # to either side: about the length of a verse
PLAIN_DRUMS = 3.0  # typical log odds of drums; where none play nearby, the contrast is with this
FEWEST_STEPS = 2  # a shorter blip counts as silence
INSTRUMENT_SWITCH_COST = 5.0  # in log odds; chosen by eye, for ranges that do not flicker between phrases
_BATCH = 4096
SILENT = Detection(0.0, False, [], {}, {})


def fusion_inputs(rows: Array, width: int) -> Array:
    """Pool the rows of `hear` over every run of `width` steps into (runs, LANES, 3) inputs of the fusion.

    They are the network's log odds; then the root of the mean vote and 0, or for drums the two detectors.
    """
    inputs = np.zeros((len(rows) - width + 1, len(LABELS), 3), np.float32)
    # Between mean and maximum, as in training: an instrument may rest for part of a passage.
    halves = np.exp(np.clip(rows[:, NETWORK].astype(np.float32), -12, 12) / 2)
    inputs[:, :, 0] = 2 * np.log(window_sums(halves, width) / width)
    inputs[:, :-1, 1] = np.sqrt(np.maximum(window_sums(rows[:, VOTES], width), 0) / width)
    inputs[:, -1, 1:] = window_sums(rows[:, [PERIODICITY, TIMBRE]], width) / width
    return inputs


def best_passage(odds: Array, length_cost: Array | float) -> tuple[Array, Array]:
    """Return a track's log odds (lanes,) from those of its passages (runs, lanes), and where the best one starts.

    The more passages there are, the better the best looks by chance; `length_cost` takes that back.
    """
    width = min(len(odds), SOLO_STEPS - PASSAGE_STEPS + 1)
    held = window_sums(odds, width) / width
    chances = 1 + (len(held) - 1) / SOLO_STEPS
    return held.max(axis=0) - length_cost * math.log(chances), held.argmax(axis=0) + width // 2


def playing_ranges(
    odds: Array, best: int, evidence: Evidence, duration: float, switch_cost: float
) -> list[tuple[float, float]]:
    """Place an instrument that is known to play, given its log odds at each step and the start of its best passage."""
    playing = timeline.smooth_decisions(odds, switch_cost)
    if not playing.any():
        playing[best : best + PASSAGE_STEPS] = True
    return timeline.time_ranges(playing, evidence, duration)


@dataclass(frozen=True)
class Fusion:
    """Fitted by training/fit_fusion.py."""

    weights: Array
    """(LANES, 3), for the inputs of `fusion_inputs`."""
    biases: Array
    thresholds: Array
    """(LANES,): the log odds from which a lane is present."""
    length_costs: Array
    drum_steps: Array
    """For drums at each step: a weight for each of `drum_inputs`, a bias, and the cost of a switch."""

    def odds(self, inputs: Array) -> Array:
        return np.asarray(np.einsum("rlk,lk->rl", inputs, self.weights) + self.biases)

    def _run_odds(self, rows: Array, width: int) -> Array:
        """Return the log odds of every run of `width` steps, a batch at a time so that ten hours stay small."""
        firsts = range(0, len(rows) - width + 1, _BATCH)
        return np.vstack(
            [self.odds(fusion_inputs(rows[first : first + _BATCH + width - 1], width)) for first in firsts]
        )

    def track_odds(self, rows: Array) -> tuple[Array, Array, Array]:
        """Return the track's log odds (LANES,), and the start and the inputs (LANES, 3) of each lane's best passage."""
        width = min(len(rows), PASSAGE_STEPS)
        odds, best = best_passage(self._run_odds(rows, width), self.length_costs)
        passages = {first: fusion_inputs(rows[first : first + width], width)[0] for first in set(best)}
        return odds, best, np.array([passages[first][lane] for lane, first in enumerate(best)])

    def step_odds(self, rows: Array) -> Array:
        """Return log odds (steps, LANES) at each step."""
        odds = self._run_odds(np.pad(rows, ((1, 1), (0, 0)), "edge"), 3)
        odds[:, -1] = drum_inputs(rows) @ self.drum_steps[:-2] + self.drum_steps[-2]
        return odds

    def lanes(self, evidence: Evidence, part: str, duration: float) -> Detections:
        """Judge the rows that `hear` gave under the name `part`."""
        rows = evidence.rows[part]
        if len(rows) < FEWEST_STEPS:
            return dict.fromkeys(LABELS, SILENT)
        odds, best, inputs = self.track_odds(rows)
        steps = self.step_odds(rows)
        fused = timeline.curves(sigmoid(steps), evidence, duration)
        lanes = {}
        for column, name in enumerate(LABELS):
            present, said = bool(odds[column] >= self.thresholds[column]), inputs[column]
            curves = {"fused": fused[column]}
            if name == DRUMS:
                detectors = ("network", "periodicity", "mfcc_gmm")
                opinions = dict(zip(detectors, sigmoid(said)))
                curves |= zip(detectors, timeline.curves(sigmoid(drum_inputs(rows)[:, :3]), evidence, duration))
                margins, cost = steps[:, column], float(self.drum_steps[-1])
            else:
                opinions = {"network": sigmoid(said[0]), "spectrum_match": said[1] ** 2}
                margins, cost = steps[:, column] - self.thresholds[column], INSTRUMENT_SWITCH_COST
            ranges = playing_ranges(margins, best[column], evidence, duration, cost) if present else []
            said_by = {analyser: round(float(value), 2) for analyser, value in opinions.items()}
            lanes[name] = Detection(round(float(sigmoid(odds[column])), 4), present, ranges, curves, said_by)
        return with_members(lanes)


def drum_inputs(rows: Array) -> Array:
    """Return (steps, 4): the three drum detectors, and how far the network is below its surest moment nearby.

    Beside plain drums, a doubtful passage is most often the same band without them.
    """
    network = rows[:, NETWORK.stop - 1].astype(np.float32)
    timbre, steady = (window_sums(np.pad(each, 1, "edge"), 3) / 3 for each in (rows[:, TIMBRE], network))
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(steady, CONTRAST_STEPS), 2 * CONTRAST_STEPS + 1)
    contrast = np.minimum(network - nearby.max(axis=1, initial=PLAIN_DRUMS), 0)
    return np.column_stack([network, rows[:, PERIODICITY], timbre, contrast])


@cache
def shipped_fusion() -> Fusion:
    return Fusion(**load_arrays(MODEL_FOLDER / "fusion.npz"))
