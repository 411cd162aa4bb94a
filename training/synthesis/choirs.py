"""Choirs, from sampled notes and from singers who were recorded one by one."""

import numpy as np
import soxr
from numpy.random import Generator

from timbrel.dsp.arrays import Array

from ..sources.paths import TRAINING
from ..sources.recordings import samples
from . import effects, instruments
from .compose import SECONDS
from .instruments import STUDIO_RATE
from .notes import MidiNote

_STRETCH = 3  # semitones by which singers may go beyond their recorded notes


def sampled_choir(notes: list[MidiNote], seconds: float, rng: Generator) -> Array:
    """Have every set of sung notes sing what lies in its range. Return mono (samples,) at STUDIO_RATE."""
    sound = np.zeros(int(seconds * STUDIO_RATE), np.float32)
    for singers in instruments.note_sets("voice"):
        pitches = [note.pitch for note in singers]
        part = [note for note in notes if min(pitches) - _STRETCH <= note.pitch <= max(pitches) + _STRETCH]
        sung = instruments.play_notes(part, seconds, singers, rng, sustains=True)
        sound += effects.chorus(sung, STUDIO_RATE, rng)
    return sound


def recorded_choir(rng: Generator) -> Array:
    """Sum the same bars of several singers of the Choral Singing Dataset, at another speed."""
    files = sorted(TRAINING.glob("stems/voice/csd-*"))
    chosen = rng.choice(len(files), rng.integers(4, 13), replace=False)
    singers = [samples(files[number], STUDIO_RATE) for number in chosen]
    speed = 2 ** rng.uniform(-0.25, 0.25)
    count = int((SECONDS + 0.1) * STUDIO_RATE * speed)
    start = rng.integers(min(map(len, singers)) - count)
    sound = sum(singer[start : start + count] / singer.std() for singer in singers)
    return soxr.resample(sound, STUDIO_RATE * speed, STUDIO_RATE, "LQ")
