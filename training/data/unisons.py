"""Training examples in which two real instruments play the same note, as in Jiang's experiment."""

from collections import defaultdict
from functools import cache

import numpy as np
import soxr
from numpy.random import Generator

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.vocabulary import FAMILY_OF

from ..sources.recordings import RealNote, label_row, real_notes, samples
from ..synthesis import effects
from ..synthesis.notes import pick
from .augmentation import equalised, in_a_hall
from .layers import LabelledSound, Layer, mixed

FAMILIES = ("strings", "brass", "woodwinds")
LARGEST_SHIFT = 2  # semitones; a shifted note has another body, as another player's instrument has
_FADE = np.linspace(1, 0, RATE // 20, dtype=np.float32)


@cache
def _notes() -> dict[str, dict[int, list[RealNote]]]:
    """Return for each instrument and pitch the notes that can be shifted to it."""
    found: dict[str, dict[int, list[RealNote]]] = defaultdict(lambda: defaultdict(list))
    for note in real_notes():
        if FAMILY_OF.get(note.instrument) in FAMILIES or note.instrument == "double bass":
            for pitch in range(note.pitch - LARGEST_SHIFT, note.pitch + LARGEST_SHIFT + 1):
                found[note.instrument][pitch].append(note)
    return found


def _played(instrument: str, pitch: int, count: int, rng: Generator) -> Array:
    note = pick(rng, _notes()[instrument][pitch])
    speed = 2 ** ((pitch - note.pitch + rng.normal(0, 0.08)) / 12)
    sound = soxr.resample(samples(note.path), RATE * speed, RATE, "LQ")[:count]
    sound = effects.normalised(equalised(sound, rng, decibels=3))
    sound[-len(_FADE) :] *= _FADE[-len(sound) :]
    return np.pad(sound, (0, count - len(sound)))


def unison(seconds: int, rng: Generator) -> LabelledSound:
    """Let two instruments play a few notes, some with rests between them."""
    pitches: list[int] = []
    while not pitches:
        first, second = rng.choice(sorted(_notes()), 2, replace=False)
        pitches = sorted(_notes()[first].keys() & _notes()[second].keys())
    sounds = np.zeros((2, (seconds + 3) * RATE), np.float32)
    start = 0
    while start < seconds * RATE:
        count = int(rng.uniform(0.7, 2.5) * RATE)
        pitch = pick(rng, pitches)
        sounds[:, start : start + count] = [_played(name, pitch, count, rng) for name in (first, second)]
        start += count + pick(rng, (0, RATE // 2, RATE))
    layers = [Layer(sound[: seconds * RATE], label_row([name])) for sound, name in zip(sounds, (first, second))]
    mixture = mixed([layer.scaled(10 ** rng.normal(0, 0.1)) for layer in layers])
    if rng.random() < 0.25:
        mixture.sound = in_a_hall(mixture.sound, rng)
    return mixture
