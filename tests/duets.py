"""A synthetic duet whose parts and onsets are known."""

import numpy as np

from timbrel.dsp.scores.model import Part, assemble

RATE = 22050
PARTS = [Part("flute", 73), Part("cello", 42)]


def duet(seed=0, beats=12):
    rng = np.random.default_rng(seed)
    lines = [low + np.cumsum(rng.integers(1, 11, beats)) % 12 for low in (69, 48)]
    return assemble(PARTS, [(p, n, b / 2, (b + 1) / 2, 80) for p, line in enumerate(lines) for b, n in enumerate(line)])


def perform(score, semitones=0.0):
    """Play with a free tempo. Return the parts (2, samples) and the true onsets."""
    starts, ends = (1 + 1.3 * score.notes[field] + 0.25 * np.sin(score.notes[field]) for field in ("start", "end"))
    parts = np.zeros((2, int((ends.max() + 1) * RATE)), np.float32)
    for part, pitch, start, end in zip(score.notes["part"], score.notes["pitch"] + semitones, starts, ends):
        time = np.arange(int((end - start) * RATE)) / RATE
        phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * time
        wave = sum(np.sin(n * phase) / n ** (2 - part) for n in range(1, 8))
        fade = np.minimum(1, np.minimum(time, time[::-1]) / 0.015)
        parts[part, int(start * RATE) :][: len(time)] += 0.15 * wave * fade
    return parts, starts


def decibels(estimate, source):
    return 10 * np.log10((source**2).sum() / ((estimate - source) ** 2).sum())
