"""A pipe organ with random stops: ranks of steady pipes at octaves and fifths, each pipe a little out of tune."""

import numpy as np
from numpy.random import Generator

from timbrel.dsp.arrays import Array

from .instruments import STUDIO_RATE, apply_envelope, mix_notes
from .notes import MidiNote, pick

_HARMONICS = np.arange(1, 40)
_HIGHEST_PARTIAL = 9000  # hertz
_TABLE_SIZE = 4096  # samples in one period
_FURTHER_RANKS = (0.5, 2, 3, 4, 6, 8)  # as multiples of the written frequency
_RELEASE = 0.06  # seconds


def _pipe_spectrum(rng: Generator) -> Array:
    """Return the amplitudes (harmonics,) of one rank."""
    slope = pick(rng, (0.7, 1.5, 2, 2, 3))  # a reed, principals, a flute
    amplitudes = rng.uniform(0.5, 1, len(_HARMONICS)) / _HARMONICS**slope
    if rng.random() < 0.3:  # a stopped pipe lacks the even harmonics
        amplitudes[1::2] *= 0.1
    return amplitudes * rng.uniform(0.3, 1)


def _pipe(amplitudes: Array, hertz: float, time: Array, rng: Generator) -> Array:
    audible = amplitudes * (_HARMONICS * hertz < _HIGHEST_PARTIAL)
    table = np.fft.irfft(np.r_[0, 1j * audible], _TABLE_SIZE).astype(np.float32) * (_TABLE_SIZE // 2)
    periods = time * float(hertz) + rng.random()
    return table[(periods * _TABLE_SIZE).astype(np.int64) % _TABLE_SIZE]


def play_pipes(notes: list[MidiNote], seconds: float, rng: Generator) -> Array:
    """Return mono (samples,) at STUDIO_RATE."""
    ratios = [1, *(ratio for ratio in _FURTHER_RANKS if rng.random() < 0.45)]
    ranks = {ratio: _pipe_spectrum(rng) for ratio in ratios}
    attack = rng.uniform(0.015, 0.07)

    def voice(note: MidiNote) -> Array:
        time = np.arange(int((min(note.length, 6) + _RELEASE) * STUDIO_RATE), dtype=np.float32) / STUDIO_RATE
        wind = 0.15 * (np.exp(-time / 0.02) + 0.02)  # a puff as the pipe speaks, then a faint hiss
        tone = wind * rng.standard_normal(len(time), np.float32)
        for ratio, amplitudes in ranks.items():
            hertz = 440 * 2 ** ((note.pitch - 69) / 12) * ratio * (1 + rng.normal(0, 0.0012))
            tone += _pipe(amplitudes, hertz, time, rng)
        return apply_envelope(tone, note.length, attack, _RELEASE)

    return mix_notes([note._replace(velocity=100) for note in notes], seconds, voice)
