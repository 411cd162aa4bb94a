"""A synthesizer with random settings: subtractive, or by frequency modulation (FM)."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from timbrel.dsp.arrays import Array

from .instruments import STUDIO_RATE, apply_envelope, mix_notes
from .notes import MidiNote, pick

_HARMONICS = np.arange(1, 200)
_HIGHEST_PARTIAL = 9000  # hertz
_TABLE_SIZE = 16384  # samples in one period
_TWO_PI = 6.283  # more digits would change the rendered stems


@dataclass(frozen=True)
class _Patch:
    """The settings. Times are in seconds, and frequencies in hertz."""

    amplitudes: Array
    """(harmonics,): the oscillator's spectrum."""
    cutoff: float
    """Of the low-pass filter when it is closed."""
    sweep: float
    """The factor by which the cutoff is higher when the filter is open."""
    resonance: float
    brightness_decay: float
    detunes: Array
    """(oscillators,): as shares of the frequency."""
    attack: float
    release: float
    decay: float
    lfo_hertz: float
    """If not 0, the brightness oscillates and does not decay."""
    fm_index: float
    """If not 0, FM takes the place of the oscillators and the filter."""
    fm_ratio: float


def _random_patch(rng: Generator, role: str) -> _Patch:
    sawtooth = 1 / _HARMONICS
    square = _HARMONICS % 2 / _HARMONICS
    triangle = _HARMONICS % 2 / _HARMONICS**2.0
    pulse = np.sin(_HARMONICS * rng.uniform(0.3, 1.4)) / _HARMONICS
    irregular = rng.random(len(_HARMONICS)) ** 3 / _HARMONICS**0.7
    amplitudes = pick(rng, (sawtooth, sawtooth, square, triangle, pulse, irregular))
    cutoff_range = (90, 1500) if role == "bass" else (500, 7000)
    cutoff = np.exp(rng.uniform(*np.log(cutoff_range)))
    sweep = rng.uniform(1, 6)
    resonance = pick(rng, (0, 0, 1.5, 5))
    brightness_decay = rng.uniform(0.04, 0.5)
    detunes = np.array(pick(rng, ((0,), (0,), (-1, 1), (-2, 0.1, 1.8)))) * rng.uniform(0.001, 0.005)
    if role == "pad":
        attack = rng.uniform(0.05, 0.6)
        release = rng.uniform(0.02, 0.5)
        decay = 9
    else:
        attack = 0.003
        release = rng.uniform(0.02, 0.15)
        decay = pick(rng, (0.15, 0.5, 9))
    lfo_hertz = rng.uniform(1, 7) if rng.random() < 0.2 else 0
    uses_fm = rng.random() < 0.15
    return _Patch(
        amplitudes=amplitudes,
        cutoff=cutoff,
        sweep=sweep,
        resonance=resonance,
        brightness_decay=brightness_decay,
        detunes=detunes,
        attack=attack,
        release=release,
        decay=decay,
        lfo_hertz=lfo_hertz,
        fm_index=rng.uniform(0.5, 4) if uses_fm else 0,
        fm_ratio=pick(rng, (1, 2, 3, 3.5)) if uses_fm else 0,
    )


def _wavetable(patch: _Patch, hertz: float, cutoff: float) -> Array:
    """Return one period (_TABLE_SIZE,) of the oscillator after the resonant low-pass filter."""
    partials = _HARMONICS * hertz
    relative = partials / max(cutoff, hertz)
    peak = patch.resonance * np.exp(-((relative - 1) ** 2) * 30)
    gains = (1 + peak) / np.sqrt(1 + relative**6)
    gains[partials >= _HIGHEST_PARTIAL] = 0
    spectrum = np.r_[0, 1j * patch.amplitudes * gains]
    return np.fft.irfft(spectrum, _TABLE_SIZE) * (_TABLE_SIZE // 2)


def _subtractive_tone(patch: _Patch, hertz: float, time: Array, brightness: Array, rng: Generator) -> Array:
    """Sum the oscillators, fading by `brightness` from the closed filter at 0 to the open one at 1."""
    dark = _wavetable(patch, hertz, patch.cutoff)
    bright = _wavetable(patch, hertz, patch.cutoff * patch.sweep)
    tone = np.zeros_like(time)
    for detune in patch.detunes:
        periods = time * float(hertz * (1 + detune)) + rng.random()
        index = (periods * _TABLE_SIZE).astype(np.int64) % _TABLE_SIZE
        tone += dark[index] * (1 - brightness) + bright[index] * brightness
    return tone


def _tone(patch: _Patch, note: MidiNote, rng: Generator) -> Array:
    hertz = 440 * 2 ** ((note.pitch - 69) / 12)
    seconds = min(note.length, 4) + patch.release
    time = np.arange(int(seconds * STUDIO_RATE), dtype=np.float32) / STUDIO_RATE
    if patch.lfo_hertz:
        brightness = 0.5 + 0.5 * np.sin(_TWO_PI * patch.lfo_hertz * time)
    else:
        brightness = np.exp(-time / np.float32(patch.brightness_decay))
    if patch.fm_index:
        modulator = np.sin(_TWO_PI * hertz * patch.fm_ratio * time)
        tone = np.sin(_TWO_PI * hertz * time + patch.fm_index * brightness * modulator)
    else:
        tone = _subtractive_tone(patch, hertz, time, brightness, rng)
    return apply_envelope(tone * np.exp(-time / patch.decay), note.length, patch.attack, patch.release)


def play_synthesizer(notes: list[MidiNote], seconds: float, rng: Generator, *, role: str) -> Array:
    """Return mono (samples,) at STUDIO_RATE, played with random settings that suit `role`."""
    patch = _random_patch(rng, role)
    return mix_notes(notes, seconds, lambda note: _tone(patch, note, rng))
