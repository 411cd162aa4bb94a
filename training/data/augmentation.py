"""What halls, mastering and poor recordings do to a training mixture. The ranges were set by judgement."""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import MEL_BANDS, RATE, log_mel, mel_power, power_spectra

from ..synthesis import effects
from ..synthesis.notes import pick

HALLS = 200
OLD_RECORD_SHARE = 0.06
_BANDS = np.arange(MEL_BANDS)


@cache
def _hall_responses(count: int) -> list[Array]:
    """Return the frequency responses of random halls, for sounds of `count` samples."""
    rng = np.random.default_rng(0)
    impulse = np.zeros(count, np.float32)
    impulse[RATE // 100] = 1  # after the equaliser's pre-ringing
    responses = []
    for _ in range(HALLS):
        response = effects.colour(impulse, RATE, rng, decibels=2, wet=rng.uniform(0.3, 1.6))
        responses.append(fft.rfft(response))
    return responses


def in_a_hall(sound: Array, rng: Generator) -> Array:
    """Add reverberation to (n,). The convolution is circular, so that the hall already rings at the start."""
    response = pick(rng, _hall_responses(len(sound)))
    return fft.irfft(fft.rfft(sound) * response, len(sound))


def equalised(sound: Array, rng: Generator, *, decibels: float) -> Array:
    """Filter (n,) with three broad peaks or dips, whose heights have a spread of `decibels`."""
    angles = 2 * np.pi * np.exp(rng.uniform(np.log([50, 250, 1500]), np.log([250, 1500, 6500]))) / RATE
    widths = np.sin(angles) / rng.uniform(0.8, 3, 3)
    gains = 10 ** (rng.normal(0, decibels, 3) / 40)
    numerators = np.column_stack([1 + widths * gains, -2 * np.cos(angles), 1 - widths * gains])
    denominators = np.column_stack([1 + widths / gains, -2 * np.cos(angles), 1 - widths / gains])
    sections = np.hstack([numerators, denominators]) / denominators[:, :1]
    # The offset keeps the filter's state out of denormal numbers in silence, which are very slow.
    return signal.sosfilt(sections.astype(np.float32), sound + np.float32(1e-9))


def _equaliser(rng: Generator, *, old_record: bool) -> Array:
    """Return a power gain for each mel band."""
    decibels = 2.5 * effects.wander(rng, MEL_BANDS, 3) + 2 * effects.wander(rng, MEL_BANDS, 9)
    if old_record or rng.random() < 0.15:
        highest_band = rng.uniform(85, 110 if old_record else 125)
        decibels -= np.maximum(0, _BANDS - highest_band) * rng.uniform(0.5, 4)
    if old_record or rng.random() < 0.15:
        lowest_band = rng.uniform(2, 12)
        decibels -= np.maximum(0, lowest_band - _BANDS) * rng.uniform(1, 3)
    return 10 ** (decibels / 10)


def _noise(rng: Generator, frames: int, *, old_record: bool) -> Array:
    """Return the mel power (frames, bands) of hiss, as a share of the music's mean power. Old records also crackle."""
    level = rng.uniform(-5.6, -4.2) if old_record else rng.uniform(-8, -4.8)
    spectrum = 10 ** (level + 0.5 * effects.wander(rng, MEL_BANDS, 4))
    noise = 0.3 + rng.standard_exponential((frames, MEL_BANDS), np.float32)
    if old_record:
        clicks = rng.integers(frames, size=rng.integers(30))
        noise[clicks] *= rng.uniform(2, 15, (len(clicks), 1))
    return spectrum * noise


def augmented_features(sound: Array, rng: Generator) -> Array:
    """Return the network's input (frames, bands) for sound (n,) at RATE, after random mastering and faults."""
    if rng.random() < 0.2:
        drive = np.float32(rng.uniform(0.25, 0.8))
        sound = np.tanh(effects.normalised(sound) * drive)
    old_record = rng.random() < OLD_RECORD_SHARE
    mel = mel_power(power_spectra(sound))
    mel *= _equaliser(rng, old_record=old_record)
    if old_record or rng.random() < 0.4:
        mel += mel.sum(axis=1).mean() * _noise(rng, len(mel), old_record=old_record)
    features = log_mel(mel)
    if rng.random() < 0.4:  # frequency masking, as in SpecAugment
        low = rng.integers(MEL_BANDS)
        masked = features[:, low : low + rng.integers(3, 14)]
        masked[:] = masked.mean()
    return features
