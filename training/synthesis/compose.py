"""Short passages whose parts fit each other, so that any choice of stems sounds like one piece."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from .drum_patterns import CRASH, SNARE, TOMS, drum_bar, sixteenths
from .midi_songs import excerpt_by_role, midi_files
from .notes import MidiNote, into_range, nearest_octave, pick

SECONDS = 8
SCALES = [
    (0, 2, 4, 5, 7, 9, 11),  # major
    (0, 2, 3, 5, 7, 8, 10),  # natural minor
    (0, 2, 3, 5, 7, 9, 10),  # Dorian
    (0, 2, 3, 5, 7, 8, 11),  # harmonic minor
]
_BORROWED_ROLES = {"melody": "melody", "runs": "melody", "inner": "melody", "bass": "bass", "walking": "bass"}
"""Which of a MIDI file's parts may stand for a role. Any other role takes chords."""


@dataclass
class Passage:
    """A tempo, a key and chords, with a tune that several parts may double.

    A degree counts steps of the scale, so 7 is an octave.
    """

    rng: Generator
    seconds: float = SECONDS
    beat_seconds: float = 0.5
    metre: int = 4
    swing: float = 0.0  # beats by which an offbeat is late
    tuning: float = 0.0  # semitones
    key: int = 60
    scale: tuple[int, ...] = SCALES[0]
    roots: list[int] = field(default_factory=list)
    """The degree of each bar's chord."""
    tune: list[MidiNote] = field(default_factory=list)
    borrowed: dict[str, list[list[MidiNote]]] = field(default_factory=dict)
    """Parts from a MIDI file by role; where there are any, nothing is composed."""
    unison: bool = False
    """Whether all but the bass and the drums play the tune."""

    @classmethod
    def invent(cls, rng: Generator, *, held_out: bool = False) -> "Passage":
        """Draw a passage. `held_out` chooses the MIDI files that it may borrow from."""
        passage = cls(
            rng,
            beat_seconds=60 / rng.uniform(58, 165),
            metre=pick(rng, (4, 4, 4, 3)),
            swing=pick(rng, (0, 0, 0, 0.1, 0.16)),
            tuning=float(rng.normal(0, 0.12)),
            key=int(rng.integers(54, 66)),
            scale=pick(rng, SCALES),
            roots=[pick(rng, (0, 0, 0, 3, 3, 4, 4, 5, 5, 1, 2, 6)) for _ in range(16)],
        )
        passage.tune = passage._melody()
        draw = rng.random()
        if draw < 0.25:
            parts = excerpt_by_role(pick(rng, midi_files(held_out=held_out)), SECONDS, rng)
            if "melody" in parts:
                passage.borrowed = parts
        elif draw < 0.37:
            passage.unison = True
            passage.tune = passage._isolated_notes()
        return passage

    def part(self, role: str, low: int, high: int) -> list[MidiNote]:
        """Return a new part between two pitches. `role` is "drums", "swing", "two_hands", or one in `_compose`."""
        if role == "swing":
            return self._humanise(self._drums(style="jazz"))
        if role == "drums":
            if role in self.borrowed:
                return pick(self.rng, self.borrowed[role])
            return self._humanise(self._drums())
        if self.unison and _BORROWED_ROLES.get(role) != "bass":
            fitted = [note._replace(pitch=nearest_octave(note.pitch, low, high)) for note in self.tune]
            return self._humanise(fitted)
        if self.borrowed:
            borrowed_role = _BORROWED_ROLES.get(role, "chords")
            notes = pick(self.rng, self.borrowed.get(borrowed_role) or self.borrowed["any"])
        elif role == "melody" and self.rng.random() < 0.2:
            notes = self.tune
        elif role == "two_hands":
            return self._humanise(self._two_hands(low, high))
        else:
            notes = self._compose(role)
        return self._humanise(into_range(notes, low, high, self.rng))

    def _compose(self, role: str) -> list[MidiNote]:
        composers = {
            "melody": self._melody,
            "runs": lambda: self._melody(lengths=(0.25, 0.25, 0.25, 0.25, 0.25, 0.25, 0.5)),
            "inner": self._inner_voice,
            "walking": self._walking_bass,
            "pad": self._pad,
            "stabs": self._stabs,
            "strum": self._strum,
            "riff": self._riff,
            "arpeggio": self._arpeggio,
            "bass": self._bass,
        }
        return composers[role]()

    def _two_hands(self, low: int, high: int) -> list[MidiNote]:
        left = self._compose(pick(self.rng, ("bass", "arpeggio", "pad")))
        left = into_range(left, low, 60, self.rng)
        right = self._compose(pick(self.rng, ("melody", "melody", "stabs", "arpeggio")))
        return left + into_range(right, 55, high, self.rng)

    def _humanise(self, notes: list[MidiNote]) -> list[MidiNote]:
        """Vary the timing and the velocities, and drop what starts at the very end."""
        jitter = self.rng.uniform(0, 0.014)
        loudness = self.rng.uniform(0.65, 1.3)
        played = []
        for note in notes:
            if note.start < self.seconds - 0.05:
                start = max(0.0, note.start + self.rng.normal(0, jitter))
                velocity = np.clip(note.velocity * loudness + self.rng.normal(0, 7), 25, 127)
                played.append(note._replace(start=start, velocity=int(velocity)))
        return played

    def note(self, beat: float, beats: float, pitch: int, velocity: int = 88, delay: float = 0.0) -> MidiNote:
        """Turn a start and a length in beats into seconds. `delay` is in seconds."""
        nearness_to_offbeat = 1 - abs(2 * (beat % 1) - 1)
        swung = beat + self.swing * nearness_to_offbeat
        return MidiNote(swung * self.beat_seconds + delay, beats * self.beat_seconds, pitch, velocity)

    def _pitch(self, degree: int) -> int:
        octave, step = divmod(degree, 7)
        return self.key + 12 * octave + self.scale[step]

    def _root(self, beat: float) -> int:
        bar = int(beat // self.metre)
        return self.roots[bar % len(self.roots)]

    def _chord_pitch(self, beat: float, degree: int) -> int:
        """Return the pitch that lies `degree` above the root of the chord at `beat`."""
        root = (self._root(beat) + 3) % 7 - 3  # in the octave around the tonic
        return self._pitch(root + degree)

    def _chord(self, beat: float, degrees: tuple[int, ...]) -> list[int]:
        return [self._chord_pitch(beat, degree) for degree in degrees]

    def _rhythm(self, lengths: tuple[float, ...]) -> list[tuple[float, float]]:
        """Repeat one random bar of (beat, length) to the end of the passage."""
        bar = []
        beat = 0.0
        while beat < self.metre:
            length = min(pick(self.rng, lengths), self.metre - beat)
            bar.append((beat, length))
            beat += length
        bars = int(self.seconds / self.beat_seconds / self.metre) + 1
        return [(number * self.metre + beat, length) for number in range(bars) for beat, length in bar]

    def _melody(self, lengths: tuple[float, ...] = ()) -> list[MidiNote]:
        """A random walk on the scale, with some rests. Long notes belong to the chord."""
        if not lengths:
            lengths = pick(self.rng, ((0.25, 0.25, 0.5, 1), (0.5, 0.5, 0.5, 1, 1.5), (0.5, 1, 1, 2), (1, 2, 2, 3)))
        legato = pick(self.rng, (1.03, 1.0, 1.0, 0.9, 0.6))
        degree = int(self.rng.integers(-2, 6))
        notes = []
        beat = 0.0
        while beat * self.beat_seconds < self.seconds:
            length = min(pick(self.rng, lengths), 2.4 / self.beat_seconds)
            if degree > 9:
                degree -= 1
            elif degree < -3:
                degree += 1
            degree += pick(self.rng, (-1, -1, -1, 1, 1, 1, 0, 2, -2, 3, -3, 4))
            is_in_chord = (degree - self._root(beat)) % 7 in (0, 2, 4)
            if length >= 1 and not is_in_chord:
                degree -= 1
            if self.rng.random() > 0.07:
                notes.append(self.note(beat, length * legato, self._pitch(degree)))
            beat += length
        return notes

    def _inner_voice(self) -> list[MidiNote]:
        """One note of each chord, held or repeated."""
        degree = pick(self.rng, (0, 2, 4))
        hold = pick(self.rng, (1.0, 1.0, 0.6))
        rhythm = self._rhythm(pick(self.rng, ((2, 4), (1, 2), (0.5,), (1,))))
        return [self.note(beat, length * hold, self._chord_pitch(beat, degree), 80) for beat, length in rhythm]

    def _walking_bass(self) -> list[MidiNote]:
        notes = []
        for beat, _ in self._rhythm((1,)):
            degree = int(self.rng.integers(-2, 8))
            notes.append(self.note(beat, 0.95, self._chord_pitch(beat, degree), 95))
        return notes

    def _isolated_notes(self) -> list[MidiNote]:
        """Long notes with gaps between them, in no key or tempo."""
        notes = []
        start = 0.05
        while start < self.seconds - 0.5:
            length = self.rng.uniform(0.5, 2.2)
            notes.append(MidiNote(start, length, int(self.rng.integers(50, 78)), 88))
            start += length + self.rng.uniform(0, 0.9)
        return notes

    def _pad(self) -> list[MidiNote]:
        """Held chords."""
        degrees = pick(self.rng, ((0, 2, 4), (0, 4, 9), (-7, 0, 4, 9), (0, 2, 4, 6), (-7, -3, 2, 7, 11)))
        lengths = pick(self.rng, ((4,), (2,), (1, 2)))
        notes = []
        for beat, length in self._rhythm(lengths):
            notes += [self.note(beat, length, pitch, 75) for pitch in self._chord(beat, degrees)]
        return notes

    def _stabs(self) -> list[MidiNote]:
        """Short chords."""
        degrees = pick(self.rng, ((0, 2, 4), (2, 4, 7), (0, 2, 6), (-7, 0, 2, 4), (2, 4, 6, 8)))
        hold = self.rng.uniform(0.3, 1)
        offbeat = pick(self.rng, (0, 0, 0, 0.5))
        lengths = pick(self.rng, ((1,), (0.5,), (0.5, 1, 1.5), (0.25, 0.5, 0.75)))
        notes = []
        for beat, length in self._rhythm(lengths):
            notes += [self.note(beat + offbeat, length * hold, pitch) for pitch in self._chord(beat, degrees)]
        return notes

    def _strum(self) -> list[MidiNote]:
        """Guitar chords: a downstroke on the beat, and a softer upstroke of the top four strings off it."""
        degrees = pick(self.rng, ((-7, -3, 0, 2, 4, 7), (-7, -3, 0, 4, 9), (0, 4, 7, 9)))
        string_delay = self.rng.uniform(0.003, 0.018)
        lengths = pick(self.rng, ((0.5, 0.5, 1), (0.25, 0.5), (1, 2), (0.5,)))
        notes = []
        for beat, length in self._rhythm(lengths):
            pitches = self._chord(beat, degrees)
            velocity = 92
            if beat % 1 != 0:
                pitches = pitches[::-1][:4]
                velocity = 72
            for string, pitch in enumerate(pitches):
                notes.append(self.note(beat, length, pitch, velocity, string * string_delay))
        return notes

    def _riff(self) -> list[MidiNote]:
        """Power chords."""
        lengths = pick(self.rng, ((0.25, 0.25, 0.5), (0.5,), (0.5, 0.5, 1, 1.5), (1, 2, 4)))
        notes = []
        for beat, length in self._rhythm(lengths):
            root = self._chord_pitch(beat, pick(self.rng, (0, 0, 0, 0, 0, 2, -1, 3)))
            hold = 0.6 if length < 0.5 else 0.97
            notes += [self.note(beat, length * hold, root + semitones, 100) for semitones in (0, 7, 12)]
        return notes

    def _arpeggio(self) -> list[MidiNote]:
        """A figure of four or eight notes that starts on the root."""
        degrees = [pick(self.rng, (0, -7))]
        further_notes = pick(self.rng, (3, 7))
        degrees += [pick(self.rng, (0, 2, 4, 7, 9, 11)) for _ in range(further_notes)]
        hold = pick(self.rng, (0.8, 1, 2, 4))
        spacing = pick(self.rng, (0.25, 0.5, 0.5, 1 / 3))
        notes = []
        for number, (beat, length) in enumerate(self._rhythm((spacing,))):
            pitch = self._chord_pitch(beat, degrees[number % len(degrees)])
            notes.append(self.note(beat, length * hold, pitch, 80))
        return notes

    def _bass(self) -> list[MidiNote]:
        degrees = pick(self.rng, ((0,), (0, 0, 4), (0, 0, 7), (0, 1, 2, 4, 5, -1)))
        hold = self.rng.uniform(0.6, 1)
        lengths = pick(self.rng, ((0.5,), (1,), (2, 1.5, 0.5), (0.25, 0.5, 0.75), (4, 2), (1, 0.5)))
        notes = []
        for beat, length in self._rhythm(lengths):
            pitch = self._chord_pitch(beat, pick(self.rng, degrees))
            notes.append(self.note(beat, length * hold, pitch, 95))
        return notes

    def _drums(self, style: str = "") -> list[MidiNote]:
        """One bar repeated, sometimes with a crash on its first beat or a fill on its last."""
        bar = drum_bar(self.rng, self.metre, style)
        notes = []
        for bar_start in range(0, int(self.seconds / self.beat_seconds) + 1, self.metre):
            notes += [self.note(bar_start + hit.beat, 0.5, hit.drum, hit.velocity) for hit in bar]
            if self.rng.random() < 0.2:
                notes.append(self.note(bar_start, 2, CRASH))
            if self.rng.random() < 0.15:
                for beat in sixteenths(self.metre)[-4:]:
                    notes.append(self.note(bar_start + beat, 0.5, pick(self.rng, (*TOMS, SNARE))))
        return notes
