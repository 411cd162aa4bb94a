"""Held-out sound in which drums come and go, other than that of the multitrack songs."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.random import Generator

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE, STEP
from timbrel.dsp.tagging.evidence import collect_evidence
from timbrel.dsp.vocabulary import COLUMN, DRUMS, LABELS

from ..fit_drums import drum_clips
from ..sources.recordings import FOLDS, clips, samples
from ..synthesis import stems
from ..synthesis.effects import normalised
from ..synthesis.notes import pick
from . import held_out
from .held_out import LabelledEvidence

ENTRIES = 60  # sounds of each kind
PIECE = 8 * RATE  # samples
Pieces = list[tuple[Array, bool]]
"""Sounds (PIECE,), each with whether it has drums."""


class _PieceMaker:
    """Makes three pieces of sound in a row, from what one fold's models were not trained on."""

    def __init__(self, half: str, fold: int, rng: Generator) -> None:
        self._rng = rng
        self._clips = [clip for clip in clips() if clip.fold == fold]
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


KINDS: dict[str, Callable[[_PieceMaker], Pieces]] = {
    "real clips with and without drums, cut together": _PieceMaker.cuts,
    "a kit that comes and goes over a real clip": _PieceMaker.over_a_clip,
    "a kit that gets softer and louder": _PieceMaker.soft_and_loud,
    "a rendered band": _PieceMaker.band,
}


def _analyse_pieces(pieces: Pieces, fold: int) -> LabelledEvidence:
    """Join and analyse the pieces. A step takes the label of the piece in which its middle lies."""
    sounds, has_drums = zip(*pieces)
    sound = 0.1 * np.concatenate(sounds).astype(np.float32)
    evidence = collect_evidence([sound], {"": held_out.detectors(fold).analyse})
    middles = evidence.times() * RATE + STEP / 2
    piece_numbers = (middles // PIECE).astype(int)
    labels = np.full((len(middles), len(LABELS)), np.nan, np.float32)
    labels[:, COLUMN[DRUMS]] = np.take(has_drums, piece_numbers, mode="clip")
    return LabelledEvidence(evidence.rows[""], labels)


@cache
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
