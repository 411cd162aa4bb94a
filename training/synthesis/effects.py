"""Random effects of performance, rooms and studios. Sounds are mono (samples,), and `rate` is in hertz."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from timbrel.dsp.arrays import Array

_OVERSAMPLING = 4


def normalised(sound: Array) -> Array:
    """Scale to a root mean square of 1."""
    rms = np.sqrt(np.mean(np.square(sound)))
    return (sound / (rms + 1e-12)).astype(np.float32)


def wander(rng: Generator, count: int, points: int) -> Array:
    """Return a random curve (count,) with a spread of about 1: straight lines between `points` normal draws."""
    knots = rng.normal(size=points)
    positions = np.linspace(0, points - 1, count)
    return np.interp(positions, np.arange(points), knots).astype(np.float32)


def _delayed(sound: Array, delay: Array) -> Array:
    """Delay each sample by its own fractional number of samples."""
    index = np.arange(len(sound))
    return np.interp(index - delay, index, sound).astype(np.float32)


def vibrato(sound: Array, rate: int, rng: Generator) -> Array:
    """Add vibrato that comes and goes, and slight drift of pitch."""
    count = len(sound)
    hertz = rng.uniform(4.5, 6.8)
    phase = 2 * np.pi * hertz * np.arange(count, dtype=np.float32) / rate + wander(rng, count, 12)
    depth = rng.uniform(0.003, 0.014) * np.clip(0.8 + 0.6 * wander(rng, count, 14), 0, 1.6)  # a share of the frequency
    vibrato_delay = depth * rate / (2 * np.pi * hertz) * np.sin(phase)
    drift_delay = np.cumsum(0.002 * wander(rng, count, 30))
    return _delayed(sound, vibrato_delay + drift_delay)


def drift(sound: Array, rng: Generator) -> Array:
    """Let the pitch of a few seconds wander by some cents, so that partials in unison beat."""
    bends = rng.uniform(0.001, 0.005) * wander(rng, len(sound), 24)
    delay = _OVERSAMPLING * np.cumsum(bends - bends.mean())
    oversampled = signal.resample_poly(sound, _OVERSAMPLING, 1)  # or interpolation would dull it
    return _delayed(oversampled, np.repeat(delay, _OVERSAMPLING))[::_OVERSAMPLING]


def chorus(sound: Array, rate: int, rng: Generator, voices: int = 1) -> Array:
    """Add slightly late, slightly detuned copies."""
    copies = []
    for _ in range(voices):
        delay_seconds = rng.uniform(0.01, 0.04) + 0.0015 * wander(rng, len(sound), 24)
        copies.append(_delayed(sound, rate * delay_seconds))
    return sound + rng.uniform(0.5, 1) * sum(copies)


def echo(sound: Array, rate: int, rng: Generator) -> Array:
    """Add three repeats that die away."""
    gap = int(rng.uniform(0.09, 0.45) * rate)
    gain = rng.uniform(0.15, 0.5)
    wet = sound.copy()
    for repeat in (1, 2, 3):
        delay = repeat * gap
        wet[delay:] += gain**repeat * sound[:-delay]
    return wet


def amplifier(sound: Array, rate: int, rng: Generator, drive: float) -> Array:
    """Overdrive, then a loudspeaker cabinet."""
    high_pass = signal.butter(1, rng.uniform(150, 900), "high", fs=rate, output="sos")
    filtered = signal.sosfilt(high_pass, sound)
    bias = rng.uniform(0, 0.4)
    clipped = np.tanh(drive * normalised(filtered) + bias)
    cabinet = signal.butter(3, (80, rng.uniform(2800, 5500)), "band", fs=rate, output="sos")
    return signal.sosfilt(cabinet, clipped)


def compress(sound: Array, rate: int, rng: Generator) -> Array:
    """Reduce the dynamic range, then clip softly."""
    time_constant = rng.uniform(0.01, 0.15)
    pole = np.exp(-1 / (time_constant * rate))
    power = signal.lfilter([1 - pole], [1, -pole], normalised(sound) ** 2).astype(np.float32)
    gain = (power + 0.05) ** -rng.uniform(0.1, 0.35)
    return np.tanh(normalised(sound * gain) / 4)


def _reverb_tail(size: int, rate: int, rng: Generator) -> Array:
    """Return decaying noise (size,) that starts after a short gap. High frequencies die away sooner."""
    time = np.arange(size, dtype=np.float32) / rate
    rt60 = np.exp(rng.uniform(np.log(0.25), np.log(3)))  # seconds to fall by 60 dB, a factor of exp(-6.9)
    noise = rng.standard_normal(size, dtype=np.float32)
    dull = signal.lfilter([0.3], [1, -0.7], noise) * np.exp(-6.9 * time / rt60)
    bright = 0.5 * noise * np.exp(-14 * time / rt60)
    pre_delay = rng.uniform(0.003, 0.03)
    return np.where(time > pre_delay, dull + bright, 0)


def _equaliser_gains(size: int, rate: int, rng: Generator, decibels: float) -> Array:
    """Return an amplitude gain for each bin of a real FFT of `size`: broad, medium and narrow ripples."""
    octaves = np.log2(np.fft.rfftfreq(size, 1 / rate) + 60)
    curve = np.zeros(len(octaves))
    for points, share in ((3, 0.7), (8, 0.6), (24, 0.4)):
        knots = np.linspace(octaves[0], octaves[-1], points)
        curve += np.interp(octaves, knots, rng.normal(0, decibels * share, points))
    return 10 ** (curve / 20)


def colour(sound: Array, rate: int, rng: Generator, *, decibels: float, wet: float) -> Array:
    """Apply a random equaliser with a spread of about `decibels`, and a random room.

    `wet` is the amplitude of the reverberation against that of the direct sound.
    """
    size = 2 * rate
    response = np.zeros(size, np.float32)
    if wet:
        tail = _reverb_tail(size, rate, rng)
        response += wet * tail / np.linalg.norm(tail)
    response[0] = 1
    gains = _equaliser_gains(size, rate, rng, decibels)
    response = np.fft.irfft(np.fft.rfft(response) * gains)
    lead = rate // 100  # the equaliser rings a little before the direct sound
    response = np.roll(response, lead).astype(np.float32)
    return signal.fftconvolve(sound.astype(np.float32), response)[lead : lead + len(sound)]
