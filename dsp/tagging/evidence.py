"""Run analysers over one pass of a track, and collect what each says at every step."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..drums.detectors import DrumModel
from ..features.spectra import STEPS_PER_SECOND
from ..vocabulary import INSTRUMENT_LABELS, LABELS
from .chunks import Chunk, ChunkStream, sounding
from .network import Network
from .spectrum_match import NoteBank, with_families

Analyser = Callable[[Chunk], Array]
"""Gives a row for each of a stretch's own steps."""

# The columns of `run_detectors`.
NETWORK = slice(0, len(LABELS))
VOTES = slice(NETWORK.stop, NETWORK.stop + len(INSTRUMENT_LABELS))
PERIODICITY, TIMBRE = VOTES.stop, VOTES.stop + 1


def run_detectors(stretch: Chunk, *, network: Network, bank: NoteBank, drums: DrumModel) -> Array:
    """Return the network's log odds, the spectrum match's votes, and the drum detectors' log likelihood ratios."""
    votes = with_families(bank.vote(bank.project(stretch.step_power)))
    logits = stretch.network_output(network)[0]
    return np.hstack([logits, votes, drums.evidence(stretch.power, stretch.mel)[stretch.own]])


@dataclass(frozen=True)
class Evidence:
    start: float
    """The time of the first step, in seconds."""
    sounding: Array
    """(steps,): false where the track is silent."""
    rows: dict[str, Array]
    """Each analyser's rows for the sounding steps, in half precision so that ten hours stay small."""

    def times(self) -> Array:
        """Return the start of each sounding step, in seconds."""
        return self.start + np.flatnonzero(self.sounding) / STEPS_PER_SECOND


def collect_evidence(blocks: Iterable[Array], analysers: Mapping[str, Analyser]) -> Evidence:
    """Listen to mono blocks at RATE."""
    stretches, levels = ChunkStream(blocks), [np.zeros(0)]
    pieces: dict[str, list[Array]] = {name: [] for name in analysers}
    for stretch in stretches:
        levels.append(stretch.levels)
        for name, analyser in analysers.items():
            pieces[name].append(analyser(stretch).astype(np.float16))
    heard = sounding(np.concatenate(levels))
    ends = np.cumsum([len(piece) for piece in levels])
    rows = {}
    for name, own in pieces.items():
        for number, piece in enumerate(own):
            own[number] = piece[heard[ends[number] : ends[number + 1]]]
        rows[name] = np.concatenate(own) if own else np.zeros((0, 0), np.float16)
        own.clear()
    return Evidence(stretches.start, heard, rows)
