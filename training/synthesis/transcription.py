"""Make up parts that keep to the harmony and the rhythm of a real recording."""

from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy import signal

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import BIN_HZ, BINS, FRAMES_PER_SECOND, mel_power, power_spectra

from .compose import Passage
from .notes import MidiNote, pick

_CHROMA_HERTZ = (180, 2000)  # lower bins are wider than a semitone
# The range of the least time between notes, in seconds, for each role.
_SPACINGS = {"chords": (0.2, 1.6), "melody": (0.09, 0.4), "bass": (0.15, 0.6)}
_VARIANTS = 4


def _chroma(sound: Array) -> Array:
    """Return the strength (frames, 12) of the spectral peaks in each pitch class, from C."""
    magnitudes = power_spectra(sound) ** 0.35
    is_peak = (magnitudes > np.roll(magnitudes, 1, axis=1)) & (magnitudes > np.roll(magnitudes, -1, axis=1))
    hertz = np.arange(BINS) * BIN_HZ
    bins = np.flatnonzero((hertz > _CHROMA_HERTZ[0]) & (hertz < _CHROMA_HERTZ[1]))
    classes = np.rint(69 + 12 * np.log2(hertz[bins] / 440)).astype(int) % 12
    return (magnitudes * is_peak)[:, bins] @ np.eye(12)[classes]


def _onset_strength(sound: Array) -> Array:
    compressed = mel_power(power_spectra(sound)) ** 0.25
    return np.maximum(np.diff(compressed, axis=0, prepend=compressed[:1]), 0).sum(axis=1)


def _pitches(role: str, ranked_classes: Array, previous: int, rng: Generator) -> list[int]:
    if role == "bass":
        return [36 + ranked_classes[0]]
    if role == "melody":
        pitch_class = pick(rng, ranked_classes[:4])
        return [previous + (pitch_class - previous + 6) % 12 - 6]
    chord = [55 + (pitch_class - 55) % 12 for pitch_class in ranked_classes[: pick(rng, (3, 3, 4))]]
    return [*chord, 43 + (ranked_classes[0] - 43) % 12]


def _part(role: str, chroma: Array, strength: Array, rng: Generator) -> list[MidiNote]:
    spacing = np.exp(rng.uniform(*np.log(_SPACINGS[role])))
    onsets, _ = signal.find_peaks(strength, distance=spacing * FRAMES_PER_SECOND)
    edges = np.unique([0, *onsets, len(strength)])
    legato = pick(rng, (1.0, 1.0, 0.95, 0.5))
    notes = []
    previous = 72
    for first, last in pairwise(edges):
        ranked_classes = np.argsort(-chroma[first : max(last, first + 12)].sum(axis=0))
        pitches = _pitches(role, ranked_classes, previous, rng)
        previous = int(np.clip(pitches[0], 62, 84))
        length = legato * (last - first) / FRAMES_PER_SECOND
        notes += [MidiNote(first / FRAMES_PER_SECOND, length, int(pitch), 85) for pitch in pitches]
    return notes


def passage_along(pitched: Array, mix: Array, rng: Generator) -> Passage:
    """Return a passage with the chords of `pitched` (n,) on the onsets of `mix` (n,), both at RATE."""
    chroma = _chroma(pitched)
    strength = _onset_strength(mix)
    parts = {role: [_part(role, chroma, strength, rng) for _ in range(_VARIANTS)] for role in _SPACINGS}
    return Passage(rng, borrowed=parts | {"any": parts["chords"]})
