"""What players, rooms and studios do to a sound. All functions take and return mono arrays."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from timbrel.dsp.arrays import Array


def normalised(sound: Array) -> Array:
    """Scale to a root mean square of 1."""
    return (sound / (np.sqrt(np.mean(np.square(sound))) + 1e-12)).astype(np.float32)


def wander(rng: Generator, count: int, points: int) -> Array:
    """Return a smooth random curve (count,) with a spread of about 1."""
    return np.interp(np.linspace(0, points - 1, count), np.arange(points), rng.normal(size=points)).astype(np.float32)


def _delayed(sound: Array, delay: Array) -> Array:
    index = np.arange(len(sound))
    return np.interp(index - delay, index, sound).astype(np.float32)


def vibrato(sound: Array, rate: int, rng: Generator) -> Array:
    """Add vibrato that comes and goes, and slight drift of pitch."""
    count, hertz = len(sound), rng.uniform(4.5, 6.8)
    phase = 2 * np.pi * hertz * np.arange(count, dtype=np.float32) / rate + wander(rng, count, 12)
    depth = rng.uniform(0.003, 0.014) * np.clip(0.8 + 0.6 * wander(rng, count, 14), 0, 1.6)
    drift = np.cumsum(0.002 * wander(rng, count, 30))
    return _delayed(sound, depth * rate / (2 * np.pi * hertz) * np.sin(phase) + drift)


def drift(sound: Array, rng: Generator) -> Array:
    """Let the pitch of a few seconds wander by some cents, so that partials in unison beat."""
    bends = rng.uniform(0.001, 0.005) * wander(rng, len(sound), 24)
    finer = signal.resample_poly(sound, 4, 1)  # or interpolation would dull it
    return _delayed(finer, np.repeat(4 * np.cumsum(bends - bends.mean()), 4))[::4]


def chorus(sound: Array, rate: int, rng: Generator, voices: int = 1) -> Array:
    """Add slightly late, slightly detuned copies."""
    copies = [
        _delayed(sound, rate * (rng.uniform(0.01, 0.04) + 0.0015 * wander(rng, len(sound), 24))) for _ in range(voices)
    ]
    return sound + rng.uniform(0.5, 1) * sum(copies)


def echo(sound: Array, rate: int, rng: Generator) -> Array:
    gap, gain, wet = int(rng.uniform(0.09, 0.45) * rate), rng.uniform(0.15, 0.5), sound.copy()
    for repeat in (1, 2, 3):
        wet[repeat * gap :] += gain**repeat * sound[: -repeat * gap]
    return wet


def amplifier(sound: Array, rate: int, rng: Generator, drive: float) -> Array:
    """Overdrive, then a loudspeaker cabinet."""
    tight = signal.sosfilt(signal.butter(1, rng.uniform(150, 900), "high", fs=rate, output="sos"), sound)
    clipped = np.tanh(drive * normalised(tight) + rng.uniform(0, 0.4))
    return signal.sosfilt(signal.butter(3, (80, rng.uniform(2800, 5500)), "band", fs=rate, output="sos"), clipped)


def compress(sound: Array, rate: int, rng: Generator) -> Array:
    pole = np.exp(-1 / (rng.uniform(0.01, 0.15) * rate))
    level = signal.lfilter([1 - pole], [1, -pole], normalised(sound) ** 2).astype(np.float32)
    return np.tanh(normalised(sound * (level + 0.05) ** -rng.uniform(0.1, 0.35)) / 4)


def colour(sound: Array, rate: int, rng: Generator, *, decibels: float, wet: float) -> Array:
    """Apply a random equaliser and, with a reverberant share of `wet` in amplitude, a random room."""
    size = 2 * rate
    response = np.zeros(size, np.float32)
    if wet:
        time = np.arange(size, dtype=np.float32) / rate
        decay = np.exp(rng.uniform(np.log(0.25), np.log(3)))
        noise = rng.standard_normal(size, dtype=np.float32)
        dull = signal.lfilter([0.3], [1, -0.7], noise) * np.exp(-6.9 * time / decay)
        tail = (dull + 0.5 * noise * np.exp(-14 * time / decay)) * (time > rng.uniform(0.003, 0.03))
        response += wet * tail / np.linalg.norm(tail)
    response[0] = 1
    octaves = np.log2(np.fft.rfftfreq(size, 1 / rate) + 60)
    gains = sum(
        np.interp(octaves, np.linspace(octaves[0], octaves[-1], points), rng.normal(0, spread, points))
        for points, spread in ((3, decibels * 0.7), (8, decibels * 0.6), (24, decibels * 0.4))
    )
    lead = rate // 100  # the equaliser rings a little before the direct sound
    response = np.roll(np.fft.irfft(np.fft.rfft(response) * 10 ** (gains / 20)), lead).astype(np.float32)
    return signal.fftconvolve(sound.astype(np.float32), response)[lead : lead + len(sound)]
