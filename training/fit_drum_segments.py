"""Fit where drums start and stop, on held-out sound in which they come and go. training/fit_fusion.py runs this."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from sklearn.linear_model import LogisticRegression

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE, STEP
from timbrel.dsp.tagging.evidence import collect_evidence
from timbrel.dsp.tagging.fusion import drum_inputs
from timbrel.dsp.tagging.timeline import smooth_decisions

from .data import held_out
from .data.held_out import LabelledEvidence
from .fit_drums import drum_clips
from .sources.paths import HELD_OUT_GUITARS
from .sources.recordings import FOLDS, clips, samples
from .synthesis import stems
from .synthesis.compose import pick
from .synthesis.effects import normalised

ENTRIES = 60  # of each kind
PIECE = 8 * RATE
Pieces = list[tuple[Array, bool]]
"""Sounds (PIECE,), each with whether it has drums."""


class _Stage:
    """Makes three pieces of sound in a row, from what one fold's models never heard."""

    def __init__(self, half: str, fold: int, rng: Generator) -> None:
        self._rng, self._stems = rng, held_out.mixer(half).stems
        self._clips = [clip for clip in clips() if clip.fold == fold]
        self._guitars = sorted(HELD_OUT_GUITARS.glob("*/guitar.ogg"))[held_out.HALVES.index(half) :: 2]
        self._passage = pick(rng, self._stems)

    def _stem(self, *names: str) -> Array:
        slot = pick(self._rng, [slot for slot, name in enumerate(stems.SLOTS) if name in names])
        return self._passage[slot] / stems.STORED_LEVEL

    def _clip(self, *, drums: bool) -> Array:
        return normalised(np.resize(samples(pick(self._rng, drum_clips(self._clips, drums=drums)).path), PIECE))

    def _with_kit(self, backing: Array, levels: list[float]) -> Pieces:
        kit = self._stem("drums", "machine") * 10 ** self._rng.uniform(-0.5, 0)
        pieces = np.resize(normalised(backing), (len(levels), PIECE))
        return [(piece + level * kit, level > 0) for piece, level in zip(pieces, levels)]

    def _come_and_go(self, backing: Array) -> Pieces:
        return self._with_kit(backing, pick(self._rng, ([0, 1, 0], [1, 0, 1], [0, 0, 1], [1, 0, 0])))

    def cuts(self) -> Pieces:
        order = self._rng.permutation([True, False, self._rng.random() < 0.5])
        return [(self._clip(drums=drums), drums) for drums in order]

    def over_a_clip(self) -> Pieces:
        return self._come_and_go(self._clip(drums=False))

    def soft_and_loud(self) -> Pieces:
        return self._with_kit(self._clip(drums=False), self._rng.permutation([0.5, 1.5, 1]).tolist())

    def band(self) -> Pieces:
        chords = ("acoustic guitar", "electric guitar", "overdriven guitar", "piano", "synthesizer")
        return self._come_and_go(self._stem("electric bass", "double bass") + self._stem(*chords) + self._stem(*chords))

    def metal(self) -> Pieces:
        whole = samples(pick(self._rng, self._guitars))
        takes = (whole[first : first + 3 * PIECE] for first in self._rng.integers(len(whole) - 3 * PIECE, size=6))
        return self._come_and_go(normalised(max(takes, key=np.std)) + 0.6 * np.tile(self._stem("electric bass"), 3))


KINDS: dict[str, Callable[[_Stage], Pieces]] = {
    "real clips with and without drums, cut together": _Stage.cuts,
    "a kit that comes and goes over a real clip": _Stage.over_a_clip,
    "a kit that gets softer and louder": _Stage.soft_and_loud,
    "a rendered band": _Stage.band,
    "real distorted guitars, with bass": _Stage.metal,
}


def drum_entries(half: str) -> dict[str, list[LabelledEvidence]]:
    """Return sounds of each kind, with a label for each step."""
    rng = np.random.default_rng(held_out.HALVES.index(half))

    def entry(make: Callable[[_Stage], Pieces], fold: int) -> LabelledEvidence:
        sounds, labels = zip(*make(_Stage(half, fold, rng)))
        evidence = collect_evidence([0.1 * np.concatenate(sounds).astype(np.float32)], {"": held_out.analyser(fold)})
        places = (evidence.times() * RATE + STEP / 2) // PIECE
        return LabelledEvidence(evidence.rows[""], np.take(labels, places.astype(int), mode="clip"))

    return {kind: [entry(make, number % FOLDS) for number in range(ENTRIES)] for kind, make in KINDS.items()}


def fit_drums(inputs: Array, labels: Array) -> tuple[Array, float]:
    """Return weights and a bias. An input that would count against its own verdict is left out."""
    used = np.ones(inputs.shape[1], bool)
    while True:
        model = LogisticRegression(class_weight="balanced").fit(inputs[:, used], labels)
        weights = np.zeros(len(used))
        weights[used] = model.coef_[0]
        if weights.min() >= 0:
            return weights, float(model.intercept_[0])
        used[weights.argmin()] = False


def steps_right(drum_steps: Array, entries: list[LabelledEvidence]) -> float:
    *weights, bias, cost = drum_steps
    paths = [smooth_decisions(drum_inputs(each.rows) @ weights + bias, cost) for each in entries]
    return float(np.mean(np.concatenate(paths) == np.concatenate([each.labels for each in entries])))


def fit_drum_steps(kinds: dict[str, list[LabelledEvidence]]) -> Array:
    entries = [each for own in kinds.values() for each in own]
    inputs = np.vstack([drum_inputs(each.rows) for each in entries]).astype(np.float64)
    weights, bias = fit_drums(inputs, np.concatenate([each.labels for each in entries]))
    # The least cost that is nearly the best: a higher one would miss short breaks, which these entries lack.
    options = [np.array([*weights, bias, cost]) for cost in (2, 3, 4, 6, 8, 12)]
    scores = [steps_right(option, entries) for option in options]
    return next(option for option, score in zip(options, scores) if score > max(scores) - 0.003)
