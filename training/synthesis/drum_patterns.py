"""Random bars for a drum kit."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from timbrel.dsp.arrays import Array

from .notes import pick

# General MIDI drums.
KICK = 36
STICK = 37
SNARE = 38
CLAP = 39
ELECTRIC_SNARE = 40
HAT = 42
PEDAL_HAT = 44
OPEN_HAT = 46
CRASH = 49
RIDE = 51
TOMS = (41, 45, 48)


class DrumHit(NamedTuple):
    beat: float
    drum: int
    velocity: int


def sixteenths(metre: int) -> Array:
    """Return the beat of each sixteenth note in a bar of `metre` beats."""
    return np.arange(0, metre, 0.25)


def drum_bar(rng: Generator, metre: int, style: str = "") -> list[DrumHit]:
    """Invent one bar of `metre` beats, by default in a random style."""
    grid = sixteenths(metre)
    style = style or pick(rng, ("rock", "rock", "rock", "dance", "half", "jazz", "fast", "toms", "march"))
    # These are drawn even for the styles that ignore them; skipping a draw would change what every seed gives.
    cymbal = RIDE if style == "jazz" else pick(rng, (HAT, HAT, HAT, HAT, RIDE, OPEN_HAT))
    snare = pick(rng, (SNARE, SNARE, SNARE, ELECTRIC_SNARE, CLAP, STICK))
    cymbal_hits = _cymbal_hits(rng, grid, cymbal)
    if style == "jazz":
        return _jazz_bar(rng, grid)
    if style == "toms":
        return _scattered_hits(rng, grid, (*TOMS, KICK))
    if style == "march":
        return _scattered_hits(rng, grid, (SNARE, SNARE, SNARE, KICK))
    backbeat = _backbeat(rng, grid, style, snare)
    if rng.random() < 0.12:
        return backbeat
    return cymbal_hits + backbeat


def _cymbal_hits(rng: Generator, grid: Array, cymbal: int) -> list[DrumHit]:
    period = pick(rng, (0.25, 0.5, 0.5, 0.5, 1))
    hits = []
    for beat in grid:
        if beat % period == 0 and rng.random() < 0.92:
            velocity = 65 if beat % 1 else 85
            hits.append(DrumHit(beat, cymbal, velocity))
    return hits


def _jazz_bar(rng: Generator, grid: Array) -> list[DrumHit]:
    hits = [DrumHit(beat, RIDE, 80) for beat in grid if beat % 1 == 0 or beat % 2 == 1.5]
    hits += [DrumHit(beat, PEDAL_HAT, 70) for beat in grid if beat % 2 == 1]
    for beat in grid[::2]:
        if rng.random() < 0.25:
            hits.append(DrumHit(beat, pick(rng, (SNARE, SNARE, KICK)), 50))
    return hits


def _scattered_hits(rng: Generator, grid: Array, drums: tuple[int, ...]) -> list[DrumHit]:
    hits = []
    for beat in grid:
        if rng.random() < 0.6:
            velocity = 70 if beat % 1 else 100
            hits.append(DrumHit(beat, pick(rng, drums), velocity))
    return hits


def _backbeat(rng: Generator, grid: Array, style: str, snare: int) -> list[DrumHit]:
    """Return regular kicks and snares, with some extra kicks and ghost notes."""
    kick_periods = {"dance": 1, "fast": pick(rng, (0.25, 0.5, 1))}
    kick_period = kick_periods.get(style, 4)
    snare_period, snare_phase = {"half": (4, 2), "fast": (1, 0.5)}.get(style, (2, 1))
    hits = []
    for beat in grid:
        extra_kick_probability = 0.08 if beat % 0.5 else 0.3
        if beat % kick_period == 0 or rng.random() < extra_kick_probability:
            hits.append(DrumHit(beat, KICK, 105))
    hits += [DrumHit(beat, snare, 105) for beat in grid if beat % snare_period == snare_phase]
    hits += [DrumHit(beat, SNARE, 45) for beat in grid if rng.random() < 0.05]
    return hits
