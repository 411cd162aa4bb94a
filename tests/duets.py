"""A synthetic duet whose parts and onsets are known."""

import numpy as np

from timbrel.dsp.scores.model import Part, assemble

RATE = 22050
PARTS = [Part("flute", 73), Part("cello", 42)]
_LOWEST_PITCHES = (69, 48)


def duet(seed=0, beats=12):
    """Write a score in which each part has a new pitch, within one octave, every half second."""
    rng = np.random.default_rng(seed)
    notes = []
    for part, lowest in enumerate(_LOWEST_PITCHES):
        pitches = lowest + np.cumsum(rng.integers(1, 11, beats)) % 12
        notes += [(part, pitch, beat / 2, (beat + 1) / 2, 80) for beat, pitch in enumerate(pitches)]
    return assemble(PARTS, notes)


def _played_times(written):
    return 1 + 1.3 * written + 0.25 * np.sin(written)


def perform(score, semitones=0.0):
    """Play with a free tempo. Return the parts (2, samples) and the true onsets."""
    starts = _played_times(score.notes["start"])
    ends = _played_times(score.notes["end"])
    parts = np.zeros((2, int((ends.max() + 1) * RATE)), np.float32)
    for part, pitch, start, end in zip(score.notes["part"], score.notes["pitch"] + semitones, starts, ends):
        time = np.arange(int((end - start) * RATE)) / RATE
        phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * time
        roll_off = 2 - part  # the cello is the brighter
        wave = sum(np.sin(partial * phase) / partial**roll_off for partial in range(1, 8))
        fade = np.minimum(1, np.minimum(time, time[::-1]) / 0.015)
        first = int(start * RATE)
        parts[part, first : first + len(time)] += 0.15 * wave * fade
    return parts, starts


def decibels(estimate, source):
    """Return the signal-to-distortion ratio."""
    return 10 * np.log10((source**2).sum() / ((estimate - source) ** 2).sum())
