"""Add up sounds whose stems are known, wholly or in part, into an example for the separator."""

from typing import NamedTuple

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.separation.band_features import BINS, FRAME_SECONDS, STEMS, features, in_cells, in_phase
from timbrel.dsp.vocabulary import GROUP_OF, LABELS

from ..sources.multitracks import Part
from . import studio
from .excerpts import BASS_HERTZ, IS_A_BASS, MAY_BE_A_BASS

VOICE, DRUMS, BASS, RESIDUAL = STEMS

Stems = frozenset[str]
"""The stems that a sound's content may belong to."""


class Layer(NamedTuple):
    spectra: Array
    stems: Stems


class Mixture(NamedTuple):
    stems: Array
    """Spectra (STEMS, 2, frames, BINS) of mid and side. Their sum has a power of 1."""
    is_known: Array
    """(STEMS,): false for a stem that shares a layer with another."""


class Example(NamedTuple):
    """What gives the squared error of any real mask: that is power * mask**2 - 2 * in_phase * mask, plus a constant."""

    features: Array
    """(frames, FEATURES, CELLS)"""
    power: Array
    """(2, frames, CELLS): of the mix's mid and side, with a sum of 1."""
    in_phase: Array
    """(STEMS, 2, frames, CELLS): of each stem with the mix."""
    stem_power: Array
    """(STEMS, CELLS): summed over channels and frames."""
    is_known: Array


def stems_of(labels: Array) -> Stems:
    """Tell the stems of a sound from its labels (LABELS,), in which NaN is unclear."""
    groups = {GROUP_OF[name] for name, label in zip(LABELS, labels) if label != 0}
    found = {group if group in STEMS else RESIDUAL for group in groups}
    return frozenset(found or [RESIDUAL])


def part_layer(part: Part, spectra: Array) -> Layer:
    """Give a part's stems to its spectra. A low synthesizer may be playing the bass line."""
    stems = stems_of(part.labels)
    if part.role == "synthesizer":
        low_share = studio.power(spectra[0, :, : int(BASS_HERTZ * FRAME_SECONDS)]) / (studio.power(spectra[0]) + 1e-9)
        if low_share > IS_A_BASS:
            return Layer(spectra, frozenset([BASS]))
        if low_share > MAY_BE_A_BASS:
            return Layer(spectra, stems | {BASS})
    return Layer(spectra, stems)


def mixture(layers: list[Layer], gains: Array) -> Mixture:
    """Mix layers, with `gains` (2, 1, BINS) for the mid and the side of all."""
    stems = np.zeros((len(STEMS), *layers[0].spectra.shape), np.complex64)
    is_known = np.ones(len(STEMS), bool)
    for layer in layers:
        rows = sorted(STEMS.index(name) for name in layer.stems)
        stems[rows[0]] += layer.spectra
        is_known[rows] &= len(rows) == 1
    stems *= gains
    stems *= np.float32(1 / np.sqrt(studio.power(stems.sum(axis=0)) + 1e-12))
    return Mixture(stems, is_known)


def example(mixed: Mixture) -> Example:
    stems, is_known = mixed
    mix = stems.sum(axis=0)
    with_mix = in_phase(stems, mix)
    parts = stems.view(np.float32).reshape(len(STEMS), -1, 2 * BINS)  # real and imaginary by turns
    squares = np.einsum("stb,stb->sb", parts, parts)
    stem_power = in_cells(squares[:, ::2] + squares[:, 1::2])
    return Example(features(mix), with_mix.sum(axis=0), with_mix, stem_power, is_known)
