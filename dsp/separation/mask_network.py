"""Correct the harmonic model's shares with a small network, which also sees how colliding partials beat.

training/train_masks.py builds it. Its masks are complex, since a part's phase in a shared bin is not that of the mix.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..arrays import Array
from ..onnx_session import open_session
from ..version import MODEL_FOLDER

HIGHEST_HERTZ = 4000  # above this there is little energy, and partials are too blurred to tell apart
SHARED_CUES, OWN_CUES = 6, 6
_BLOCK_FRAMES, _CONTEXT_FRAMES = 128, 8
_FLOOR = 1e-3  # of the mean magnitude


@dataclass(frozen=True)
class MaskInputs:
    """Frequencies are in bins, counted from the bin that holds them."""

    spectra: Array
    """(channels, frames, bins)"""
    offsets: Array
    """(frames, bins): the true frequencies."""
    expected: Array
    """(stems, frames, bins): the model's magnitudes."""
    expected_offsets: Array
    """(stems, frames, bins): the frequencies of the model's partials."""
    rest: Array
    """(frames, bins): the magnitudes that belong to no stem."""

    def cues(self, shares: Array) -> Iterator[Array]:
        """Yield each stem's input (SHARED_CUES + OWN_CUES, frames, bins), given the plain masks."""
        heard = np.sqrt((np.abs(self.spectra) ** 2).sum(axis=0))
        floor = np.float32(_FLOOR * heard.mean() + 1e-12)
        loudness, total = np.log(heard + floor), self.expected.sum(axis=0)
        # The turn of phase from bin to bin tells where in the frame the sound lies.
        turns = np.angle(-(self.spectra[..., 1:] * self.spectra[..., :-1].conj()).sum(axis=0))
        turns, swell = np.pad(turns, ((0, 0), (1, 1))), np.pad(loudness, ((1, 1), (0, 0)), "edge")

        def against(magnitudes: Array) -> Array:
            return np.asarray(np.log(np.maximum(magnitudes, 0) + floor) - loudness).clip(-6, 3)

        height = np.broadcast_to(np.log2(np.arange(heard.shape[1]) / 128 + 0.1) / 2, heard.shape)
        shared = [(loudness - np.log(floor)) / 3 - 2, height, against(total + self.rest), against(self.rest) / 3]
        shared += [np.tanh(swell[2:] - swell[:-2]), (turns[:, 1:] + turns[:, :-1]) / 2]
        pull = (self.expected * self.expected_offsets).sum(axis=0)
        for own, offsets, share in zip(self.expected, self.expected_offsets, shares):
            others = np.maximum(total - own, 0)
            apart = (pull - own * offsets) / (others + floor) - offsets
            misses = np.tanh(2 * (self.offsets - offsets)) * np.minimum(1, 10 * own / (heard + floor))
            mine = [against(own) / 2, against(others) / 2, 3 * share, misses, np.tanh(2 * apart), offsets / 2]
            yield np.stack([*shared, *mine], dtype=np.float32)


@cache
def _network() -> Any:
    return open_session(MODEL_FOLDER / "masks.onnx")


def _heard(cues: Array) -> Array:
    """Return (2, frames, bins): the log of a factor for a stem's share, and the tangent of a turn of its phase."""
    blocks = []
    for first in range(0, cues.shape[1], _BLOCK_FRAMES):
        lead = min(first, _CONTEXT_FRAMES)
        block = np.ascontiguousarray(cues[None, :, first - lead : first + _BLOCK_FRAMES + _CONTEXT_FRAMES])
        blocks.append(_network().run(None, {"cues": block})[0][0, :, lead : lead + _BLOCK_FRAMES])
    return np.concatenate(blocks, axis=1)


def corrected(evidence: MaskInputs, shares: Array) -> Array:
    """Return complex masks for the plain `shares` (stems, frames, bins). A stem that had no share gets none."""
    masks = np.empty(shares.shape, np.complex64)
    for mask, share, cues in zip(masks, shares, evidence.cues(shares)):
        factors, mask.imag = _heard(cues)
        mask.real = np.sqrt(share) * np.exp(factors)
    masks.real /= masks.real.sum(axis=0) + np.maximum(1 - shares.sum(axis=0), 0) + 1e-12
    # The turns cancel, so that the stems still add up to the mix.
    masks.imag = masks.real * (masks.imag - (masks.real * masks.imag).sum(axis=0))
    return masks
