"""Render sound whose tempo and key are known: bands, plain test signals, and sound that has neither.

The probabilities and ranges were set by judgement. Sounds are mono (samples,) at STUDIO_RATE.
"""

from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.stft import hertz_of

from ..sources.paths import CSOUND, FLUID
from . import drum_kits, effects, speakers
from .compose import SCALES, Passage
from .drum_patterns import CRASH, SNARE, TOMS, drum_bar
from .instruments import STUDIO_RATE, apply_envelope, mix_notes, play_font
from .notes import MidiNote, pick

SECONDS = 16
NO_KEY = 24
_TIME = np.arange(SECONDS * STUDIO_RATE) / STUDIO_RATE
# The degree of each bar's chord. Each dwells on its tonic, or cadences to it.
_IN_MAJOR = "0340 0034 0530 0354 0453 0304 0003 0140 0044 0540 03040540 00330440 05140340".split()  # noqa: SIM905
_IN_MINOR = "0340 0034 0530 0056 0526 0654 0003 0304 0656 0044 0540 03040540 00330440".split()  # noqa: SIM905
_CHORD_PROGRAMS = (0, 0, 1, 4, 5, 16, 18, 21, 24, 25, 25, 26, 27, 29, 30, 46, 48, 50, 52, 61, 81, 89)
_MELODY_PROGRAMS = (0, 11, 22, 26, 29, 40, 42, 53, 54, 56, 65, 66, 68, 71, 73, 80, 81)


class Rendered(NamedTuple):
    sound: Array
    tempo: float
    """Beats a minute from the first sample on, 0 for none, or NaN if it is unclear."""
    metre: int
    key: int | None
    """An index of KEYS, NO_KEY, or None if it is unclear."""


def _passage(rng: Generator, tempo: float) -> tuple[Passage, int]:
    is_minor = rng.random() < 0.5
    passage = Passage(
        rng,
        seconds=SECONDS,
        beat_seconds=60 / tempo,
        metre=pick(rng, (4, 4, 4, 4, 4, 3)),
        swing=pick(rng, (0, 0, 0, 0, 0.1, 0.16)),
        key=int(rng.integers(54, 66)),
        scale=pick(rng, (SCALES[1], SCALES[1], SCALES[3])) if is_minor else SCALES[0],
        roots=[int(degree) for degree in pick(rng, _IN_MINOR if is_minor else _IN_MAJOR)],
    )
    return passage, passage.key % 12 + 12 * is_minor


def _drums(passage: Passage, rng: Generator) -> Array:
    """Play a beat whose kick and snare leave no doubt about the tempo."""
    bar = drum_bar(rng, passage.metre, pick(rng, ("rock", "rock", "rock", "dance")))
    starts = range(0, int(SECONDS / passage.beat_seconds) + 1, passage.metre)
    notes = [passage.note(start + hit.beat, 0.5, hit.drum, hit.velocity) for start in starts for hit in bar]
    play = pick(rng, (drum_kits.play_kit, drum_kits.play_kit, drum_kits.play_drum_machine))
    return play([note for note in notes if note.start < SECONDS], SECONDS, rng)


def _mixed(parts: list[Array], rng: Generator) -> Array:
    mix = sum(effects.normalised(part) * 10 ** rng.normal(0, 0.15) for part in parts)
    return effects.colour(mix, STUDIO_RATE, rng, decibels=3, wet=pick(rng, (0, 0.1, 0.3)))


def band(rng: Generator) -> Rendered:
    has_drums = rng.random() < 0.8
    tempo = rng.uniform(65, 185) if has_drums else rng.uniform(75, 140)
    passage, key = _passage(rng, tempo)
    font = pick(rng, (FLUID, CSOUND))
    roles = [(pick(rng, ("pad", "stabs", "strum", "strum", "arpeggio")), 48, 79, pick(rng, _CHORD_PROGRAMS))]
    if rng.random() < 0.85:
        roles.append(("bass", 28, 52, int(rng.integers(32, 40))))
    if rng.random() < 0.7:
        roles.append(("melody", 57, 86, pick(rng, _MELODY_PROGRAMS)))
    parts = [play_font(passage.part(role, low, high), SECONDS, font, 0, program) for role, low, high, program in roles]
    if has_drums:
        parts.append(1.3 * _drums(passage, rng))
    return Rendered(_mixed(parts, rng), tempo if has_drums else np.nan, passage.metre, key)


def drum_solo(rng: Generator) -> Rendered:
    tempo = rng.uniform(65, 185)
    passage, _ = _passage(rng, tempo)
    return Rendered(_mixed([_drums(passage, rng)], rng), tempo, passage.metre, NO_KEY)


def _tone(pitch: float, seconds: float, partials: Array) -> Array:
    """Sum harmonics with the amplitudes `partials`."""
    phase = (2 * np.pi * hertz_of(pitch) * _TIME[: int(seconds * STUDIO_RATE)]).astype(np.float32)
    audible = partials[: int(STUDIO_RATE / 2 / hertz_of(pitch))]
    return sum(np.float32(amplitude) * np.sin(number * phase) for number, amplitude in enumerate(audible, 1))


def _partials(rng: Generator) -> Array:
    return np.arange(1, pick(rng, (1, 1, 3, 4, 6, 10)) + 1) ** -rng.uniform(0.7, 2)


