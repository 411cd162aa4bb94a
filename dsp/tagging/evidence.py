"""Run analysers over one pass of a track, and collect the output of each at every step."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..drums.detectors import DrumModel
from ..features.spectra import STEPS_PER_SECOND
from ..vocabulary import GROUPS, INSTRUMENT_LABELS, LABELS
from .chunks import Chunk, ChunkStream, sounding
from .network import Network
from .spectrum_match import NoteBank, with_families

Analyser = Callable[[Chunk], Array]
"""Gives a row for each of a chunk's core steps."""

DETECTOR_OUTPUT = np.dtype(
    [
        ("network", np.float16, len(LABELS)),  # logits that a name can be heard
        ("line_up", np.float16, len(LABELS)),  # logits that it takes part in the recording
        ("shares", np.float16, len(GROUPS)),  # of the sound; they sum to 1
        ("spectrum_match", np.float16, len(INSTRUMENT_LABELS)),  # votes
        ("periodicity", np.float16),  # this and the next are log likelihood ratios of drums
        ("mfcc_gmm", np.float16),
    ]
)
"""What the detectors say of one step."""


@dataclass(frozen=True)
class Detectors:
    """The analysers whose output the fusion combines."""

    network: Network
    note_bank: NoteBank
    drums: DrumModel

    def analyse(self, chunk: Chunk) -> Array:
        """Return (core steps,) of DETECTOR_OUTPUT."""
        output = chunk.network_output(self.network)
        rows = np.empty(len(output.logits), DETECTOR_OUTPUT)
        rows["network"] = output.logits
        rows["line_up"] = output.line_up
        odds = np.exp(output.shares - output.shares.max(axis=1, keepdims=True))
        rows["shares"] = odds / odds.sum(axis=1, keepdims=True)
        rows["spectrum_match"] = with_families(self.note_bank.vote(self.note_bank.project(chunk.middle_frames)))
        rows["periodicity"], rows["mfcc_gmm"] = self.drums.evidence(chunk.power, chunk.mel)[chunk.core_steps].T
        return rows

    def embedding(self, chunk: Chunk) -> Array:
        """Return (core steps, width)."""
        return chunk.network_output(self.network).embedding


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
            piece = analyser(chunk)
            outputs[name].append(piece if piece.dtype.names else piece.astype(np.float16))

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
