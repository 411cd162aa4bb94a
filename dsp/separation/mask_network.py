"""Correct the harmonic model's soft masks with a small network, which also sees how colliding partials beat.

training/train_masks.py builds it. Its masks are complex, since a part's phase in a shared bin is not that of the mix.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..arrays import Array
from ..manifest import MODEL_FOLDER
from ..onnx_session import open_session
from .stereo import joint_magnitudes

HIGHEST_HERTZ = 4000  # above this there is little energy, and partials are too blurred to tell apart
MIX_FEATURES = 6  # the same for every stem
STEM_FEATURES = 6
_BLOCK_FRAMES = 128
_CONTEXT_FRAMES = 8
_FLOOR = 1e-3  # of the mean magnitude


@dataclass(frozen=True)
class MaskInputs:
    """The mix, and the harmonic model of it. An offset is a frequency in bins, counted from the bin that holds it."""

    spectra: Array
    """(channels, frames, bins)"""
    offsets: Array
    """(frames, bins): the true frequencies."""
    expected: Array
    """(stems, frames, bins): the model's magnitudes."""
    expected_offsets: Array
    """(stems, frames, bins): the frequencies of the model's partials."""
    background: Array
    """(frames, bins): the magnitudes that belong to no stem."""

    def features(self, shares: Array) -> Iterator[Array]:
        """Yield the network's input (MIX_FEATURES + STEM_FEATURES, frames, bins) for each of the soft masks."""
        mix = joint_magnitudes(self.spectra)
        floor = np.float32(_FLOOR * mix.mean() + 1e-12)
        log_mix = np.log(mix + floor)
        all_stems = self.expected.sum(axis=0)

        def log_ratio_to_mix(magnitudes: Array) -> Array:
            return np.asarray(np.log(np.maximum(magnitudes, 0) + floor) - log_mix).clip(-6, 3)

        log_frequency = np.log2(np.arange(mix.shape[1]) / 128 + 0.1) / 2
        mix_features = [
            (log_mix - np.log(floor)) / 3 - 2,
            np.broadcast_to(log_frequency, mix.shape),
            log_ratio_to_mix(all_stems + self.background),
            log_ratio_to_mix(self.background) / 3,
            np.tanh(_change_over_time(log_mix)),
            _phase_slope(self.spectra),
        ]

        weighted_offsets = (self.expected * self.expected_offsets).sum(axis=0)
        for stem, offsets, share in zip(self.expected, self.expected_offsets, shares):
            others = np.maximum(all_stems - stem, 0)
            others_offsets = (weighted_offsets - stem * offsets) / (others + floor)
            presence = np.minimum(1, 10 * stem / (mix + floor))
            stem_features = [
                log_ratio_to_mix(stem) / 2,
                log_ratio_to_mix(others) / 2,
                3 * share,
                np.tanh(2 * (self.offsets - offsets)) * presence,
                np.tanh(2 * (others_offsets - offsets)),
                offsets / 2,
            ]
            yield np.stack([*mix_features, *stem_features], dtype=np.float32)


def _change_over_time(values: Array) -> Array:
    """Return (frames, bins): the next frame less the one before."""
    padded = np.pad(values, ((1, 1), (0, 0)), "edge")
    return np.asarray(padded[2:] - padded[:-2])


def _phase_slope(spectra: Array) -> Array:
    """Return the change of phase from bin to bin (frames, bins), which tells where in the frame the sound lies."""
    differences = np.angle(-(spectra[..., 1:] * spectra[..., :-1].conj()).sum(axis=0))
    padded = np.pad(differences, ((0, 0), (1, 1)))
    return np.asarray((padded[:, 1:] + padded[:, :-1]) / 2)


@cache
def _network() -> Any:
    return open_session(MODEL_FOLDER / "masks.onnx")


def _predict(features: Array) -> Array:
    """Return (2, frames, bins): the log of a factor for a stem's share, and the tangent of a shift of its phase."""
    blocks = []
    for first in range(0, features.shape[1], _BLOCK_FRAMES):
        lead = min(first, _CONTEXT_FRAMES)
        frames = slice(first - lead, first + _BLOCK_FRAMES + _CONTEXT_FRAMES)
        (outputs,) = _network().run(None, {"cues": np.ascontiguousarray(features[None, :, frames])})
        blocks.append(outputs[0, :, lead : lead + _BLOCK_FRAMES])
    return np.concatenate(blocks, axis=1)


def corrected(inputs: MaskInputs, shares: Array) -> Array:
    """Return complex masks for the soft masks `shares` (stems, frames, bins). A stem that had no share gets none."""
    masks = np.empty(shares.shape, np.complex64)
    for mask, share, features in zip(masks, shares, inputs.features(shares)):
        log_factors, phase_tangents = _predict(features)
        mask.real = np.sqrt(share) * np.exp(log_factors)
        mask.imag = phase_tangents
    residual_share = np.maximum(1 - shares.sum(axis=0), 0)
    masks.real /= masks.real.sum(axis=0) + residual_share + 1e-12
    # The shifts of phase cancel, so that the stems still add up to the mix.
    mean_tangent = (masks.real * masks.imag).sum(axis=0)
    masks.imag = masks.real * (masks.imag - mean_tangent)
    return masks
