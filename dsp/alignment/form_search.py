"""Find which stretches of a score a recording plays, and in what order, with the Viterbi algorithm.

A state is a frame of the score and a tempo. One more state lies outside the score. Every skip, repeat, entry and stop
passes through that one, so a frame's work is linear in the length of the score. Costs and gains are log likelihoods.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array

# Frames of the score for each frame of the recording: a fermata, then from a quarter to three times the written tempo.
SPEEDS = np.concatenate([[0], 2 ** (np.arange(-10, 9) / 5)])
# Chosen with bench/accuracy/forms.py.
NEXT_TEMPO_COST = 0.6  # of changing to a neighbouring speed,
ANY_TEMPO_COST = 3.0  # and to any other
ODD_TEMPO_COST = 0.08  # for each second, times the square of the octaves from the written tempo
FERMATA_COST = 1.0  # for each second

_LONGEST_STEP = int(np.ceil(SPEEDS[-1]))
_BLOCK_FRAMES = 64  # the totals are kept once in so many frames, and computed again for the way back
_ROWS = np.arange(len(SPEEDS))


class Passage(NamedTuple):
    """A run of frames of the recording that follows the score without a jump."""

    first_frame: int
    score_frames: Array
    """(frames,), never falling."""

    @property
    def frames(self) -> Array:
        """(frames,): those of the recording."""
        return np.arange(self.first_frame, self.first_frame + len(self.score_frames))


@dataclass(frozen=True)
class FormSearch:
    recorded: Array
    """(frames, n)"""
    written: Array
    """(score frames, n). The dot product of two frames is what is gained by pairing them."""
    jump_costs: Array
    """(score frames + 1,): of entering or leaving the score just before each frame."""
    frame_seconds: float

    def gains(self, frames: Array, score_frames: Array) -> Array:
        """Return what is gained by each of these pairs of frames."""
        return np.asarray(np.einsum("ij,ij->i", self.recorded[frames], self.written[score_frames]))

    def net_gain(self, passage: Passage) -> float:
        """Return what a passage gains, less the costs of entering and leaving it."""
        score_frames = passage.score_frames
        gains = self.gains(passage.frames, score_frames)
        return float(gains.sum() - self.jump_costs[score_frames[0]] - self.jump_costs[score_frames[-1] + 1])

    def best_total(self) -> float:
        """Return the log likelihood of the best path, against staying outside the score."""
        return float(self._forward(keep_totals=False).outside[-1])

    def best_path(self) -> tuple[list[Passage], float]:
        """Return the best path's passages in order, and its `best_total`."""
        trellis = self._forward(keep_totals=True)
        passages = []
        frame = len(self.recorded)
        while frame > 0:
            if trellis.outside[frame] == trellis.outside[frame - 1]:
                frame -= 1
                continue
            score_frames = np.array(list(self._trace_back(trellis, frame - 1)))[::-1]
            frame -= len(score_frames)
            passages.append(Passage(frame, score_frames))
        return passages[::-1], float(trellis.outside[-1])

    def _tempo_costs(self) -> Array:
        """Return the cost (SPEEDS, 1) of a frame at each speed."""
        per_second = np.append(FERMATA_COST, ODD_TEMPO_COST * np.log2(SPEEDS[1:]) ** 2)
        return np.asarray(self.frame_seconds * per_second[:, None], np.float32)

    def _block_totals(self, totals: Array, first_frame: int, window: slice, outside: Array) -> Iterator[Array]:
        """Go on from `totals` (SPEEDS, window) through a block, and yield the totals after each of its frames.

        A frame reads only its own item of `outside`, so the caller can fill in the next.
        """
        gains = self.recorded[first_frame : first_frame + _BLOCK_FRAMES] @ self.written[window].T
        entry_costs = self.jump_costs[:-1][window]
        tempo_costs = self._tempo_costs()
        padded = np.full((len(SPEEDS), _LONGEST_STEP + totals.shape[1]), -np.inf, np.float32)
        changed = padded[:, _LONGEST_STEP:]
        moved = sliding_window_view(padded, totals.shape[1], axis=1)[:, ::-1]  # [speed, step, score frame]
        for frame, gain in enumerate(gains, first_frame):
            np.maximum(totals, totals.max(axis=0) - ANY_TEMPO_COST, out=changed)
            from_neighbour = totals - NEXT_TEMPO_COST
            np.maximum(changed[1:], from_neighbour[:-1], out=changed[1:])
            np.maximum(changed[:-1], from_neighbour[1:], out=changed[:-1])
            totals = moved[_ROWS, _steps(frame)]
            np.maximum(totals, outside[frame] - entry_costs, out=totals)
            totals += gain
            totals -= tempo_costs
            yield totals

    def _forward(self, *, keep_totals: bool) -> "_Trellis":
        frame_count = len(self.recorded)
        trellis = _Trellis(np.zeros(frame_count + 1, np.float32), np.zeros((frame_count, 2), int), [])
        totals = np.full((len(SPEEDS), len(self.written)), -np.inf, np.float32)
        for first in range(0, frame_count, _BLOCK_FRAMES):
            if keep_totals:
                trellis.block_starts.append(totals)
            block = self._block_totals(totals, first, slice(None), trellis.outside)
            for frame, totals in enumerate(block, first):
                leaving = totals.max(axis=0) - self.jump_costs[1:]
                score_frame = leaving.argmax()
                trellis.exits[frame] = totals[:, score_frame].argmax(), score_frame
                trellis.outside[frame + 1] = max(trellis.outside[frame], leaving[score_frame])
        return trellis

    def _trace_back(self, trellis: "_Trellis", frame: int) -> Iterator[int]:
        """Yield the score frames of the passage that ends at `frame`, last first."""
        row, score_frame = trellis.exits[frame]
        while True:
            # Only the score frames from which this one can be reached are computed again.
            first = frame - frame % _BLOCK_FRAMES
            window = slice(max(0, score_frame - _LONGEST_STEP * _BLOCK_FRAMES), score_frame + 1)
            before_block = trellis.block_starts[first // _BLOCK_FRAMES][:, window]
            totals_before = [before_block, *self._block_totals(before_block, first, window, trellis.outside)]
            while frame >= first:
                yield score_frame
                source = score_frame - _steps(frame)[row]
                if source < window.start:
                    return
                change_costs = np.where(np.abs(_ROWS - row) > 1, ANY_TEMPO_COST, NEXT_TEMPO_COST * np.abs(_ROWS - row))
                candidates = totals_before[frame - first][:, source - window.start] - change_costs
                if candidates.max() < trellis.outside[frame] - self.jump_costs[score_frame]:
                    return
                row = candidates.argmax()
                score_frame = source
                frame -= 1


class _Trellis(NamedTuple):
    outside: Array
    """(frames + 1,): the best total of a path that is outside the score before each frame."""
    exits: Array
    """(frames, 2): the speed's row and the score frame from which it is best to leave after each frame."""
    block_starts: list[Array]
    """The totals (SPEEDS, score frames) before each block."""


def _steps(frame: int) -> Array:
    """Return the whole score frames (SPEEDS,) by which each speed moves on at `frame`, so that it holds on average."""
    return np.asarray(np.floor((frame + 1) * SPEEDS) - np.floor(frame * SPEEDS), int)
