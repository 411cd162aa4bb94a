"""Fit where drums start and stop, on held-out sound in which they come and go. training/fit_fusion.py runs this."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from sklearn.linear_model import LogisticRegression

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE, STEP
from timbrel.dsp.tagging.evidence import collect_evidence
from timbrel.dsp.tagging.pooling import drum_inputs
from timbrel.dsp.tagging.timeline import smooth_decisions

from .data import held_out
from .data.held_out import LabelledEvidence
from .fit_drums import drum_clips
from .sources.paths import HELD_OUT_GUITARS
from .sources.recordings import FOLDS, clips, samples
from .synthesis import stems
from .synthesis.effects import normalised
from .synthesis.notes import pick

ENTRIES = 60  # sounds of each kind
PIECE = 8 * RATE  # samples
SWITCH_COSTS = (2, 3, 4, 6, 8, 12)  # to try, in logits
ACCURACY_TOLERANCE = 0.003
Pieces = list[tuple[Array, bool]]
"""Sounds (PIECE,), each with whether it has drums."""


class _PieceMaker:
    """Makes three pieces of sound in a row, from what one fold's models were not trained on."""

    def __init__(self, half: str, fold: int, rng: Generator) -> None:
        self._rng = rng
        self._clips = [clip for clip in clips() if clip.fold == fold]
        self._guitars = held_out.half_of(sorted(HELD_OUT_GUITARS.glob("*/guitar.ogg")), half)
        self._passage = pick(rng, held_out.mixer(half).stems)

    def _stem(self, *names: str) -> Array:
        slots = [slot for slot, name in enumerate(stems.SLOTS) if name in names]
        return self._passage[pick(self._rng, slots)] / stems.STORED_LEVEL

    def _clip(self, *, drums: bool) -> Array:
        clip = pick(self._rng, drum_clips(self._clips, drums=drums))
        return normalised(np.resize(samples(clip.path), PIECE))

    def _with_kit(self, backing: Array, levels: list[float]) -> Pieces:
        """Make a piece for each of the kit's `levels`, repeating `backing` if it is too short."""
        kit = self._stem("drums", "machine") * 10 ** self._rng.uniform(-0.5, 0)
        pieces = np.resize(normalised(backing), (len(levels), PIECE))
        return [(piece + level * kit, level > 0) for piece, level in zip(pieces, levels)]

    def _with_intermittent_kit(self, backing: Array) -> Pieces:
        levels = pick(self._rng, ([0, 1, 0], [1, 0, 1], [0, 0, 1], [1, 0, 0]))
        return self._with_kit(backing, levels)

    def cuts(self) -> Pieces:
        order = self._rng.permutation([True, False, self._rng.random() < 0.5])
        return [(self._clip(drums=drums), drums) for drums in order]

    def over_a_clip(self) -> Pieces:
        return self._with_intermittent_kit(self._clip(drums=False))

    def soft_and_loud(self) -> Pieces:
        backing = self._clip(drums=False)
        levels = self._rng.permutation([0.5, 1.5, 1]).tolist()
        return self._with_kit(backing, levels)

    def band(self) -> Pieces:
        chords = ("acoustic guitar", "electric guitar", "overdriven guitar", "piano", "synthesizer")
        backing = self._stem("electric bass", "double bass") + self._stem(*chords) + self._stem(*chords)
        return self._with_intermittent_kit(backing)

    def metal(self) -> Pieces:
        whole = samples(pick(self._rng, self._guitars))
        length = 3 * PIECE
        starts = self._rng.integers(len(whole) - length, size=6)
        loudest = max((whole[start : start + length] for start in starts), key=np.std)
        bass = np.tile(self._stem("electric bass"), 3)
        return self._with_intermittent_kit(normalised(loudest) + 0.6 * bass)


KINDS: dict[str, Callable[[_PieceMaker], Pieces]] = {
    "real clips with and without drums, cut together": _PieceMaker.cuts,
    "a kit that comes and goes over a real clip": _PieceMaker.over_a_clip,
    "a kit that gets softer and louder": _PieceMaker.soft_and_loud,
    "a rendered band": _PieceMaker.band,
    "real distorted guitars, with bass": _PieceMaker.metal,
}


def _analyse_pieces(pieces: Pieces, fold: int) -> LabelledEvidence:
    """Join and analyse the pieces. A step takes the label of the piece in which its middle lies."""
    sounds, has_drums = zip(*pieces)
    sound = 0.1 * np.concatenate(sounds).astype(np.float32)
    evidence = collect_evidence([sound], {"": held_out.detectors(fold).analyse})
    middles = evidence.times() * RATE + STEP / 2
    piece_numbers = (middles // PIECE).astype(int)
    return LabelledEvidence(evidence.rows[""], np.take(has_drums, piece_numbers, mode="clip"))


def drum_entries(half: str) -> dict[str, list[LabelledEvidence]]:
    """Return sounds of each kind, with a label for each step."""
    rng = np.random.default_rng(held_out.HALVES.index(half))
    entries: dict[str, list[LabelledEvidence]] = {}
    for kind, make_pieces in KINDS.items():
        entries[kind] = []
        for number in range(ENTRIES):
            fold = number % FOLDS
            pieces = make_pieces(_PieceMaker(half, fold, rng))
            entries[kind].append(_analyse_pieces(pieces, fold))
    return entries


def fit_non_negative(inputs: Array, labels: Array) -> tuple[Array, float]:
    """Return the weights and the bias of a logistic regression, leaving out inputs whose weight would be negative."""
    used = np.ones(inputs.shape[1], bool)
    while True:
        model = LogisticRegression(class_weight="balanced").fit(inputs[:, used], labels)
        weights = np.zeros(len(used))
        weights[used] = model.coef_[0]
        if weights.min() >= 0:
            return weights, float(model.intercept_[0])
        used[weights.argmin()] = False


def steps_right(drum_steps: Array, entries: list[LabelledEvidence]) -> float:
    """Return the share of steps that are decided rightly with `drum_steps`, which is as in `Fusion`."""
    *weights, bias, switch_cost = drum_steps
    decisions = []
    for entry in entries:
        logits = drum_inputs(entry.rows) @ weights + bias
        decisions.append(smooth_decisions(logits, switch_cost))
    labels = np.concatenate([entry.labels for entry in entries])
    return float(np.mean(np.concatenate(decisions) == labels))


def fit_drum_steps(entries_by_kind: dict[str, list[LabelledEvidence]], without: tuple[int, ...] = ()) -> Array:
    """Return `Fusion.drum_steps`: the weights, the bias and the cost of a switch.

    The columns `without` of `drum_inputs` get no weight.
    """
    entries = [entry for group in entries_by_kind.values() for entry in group]
    inputs = np.vstack([drum_inputs(entry.rows) for entry in entries]).astype(np.float64)
    inputs[:, list(without)] = 0
    labels = np.concatenate([entry.labels for entry in entries])
    weights, bias = fit_non_negative(inputs, labels)
    options = [np.array([*weights, bias, cost]) for cost in SWITCH_COSTS]
    accuracies = [steps_right(option, entries) for option in options]
    # The least cost that is nearly the best: a higher one would miss short breaks, which these entries lack.
    good_enough = max(accuracies) - ACCURACY_TOLERANCE
    return next(option for option, accuracy in zip(options, accuracies) if accuracy > good_enough)
