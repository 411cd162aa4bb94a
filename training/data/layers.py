"""Add up sounds whose labels are known, and work out the labels of their sum.

Labels are 1 for present, 0 for absent and NaN for unknown.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from timbrel.dsp.arrays import Array, centred_sums
from timbrel.dsp.features.spectra import STEP
from timbrel.dsp.tagging.pooling import IS_IN_GROUP
from timbrel.dsp.vocabulary import GROUPS, LABELS, UNNAMED

from ..sources.recordings import ENSEMBLE_KINDS

# A layer's share of the mix's power: above the first it is labelled present, below the second absent.
AUDIBLE = 10**-2.0
INAUDIBLE = 10**-3.8


@dataclass(frozen=True)
class Layer:
    """One sound in a mixture."""

    sound: Array
    """(n,) at RATE."""
    labels: Array
    """(LABELS,): what it holds, wherever it sounds."""
    playing: Array | float = 1.0
    """(steps,): 0 where it has been silenced."""
    least_power: float = 0.0
    """Below this, it may hold nothing but the bleed of other instruments."""

    def scaled(self, gain: float) -> "Layer":
        return replace(self, sound=self.sound * np.float32(gain), least_power=self.least_power * gain**2)


@dataclass
class LabelledSound:
    """One training example."""

    sound: Array
    """(n,) at RATE."""
    steps: Array
    """(steps, LABELS): what can be heard at each step."""
    whole: Array
    """(LABELS,): what can be heard in the example as a whole."""
    line_up: Array
    """(LABELS,): what takes part in the recording, perhaps outside the example."""
    ensembles: Array
    """(ENSEMBLE_KINDS,)"""
    shares: Array
    """(layers, steps): each layer's share of the sum of their amplitudes."""
    groups: Array
    """(layers, GROUPS): true for those that a layer's sound may belong to."""


def either(one: Array, other: Array) -> Array:
    """Return the labels of two sounds played together: unknown, unless one has the name or both lack it."""
    higher = np.fmax(one, other)
    return np.where(higher > 0, higher, one + other)


def possible_groups(labels: Array) -> Array:
    """Tell which GROUPS a sound with `labels` (LABELS,) may belong to."""
    possible = IS_IN_GROUP[labels != 0].any(axis=0)
    known = IS_IN_GROUP[labels > 0].any(axis=0)
    possible[GROUPS.index(UNNAMED)] = not known.any() or (possible & ~known).sum() > 2
    return possible


def power_around(sound: Array) -> Array:
    """Return the mean power (steps,) within two thirds of a second of each step."""
    steps = sound.reshape(-1, STEP)
    return centred_sums(np.einsum("ij,ij->i", steps, steps) / STEP, 2) / 5


def with_gap(layers: list[Layer], rng: Generator) -> list[Layer]:
    """Silence the layers before or after one random moment."""
    count = len(layers[0].sound)
    edge = int(rng.integers(STEP, count - STEP))
    gain = np.clip((np.arange(count, dtype=np.float32) - edge) / int(rng.integers(100, STEP // 2)), 0, 1)
    playing = (np.arange(count // STEP) + 0.5) * STEP > edge
    if rng.random() < 0.5:
        gain = 1 - gain
        playing = ~playing
    return [replace(layer, sound=layer.sound * gain, playing=playing) for layer in layers]


def mixed(layers: list[Layer]) -> LabelledSound:
    """Add the layers up. The line-up is what can be heard, and the kind of ensemble is unknown."""
    mix = np.sum([layer.sound for layer in layers], axis=0, dtype=np.float32)
    powers = np.maximum([power_around(layer.sound) * layer.playing for layer in layers], 0)
    total_power = power_around(mix) + 1e-4 * mix.var() + 1e-12
    steps = np.zeros((len(total_power), len(LABELS)), np.float32)
    for layer, power in zip(layers, powers):
        is_audible = (power > AUDIBLE * total_power) & (power > layer.least_power)
        own = np.where(is_audible[:, None], layer.labels, np.nan)
        own[power < INAUDIBLE * total_power] = 0
        own[:, layer.labels == 0] = 0
        steps = either(steps, own)
    whole = np.full(len(LABELS), np.nan, np.float32)
    whole[(steps == 0).all(axis=0)] = 0
    whole[(steps == 1).mean(axis=0) > 0.25] = 1
    amplitudes = np.sqrt(powers)
    return LabelledSound(
        sound=mix,
        steps=steps.astype(np.float32),
        whole=whole,
        line_up=whole,
        ensembles=np.full(len(ENSEMBLE_KINDS), np.nan, np.float32),
        shares=amplitudes / (amplitudes.sum(axis=0) + 0.01 * mix.std() + 1e-9),
        groups=np.stack([possible_groups(layer.labels) for layer in layers]),
    )
