"""Short passages whose parts fit each other, so that any choice of stems sounds like one piece."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

import mido
import numpy as np
from numpy.random import Generator

from ..sources.paths import MIDI_FOLDERS

SECONDS = 8
PERCUSSION_CHANNEL = 9
SCALES = [(0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 9, 10), (0, 2, 3, 5, 7, 8, 11)]
KICK, STICK, SNARE, CLAP, HAT, OPEN_HAT, CRASH, RIDE = 36, 37, 38, 39, 42, 46, 49, 51
TOMS = (41, 45, 48)


class Note(NamedTuple):
    start: float
    length: float
    pitch: int
    velocity: int


T = TypeVar("T")


def pick(rng: Generator, options: Sequence[T]) -> T:
    return options[rng.integers(len(options))]


@cache
def midi_parts(path: Path) -> dict[tuple[int, int], list[Note]]:
    """Read a MIDI file into notes by (channel, program)."""
    parts: dict[tuple[int, int], list[Note]] = {}
    programs, sounding, now = [0] * 16, {}, 0.0
    for message in mido.MidiFile(path, clip=True):
        now += message.time
        if message.type == "program_change":
            programs[message.channel] = message.program
        elif message.type in ("note_on", "note_off"):
            if began := sounding.pop((message.channel, message.note), None):
                note = Note(began[0], max(now - began[0], 0.03), message.note, began[1])
                parts.setdefault((message.channel, programs[message.channel]), []).append(note)
            if message.type == "note_on" and message.velocity:
                sounding[message.channel, message.note] = (now, message.velocity)
    return {key: sorted(notes) for key, notes in parts.items()}


@cache
def midi_files(*, held_out: bool) -> list[Path]:
    """Every third file is kept for measuring."""
    files = sorted(path for folder in MIDI_FOLDERS for path in folder.glob("*.mid"))
    return [path for number, path in enumerate(files) if (number % 3 == 0) == held_out and _readable(path)]


def _readable(path: Path) -> bool:
    try:
        return bool(midi_parts(path))
    except (OSError, ValueError, EOFError, mido.KeySignatureError):
        return False


def into_range(notes: list[Note], low: int, high: int, rng: Generator) -> list[Note]:
    """Move a part by octaves to a likely register, and fold back the notes that stick out."""
    if not notes:
        return notes
    centre = low + (high - low) * rng.beta(2.5, 2.5)
    shift = 12 * round((centre - np.mean([note.pitch for note in notes])) / 12)
    moved = []
    for note in notes:
        pitch = note.pitch + shift
        pitch += 12 * max(0, -((pitch - low) // 12)) - 12 * max(0, -((high - pitch) // 12))
        moved.append(note._replace(pitch=int(pitch)))
    return moved


@dataclass
class Passage:
    """A tempo, a key and chords, with a tune that several parts may double."""

    rng: Generator
    beat: float = 0.5
    metre: int = 4
    swing: float = 0.0
    tuning: float = 0.0  # semitones
    key: int = 60
    scale: tuple[int, ...] = SCALES[0]
    roots: list[int] = field(default_factory=list)
    tune: list[Note] = field(default_factory=list)
    written: dict[str, list[list[Note]]] = field(default_factory=dict)
    """Parts from a MIDI file by role; where there are any, nothing is composed."""
    unison: bool = False

    @classmethod
    def invent(cls, rng: Generator, *, held_out: bool = False) -> "Passage":
        passage = cls(rng, 60 / rng.uniform(58, 165), pick(rng, (4, 4, 4, 3)), pick(rng, (0, 0, 0, 0.1, 0.16)))
        passage.tuning, passage.key = float(rng.normal(0, 0.12)), int(rng.integers(54, 66))
        passage.scale = pick(rng, SCALES)
        passage.roots = [pick(rng, (0, 0, 0, 3, 3, 4, 4, 5, 5, 1, 2, 6)) for _ in range(16)]
        passage.tune = passage._melody()
        kind = rng.random()
        if kind < 0.25:
            passage._borrow(pick(rng, midi_files(held_out=held_out)))
        elif kind < 0.37:
            passage.unison, passage.tune = True, passage._lone_notes()
        return passage

    def part(self, role: str, low: int, high: int) -> list[Note]:
        """Return a new part for `role` (a method below, without its underscore) between two pitches."""
        if role == "drums":
            return pick(self.rng, self.written[role]) if role in self.written else self._humanise(self._drums())
        if self.unison and role != "bass":
            fitted = [note._replace(pitch=_nearest_octave(note.pitch, low, high)) for note in self.tune]
            return self._humanise(fitted)
        if self.written:
            kind = role if role in ("melody", "bass") else "chords"
            notes = pick(self.rng, self.written.get(kind) or self.written["any"])
        elif role == "melody" and self.rng.random() < 0.2:
            notes = self.tune
        elif role == "two_hands":
            left = into_range(getattr(self, pick(self.rng, ("_bass", "_arpeggio", "_pad")))(), low, 60, self.rng)
            right = getattr(self, pick(self.rng, ("_melody", "_melody", "_stabs", "_arpeggio")))()
            return self._humanise(left + into_range(right, 55, high, self.rng))
        else:
            notes = getattr(self, "_" + role)()
        return self._humanise(into_range(notes, low, high, self.rng))

    def _borrow(self, path: Path) -> None:
        parts = midi_parts(path)
        start = self.rng.uniform(0, max(1, max(notes[-1].start for notes in parts.values()) - SECONDS))
        written: dict[str, list[list[Note]]] = {}
        for (channel, _), notes in parts.items():
            cut = [note._replace(start=note.start - start) for note in notes if 0 <= note.start - start < SECONDS]
            if len(cut) < 5:
                continue
            if channel == PERCUSSION_CHANNEL:
                if sum(note.pitch <= 53 for note in cut) >= 10:
                    written.setdefault("drums", []).append(cut)
                continue
            polyphonic = len({round(note.start, 1) for note in cut}) < 0.7 * len(cut)
            role = "chords" if polyphonic else "bass" if np.mean([note.pitch for note in cut]) < 48 else "melody"
            written.setdefault(role, []).append(cut)
            written.setdefault("any", []).append(cut)
        if "melody" in written:
            self.written = written

    def _humanise(self, notes: list[Note]) -> list[Note]:
        slack, force = self.rng.uniform(0, 0.014), self.rng.uniform(0.65, 1.3)
        return [
            Note(
                max(0.0, note.start + self.rng.normal(0, slack)),
                note.length,
                note.pitch,
                int(np.clip(note.velocity * force + self.rng.normal(0, 7), 25, 127)),
            )
            for note in notes
            if note.start < SECONDS - 0.05
        ]

    def _note(self, beat: float, beats: float, pitch: int, velocity: int = 88, delay: float = 0.0) -> Note:
        swung = beat + self.swing * (1 - abs(2 * (beat % 1) - 1))
        return Note(swung * self.beat + delay, beats * self.beat, pitch, velocity)

    def _pitch(self, degree: int) -> int:
        return self.key + 12 * (degree // 7) + self.scale[degree % 7]

    def _root(self, beat: float) -> int:
        return self.roots[int(beat // self.metre) % len(self.roots)]

    def _rhythm(self, lengths: tuple[float, ...]) -> list[tuple[float, float]]:
        """Repeat one random bar of (beat, length) to the end of the passage."""
        bar, beat = [], 0.0
        while beat < self.metre:
            length = min(pick(self.rng, lengths), self.metre - beat)
            bar.append((beat, length))
            beat += length
        bars = int(SECONDS / self.beat / self.metre) + 1
        return [(number * self.metre + beat, length) for number in range(bars) for beat, length in bar]

    def _chord(self, beat: float, degrees: tuple[int, ...]) -> list[int]:
        root = (self._root(beat) + 3) % 7 - 3
        return [self._pitch(root + degree) for degree in degrees]

    def _melody(self) -> list[Note]:
        lengths = pick(self.rng, ((0.25, 0.25, 0.5, 1), (0.5, 0.5, 0.5, 1, 1.5), (0.5, 1, 1, 2), (1, 2, 2, 3)))
        legato = pick(self.rng, (1.03, 1.0, 1.0, 0.9, 0.6))
        notes, beat, degree = [], 0.0, int(self.rng.integers(-2, 6))
        while beat * self.beat < SECONDS:
            length = min(pick(self.rng, lengths), 2.4 / self.beat)
            degree += pick(self.rng, (-1, -1, -1, 1, 1, 1, 0, 2, -2, 3, -3, 4)) - int(degree > 9) + int(degree < -3)
            if length >= 1 and (degree - self._root(beat)) % 7 not in (0, 2, 4):
                degree -= 1
            if self.rng.random() > 0.07:
                notes.append(self._note(beat, length * legato, self._pitch(degree)))
            beat += length
        return notes

    def _lone_notes(self) -> list[Note]:
        notes, start = [], 0.05
        while start < SECONDS - 0.5:
            length = self.rng.uniform(0.5, 2.2)
            notes.append(Note(start, length, int(self.rng.integers(50, 78)), 88))
            start += length + self.rng.uniform(0, 0.9)
        return notes

    def _pad(self) -> list[Note]:
        degrees = pick(self.rng, ((0, 2, 4), (0, 4, 9), (-7, 0, 4, 9), (0, 2, 4, 6), (-7, -3, 2, 7, 11)))
        rhythm = self._rhythm(pick(self.rng, ((4,), (2,), (1, 2))))
        return [self._note(beat, length, pitch, 75) for beat, length in rhythm for pitch in self._chord(beat, degrees)]

    def _stabs(self) -> list[Note]:
        degrees = pick(self.rng, ((0, 2, 4), (2, 4, 7), (0, 2, 6), (-7, 0, 2, 4), (2, 4, 6, 8)))
        hold, offbeat = self.rng.uniform(0.3, 1), pick(self.rng, (0, 0, 0, 0.5))
        rhythm = self._rhythm(pick(self.rng, ((1,), (0.5,), (0.5, 1, 1.5), (0.25, 0.5, 0.75))))
        return [self._note(b + offbeat, length * hold, p) for b, length in rhythm for p in self._chord(b, degrees)]

    def _strum(self) -> list[Note]:
        degrees = pick(self.rng, ((-7, -3, 0, 2, 4, 7), (-7, -3, 0, 4, 9), (0, 4, 7, 9)))
        spread, notes = self.rng.uniform(0.003, 0.018), []
        for beat, length in self._rhythm(pick(self.rng, ((0.5, 0.5, 1), (0.25, 0.5), (1, 2), (0.5,)))):
            up = beat % 1 != 0
            strings = self._chord(beat, degrees)[:: -1 if up else 1][: 4 if up else 6]
            notes += [self._note(beat, length, p, 72 if up else 92, n * spread) for n, p in enumerate(strings)]
        return notes

    def _riff(self) -> list[Note]:
        notes = []
        for beat, length in self._rhythm(pick(self.rng, ((0.25, 0.25, 0.5), (0.5,), (0.5, 0.5, 1, 1.5), (1, 2, 4)))):
            root = self._chord(beat, (pick(self.rng, (0, 0, 0, 0, 0, 2, -1, 3)),))[0]
            hold = 0.6 if length < 0.5 else 0.97
            notes += [self._note(beat, length * hold, root + step, 100) for step in (0, 7, 12)]
        return notes

    def _arpeggio(self) -> list[Note]:
        shape = [pick(self.rng, (0, -7)), *(pick(self.rng, (0, 2, 4, 7, 9, 11)) for _ in range(pick(self.rng, (3, 7))))]
        ring = pick(self.rng, (0.8, 1, 2, 4))
        rhythm = self._rhythm((pick(self.rng, (0.25, 0.5, 0.5, 1 / 3)),))
        return [
            self._note(beat, length * ring, self._chord(beat, (shape[number % len(shape)],))[0], 80)
            for number, (beat, length) in enumerate(rhythm)
        ]

    def _bass(self) -> list[Note]:
        steps = pick(self.rng, ((0,), (0, 0, 4), (0, 0, 7), (0, 1, 2, 4, 5, -1)))
        hold = self.rng.uniform(0.6, 1)
        rhythm = self._rhythm(pick(self.rng, ((0.5,), (1,), (2, 1.5, 0.5), (0.25, 0.5, 0.75), (4, 2), (1, 0.5))))
        return [self._note(b, length * hold, self._chord(b, (pick(self.rng, steps),))[0], 95) for b, length in rhythm]

    def _drums(self) -> list[Note]:
        rng = self.rng
        slots = np.arange(0, self.metre, 0.25)
        style = pick(rng, ("rock", "rock", "rock", "dance", "half", "jazz", "fast", "toms", "march"))
        cymbal = RIDE if style == "jazz" else pick(rng, (HAT, HAT, HAT, HAT, RIDE, OPEN_HAT))
        snare, step = pick(rng, (SNARE, SNARE, SNARE, 40, CLAP, STICK)), pick(rng, (0.25, 0.5, 0.5, 0.5, 1))
        bar = [(beat, cymbal, 85 - 20 * bool(beat % 1)) for beat in slots if beat % step == 0 and rng.random() < 0.92]
        if style == "jazz":
            bar = [(beat, RIDE, 80) for beat in slots if beat % 1 == 0 or beat % 2 == 1.5]
            bar += [(beat, 44, 70) for beat in slots if beat % 2 == 1]
            bar += [(beat, pick(rng, (SNARE, SNARE, KICK)), 50) for beat in slots[::2] if rng.random() < 0.25]
        elif style in ("toms", "march"):
            drums = (*TOMS, KICK) if style == "toms" else (SNARE, SNARE, SNARE, KICK)
            bar = [(beat, pick(rng, drums), 100 - 30 * bool(beat % 1)) for beat in slots if rng.random() < 0.6]
        else:
            kicks = {"dance": 1, "fast": pick(rng, (0.25, 0.5, 1))}.get(style, 4)
            period, phase = {"half": (4, 2), "fast": (1, 0.5)}.get(style, (2, 1))
            bar += [(b, KICK, 105) for b in slots if b % kicks == 0 or rng.random() < (0.08 if b % 0.5 else 0.3)]
            bar += [(beat, snare, 105) for beat in slots if beat % period == phase]
            bar += [(beat, SNARE, 45) for beat in slots if rng.random() < 0.05]
            if rng.random() < 0.12:
                bar = [hit for hit in bar if hit[1] != cymbal]
        notes = []
        for first in range(0, int(SECONDS / self.beat) + 1, self.metre):
            notes += [self._note(first + beat, 0.5, drum, velocity) for beat, drum, velocity in bar]
            if rng.random() < 0.2:
                notes.append(self._note(first, 2, CRASH))
            if rng.random() < 0.15:
                notes += [self._note(first + beat, 0.5, pick(rng, (*TOMS, SNARE))) for beat in slots[-4:]]
        return notes


def _nearest_octave(pitch: int, low: int, high: int) -> int:
    return min(range(low + (pitch - low) % 12, high + 1, 12), key=lambda other: abs(other - pitch))
