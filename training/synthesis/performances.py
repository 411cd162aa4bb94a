"""Short performances whose parts and onsets are known: real notes and sound fonts, never quite together."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator

from timbrel.dsp.alignment.features import RATE
from timbrel.dsp.arrays import Array
from timbrel.dsp.scores.model import Part, Score, assemble

from ..sources.paths import FLUID, MUSESCORE
from . import effects, instruments
from .compose import SCALES, SECONDS, Note, Passage, pick
from .instruments import STUDIO_RATE
from .stems import SOUNDS

LEAD_IN = 0.6  # seconds of room before the first note, and after the last
VOICE_RANGES = [(62, 77), (57, 70), (51, 65), (41, 58)]
_SEATS = [
    ["violin", "violin", "flute", "oboe", "trumpet", "clarinet", "saxophone", "voice"],
    ["violin", "viola", "clarinet", "clarinet", "oboe", "saxophone", "french horn", "trumpet"],
    ["viola", "cello", "saxophone", "saxophone", "french horn", "trombone", "english horn", "bassoon"],
    ["cello", "cello", "bassoon", "bassoon", "trombone", "bass clarinet", "tuba"],
]
_ACCOMPANISTS = ["piano"] * 6 + ["acoustic guitar", "electric guitar", "harp", "organ", "strings", "vibraphone"]


def four_voices(rng: Generator, beats: int) -> list[list[tuple[float, float, int]]]:
    """Write four voices of (beat, beats, pitch) that move to the nearest note of each chord, with passing notes."""
    key, scale = rng.integers(12), pick(rng, SCALES)
    ladder = [pitch for pitch in range(128) if (pitch - key) % 12 in scale]
    voices, now = [[] for _ in VOICE_RANGES], [sum(ends) // 2 for ends in VOICE_RANGES]
    for beat in range(beats):
        root, missing = pick(rng, (0, 0, 3, 4, 4, 5, 1, 2)), []
        chord = [(key + scale[(root + step) % 7]) % 12 for step in (0, 2, 4)]
        for voice in (3, 0, 1, 2):
            wanted = [chord[pick(rng, (0, 0, 0, 1))]] if voice == 3 else missing or chord
            options = [
                pitch for pitch in range(VOICE_RANGES[voice][0], VOICE_RANGES[voice][1] + 1) if pitch % 12 in wanted
            ]
            pitch = min(options, key=lambda option: abs(option - now[voice]) + rng.uniform(0, 2))
            missing = [each for each in (chord if voice == 3 else missing) if each != pitch % 12]
            if voices[voice] and 3 <= abs(pitch - now[voice]) <= 4 and beat % 8:
                voices[voice][-1:] = [
                    (beat - 1, 0.5, now[voice]),
                    (beat - 0.5, 0.5, min(ladder, key=lambda p: abs(2 * p - pitch - now[voice]))),
                ]
            voices[voice].append((beat, 1, pitch))
            now[voice] = pitch
    return voices


def _speaking_samples(tone: Array) -> int:
    """An onset is where a note reaches 40% of its early peak. Players start that much early."""
    early = np.abs(tone[: int(0.3 * STUDIO_RATE)])
    return int(np.argmax(early > 0.4 * early.max()))


@cache
def speaking_time(font: Path, program: int, pitch: int) -> float:
    return _speaking_samples(instruments.play_font([Note(0, 0.3, pitch, 88)], 0.3, font, 0, program)) / STUDIO_RATE


def _chorale(rng: Generator) -> list[tuple[str, list[Note]]]:
    beat, shift, tied = rng.uniform(0.35, 1.1), int(rng.integers(-3, 5)), pick(rng, (0, 0.3, 0.7))
    parts = []
    for seat, voice in zip(_SEATS, four_voices(rng, int(SECONDS / beat))):
        notes: list[Note] = []
        for start, length, pitch in voice:
            if notes and notes[-1].pitch == pitch + shift and rng.random() < tied:
                notes[-1] = notes[-1]._replace(length=notes[-1].length + length * beat)
            else:
                notes.append(Note(start * beat, length * beat, pitch + shift, 85))
        parts.append((pick(rng, seat), notes))
    return parts


def _chamber_music(rng: Generator) -> list[tuple[str, list[Note]]]:
    passage = Passage.invent(rng)
    names = [pick(rng, pick(rng, _SEATS)) for _ in range(pick(rng, (0, 1, 1, 2, 2, 2, 3)))]
    names += [pick(rng, _ACCOMPANISTS)] * (not names or rng.random() < 0.8)
    names += [name for name in ("drums", "double bass") if rng.random() < 0.15]
    sounds = [SOUNDS[name] for name in names]
    parts = [passage.part(pick(rng, sound.roles.split()), sound.low, sound.high) for sound in sounds]
    return [(name, sorted(notes)) for name, notes in zip(names, parts) if notes]


def _interpreted(notes: list[Note], rng: Generator, *, sustains: bool) -> list[Note]:
    """Play early and late, and let notes overlap or part. A repeated note is always tongued or bowed anew."""
    knots = np.arange(0, 2 * SECONDS, 0.2)
    slips = rng.normal(0, rng.uniform(0.005, 0.04 if sustains else 0.015), len(knots))
    gap, played = pick(rng, (-0.02, 0, 0, 0.03, 0.08)), []
    for note in notes:
        start, end = (time + np.interp(time, knots, slips) for time in (note.start, note.start + note.length))
        again = any(n.pitch == note.pitch and abs(n.start - note.start - note.length) < 0.05 for n in notes)
        end -= rng.uniform(0.02, 0.12) if again else gap + rng.normal(0, 0.015)
        if rng.random() < 0.08:
            end -= rng.uniform(0, 0.4)  # a breath
        velocity = int(np.clip(note.velocity + rng.normal(0, 10), 30, 127))
        played.append(Note(LEAD_IN + start, max(end - start, 0.06), note.pitch, velocity))
    return played


def _on_real_notes(name: str, notes: list[Note], seconds: float, rng: Generator) -> Array:
    voice = instruments.real_voice(pick(rng, instruments.note_sets(name)), rng, sustains=SOUNDS[name].sustains)
    sound = np.zeros(int(seconds * STUDIO_RATE), np.float32)
    for note in notes:
        tone = voice(note)
        room = sound[max(0, int(note.start * STUDIO_RATE) - _speaking_samples(tone)) :]
        room[: len(tone)] += tone[: len(room)] * np.float32((note.velocity / 100) ** 1.5)
    return sound


def _played(name: str, program: int, notes: list[Note], seconds: float, rng: Generator) -> Array:
    if name == "drums":
        return instruments.play_kit(notes, seconds, rng)
    if name != "strings" and rng.random() < SOUNDS[name].real:
        return _on_real_notes(name, notes, seconds, rng)
    font = pick(rng, (FLUID, MUSESCORE))
    early = [note._replace(start=note.start - speaking_time(font, program, note.pitch)) for note in notes]
    return instruments.play_font(early, seconds, font, 0, program)


class Performance(NamedTuple):
    score: Score
    onsets: Array
    """(notes,): when each note of the score was played."""
    parts: Array
    """(parts, samples) at RATE."""
    hiss: Array


def perform(rng: Generator) -> Performance:
    lines = (_chorale if rng.random() < 0.55 else _chamber_music)(rng) or _chorale(rng)
    seconds, wet = SECONDS + 2 * LEAD_IN, pick(rng, (0, 0.1, 0.3, 0.6, 1))
    sounds, parts, written, onsets = np.zeros((len(lines), int(seconds * RATE)), np.float32), [], [], {}
    for number, (name, notes) in enumerate(lines):
        sustains, program = SOUNDS[name].sustains and name != "drums", SOUNDS[name].presets[0]
        played = _interpreted(notes, rng, sustains=sustains)
        parts.append(Part(name, program, name == "drums"))
        written += [(number, n.pitch, n.start, n.start + n.length, n.velocity) for n in notes]
        onsets |= {(number, note.pitch, note.start): own.start for note, own in zip(notes, played)}
        sound = soxr.resample(_played(name, program, played, seconds, rng), STUDIO_RATE, RATE)[: sounds.shape[1]]
        if sustains:
            sound = effects.vibrato(sound, RATE, rng) if rng.random() < 0.4 else sound
            sound = sound * np.exp(0.25 * effects.wander(rng, len(sound), 24))
        sound = effects.normalised(effects.colour(sound, RATE, rng, decibels=4, wet=wet * rng.uniform(0.6, 1)))
        sounds[number, : len(sound)] = sound * 10 ** rng.normal(-0.3 * (name == "drums"), 0.17)
    hiss = rng.standard_normal(sounds.shape[1], np.float32) * 10 ** rng.uniform(-3.5, -1.3)
    score = assemble(parts, written)
    true = np.array([onsets[part, pitch, start] for part, pitch, start, _, _ in score.notes.tolist()])
    return Performance(score, true, sounds, hiss)