def _clicks(tempo: float, metre: int, rng: Generator) -> Array:
    """Play a metronome: a beep, a burst of noise or a kick on each beat."""
    time = _TIME[: STUDIO_RATE // 5]
    kick = np.sin(2 * np.pi * (50 * time + 3 * (1 - np.exp(-30 * time))))
    beep = np.sin(2 * np.pi * np.exp(rng.uniform(4, 8)) * time)
    click = pick(rng, (kick, beep, rng.standard_normal(len(time)))) * np.exp(-time * np.exp(rng.uniform(2.8, 6)))
    accent = pick(rng, (90, 90, 127))
    starts = np.arange(0, SECONDS, 60 / tempo)
    notes = [MidiNote(start, 0.2, 60, 90 if number % metre else accent) for number, start in enumerate(starts)]
    return mix_notes(notes, SECONDS, lambda _: click)


def metronome(rng: Generator) -> Rendered:
    tempo = rng.uniform(50, 205)
    return Rendered(_clicks(tempo, 4, rng), tempo, 0, NO_KEY)


def plain_chords(rng: Generator) -> Rendered:
    """Play chords or a tune on bare harmonics, with or without a metronome."""
    tempo = rng.uniform(60, 185)
    passage, key = _passage(rng, tempo)
    partials = _partials(rng)
    decay = pick(rng, (0, 0, 1, 3))

    def voice(note: MidiNote) -> Array:
        tone = _tone(note.pitch, note.length + 0.03, partials)
        return apply_envelope(tone * np.exp(-decay * _TIME[: len(tone)]), note.length, 0.01, 0.03)

    roles = pick(rng, (["pad"], ["pad"], ["pad", "bass"], ["pad", "melody"], ["arpeggio"]))
    notes = [note for role in roles for note in passage.part(role, *((33, 57) if role == "bass" else (48, 84)))]
    chords = effects.normalised(mix_notes(notes, SECONDS, voice))
    if rng.random() < 0.4:
        return Rendered(chords, np.nan, 0, key)
    return Rendered(chords + effects.normalised(_clicks(tempo, 4, rng)) * rng.uniform(0.4, 1.5), tempo, 0, key)


def drone(rng: Generator) -> Rendered:
    """Hold a note, perhaps with its fifth or octave, or with a copy that beats slowly against it."""
    pitch = rng.uniform(28, 84)
    intervals = pick(rng, ((0,), (0,), (0,), (0, 12), (0, 7), (0, 7, 12), (0, 0.03)))
    if rng.random() < 0.35:
        notes = [MidiNote(0, SECONDS, round(pitch + interval), 90) for interval in intervals]
        sound = play_font(notes, SECONDS, FLUID, 0, pick(rng, (16, 19, 21, 42, 48, 52, 71, 88, 89, 91, 92, 95, 109)))
    else:
        partials = _partials(rng)
        sound = sum(_tone(pitch + interval, SECONDS, partials) for interval in intervals)
    swell = np.exp(pick(rng, (0, 0.3)) * effects.wander(rng, len(sound), 6))
    hiss = pick(rng, (0, 0.003, 0.1)) * rng.standard_normal(len(sound))
    return Rendered(effects.normalised(sound) * swell + hiss, 0, 0, NO_KEY)


def noise(rng: Generator) -> Rendered:
    """Make hiss, rumble, wind, rain or applause."""
    sound = rng.standard_normal(len(_TIME))
    if rng.random() < 0.35:
        strokes = rng.random(len(sound)) < np.exp(rng.uniform(0.5, 6)) / STUDIO_RATE
        sound = np.convolve(strokes * sound, rng.standard_normal(200) * np.exp(-np.arange(200) / 40), "same")
    spectrum = np.fft.rfft(sound)
    hertz = np.arange(len(spectrum)) / SECONDS
    spectrum *= (hertz + np.exp(rng.uniform(0, 6))) ** -pick(rng, (0, 0.5, 1, 1, 2))
    sound = effects.normalised(np.fft.irfft(spectrum))
    if rng.random() < 0.5:
        sound = _mixed([sound], rng)
    swell = np.exp(pick(rng, (0, 0, 0.5, 1)) * effects.wander(rng, len(sound), int(rng.integers(5, 60))))
    return Rendered(sound * swell, 0, 0, NO_KEY)


def scattered_notes(rng: Generator) -> Rendered:
    """Play notes of any pitch, or drums, at any time."""
    starts = rng.uniform(0, SECONDS, int(rng.integers(20, 90)))
    if rng.random() < 0.3:
        hits = [MidiNote(start, 0.5, pick(rng, (*TOMS, SNARE, CRASH)), int(rng.integers(50, 120))) for start in starts]
        return Rendered(drum_kits.play_kit(hits, SECONDS, rng), 0, 0, NO_KEY)
    notes = [MidiNote(start, rng.uniform(0.1, 1), int(rng.integers(40, 88)), 90) for start in starts]
    return Rendered(play_font(notes, SECONDS, FLUID, 0, pick(rng, _CHORD_PROGRAMS)), 0, 0, None)


def speech(rng: Generator) -> Rendered:
    """Read the clips' captions aloud, higher or lower, in some room."""
    sound, rate = speakers.piper(rng) if rng.random() < 0.7 else speakers.espeak(rng)
    sound = np.resize(soxr.resample(sound, rate * rng.uniform(0.82, 1.15), STUDIO_RATE), len(_TIME))
    hiss = 10 ** rng.uniform(-3.5, -1.3) * rng.standard_normal(len(sound))
    hum = pick(rng, (0, 0, 0.02)) * _tone(pick(rng, (31.3, 34.5)), SECONDS, _partials(rng))  # of the mains
    return Rendered(_mixed([sound], rng) + hiss + hum, 0, 0, NO_KEY)


COUNTS = {
    band: 260,
    drum_solo: 40,
    metronome: 80,
    plain_chords: 120,
    drone: 110,
    noise: 80,
    scattered_notes: 40,
    speech: 150,
}
"""How many of each kind are rendered."""
