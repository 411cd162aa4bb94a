"""Run analysers over one pass of a track, and collect the output of each at every step."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..drums.detectors import DrumModel
from ..features.spectra import STEPS_PER_SECOND
from ..vocabulary import INSTRUMENT_LABELS, LABELS
from .chunks import Chunk, ChunkStream, sounding
from .network import Network
from .spectrum_match import NoteBank, with_families

Analyser = Callable[[Chunk], Array]
"""Gives a row for each of a chunk's core steps."""

# The columns of `run_detectors`.
NETWORK = slice(0, len(LABELS))
VOTES = slice(NETWORK.stop, NETWORK.stop + len(INSTRUMENT_LABELS))
PERIODICITY = VOTES.stop
TIMBRE = PERIODICITY + 1
LINE_UP = slice(TIMBRE + 1, TIMBRE + 1 + len(LABELS))


def run_detectors(chunk: Chunk, *, network: Network, bank: NoteBank, drums: DrumModel) -> Array:
    """Return (core steps, columns): the output of all the shipped detectors, side by side.

    The columns are the network's logits, the spectrum match's votes, the drum detectors' log likelihood ratios, and
    the network's logits for the line-up.
    """
    votes = with_families(bank.vote(bank.project(chunk.middle_frames)))
    output = chunk.network_output(network)
    drum_ratios = drums.evidence(chunk.power, chunk.mel)[chunk.core_steps]
    return np.hstack([output.logits, votes, drum_ratios, output.line_up])


@dataclass(frozen=True)
class Evidence:
    """The output of the analysers for a whole track."""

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
    """Run each analyser over mono blocks at RATE, and keep its rows for the steps that are not silent."""
    chunks = ChunkStream(blocks)
    levels = [np.zeros(0)]  # so that a track without chunks can be concatenated, and `bounds` starts at 0
    outputs: dict[str, list[Array]] = {name: [] for name in analysers}
    for chunk in chunks:
        levels.append(chunk.levels)
        for name, analyser in analysers.items():
            outputs[name].append(analyser(chunk).astype(np.float16))

    # Silence is relative to the loudest step, so it is known only now.
    is_sounding = sounding(np.concatenate(levels))
    bounds = np.cumsum([len(piece) for piece in levels])
    rows = {}
    for name, pieces in outputs.items():
        # The list is changed in place and then emptied, to free each piece as early as possible.
        for number, (first, last) in enumerate(pairwise(bounds)):
            pieces[number] = pieces[number][is_sounding[first:last]]
        rows[name] = np.concatenate(pieces) if pieces else np.zeros((0, 0), np.float16)
        pieces.clear()
    return Evidence(chunks.start, is_sounding, rows)
