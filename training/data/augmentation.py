"""Random mastering and recording faults, which the tagger must learn to ignore."""

import numpy as np
from numpy.random import Generator

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import MEL_BANDS, RATE, log_mel, mel_power, power_spectra

from ..synthesis import effects


def augmented_features(sound: Array, rng: Generator) -> Array:
    """Turn a sound (n,) at RATE into log mel features (frames, bands), with random faults."""
    if rng.random() < 0.12:
        sound = effects.colour(sound, RATE, rng, decibels=2, wet=rng.uniform(0.3, 1.3))
    if rng.random() < 0.25:
        drive = np.float32(rng.uniform(0.25, 0.8))
        sound = np.tanh(effects.normalised(sound) * drive)
    mel = mel_power(power_spectra(sound))
    mel *= 10 ** (_equaliser_decibels(rng) / 10)
    if rng.random() < 0.4:
        mel += _hiss(mel, rng)
    features = log_mel(mel)
    if rng.random() < 0.4:
        _mask_bands(features, rng)
    return features


def _equaliser_decibels(rng: Generator) -> Array:
    """Return a gain (bands,): a random curve, sometimes with the treble or the bass cut off."""
    bands = np.arange(MEL_BANDS)
    decibels = 2.5 * effects.wander(rng, MEL_BANDS, 3) + 2 * effects.wander(rng, MEL_BANDS, 9)
    if rng.random() < 0.15:
        bands_above_cutoff = np.maximum(0, bands - rng.uniform(85, 125))
        decibels -= bands_above_cutoff * rng.uniform(0.5, 4)
    if rng.random() < 0.15:
        bands_below_cutoff = np.maximum(0, rng.uniform(2, 12) - bands)
        decibels -= bands_below_cutoff * rng.uniform(1, 3)
    return decibels


def _hiss(mel: Array, rng: Generator) -> Array:
    """Return the power (frames, bands) of coloured noise far below the level of `mel`."""
    level = mel.sum(axis=1).mean()
    spectrum = 10 ** (rng.uniform(-8, -4.8) + 0.5 * effects.wander(rng, MEL_BANDS, 4))
    fluctuation = 0.3 + rng.standard_exponential(mel.shape, np.float32)
    return level * spectrum * fluctuation


def _mask_bands(features: Array, rng: Generator) -> None:
    """Replace a few neighbouring bands by their mean, in place."""
    low = rng.integers(MEL_BANDS)
    high = low + rng.integers(3, 14)
    features[:, low:high] = features[:, low:high].mean()
