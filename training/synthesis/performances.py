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
from . import drum_kits, effects, instruments
from .compose import SCALES, SECONDS, Passage
from .instruments import STUDIO_RATE
from .notes import MidiNote, pick
from .stem_kinds import STEM_KINDS

LEAD_IN = 0.6  # seconds of room before the first note, and after the last
SOPRANO, ALTO, TENOR, BASS = range(4)
VOICE_RANGES = [(62, 77), (57, 70), (51, 65), (41, 58)]
_VOICE_INSTRUMENTS = [
    ["violin", "violin", "flute", "oboe", "trumpet", "clarinet", "saxophone", "voice"],
    ["violin", "viola", "clarinet", "clarinet", "oboe", "saxophone", "french horn", "trumpet"],
    ["viola", "cello", "saxophone", "saxophone", "french horn", "trombone", "english horn", "bassoon"],
    ["cello", "cello", "bassoon", "bassoon", "trombone", "bass clarinet", "tuba"],
]
_ACCOMPANISTS = ["piano"] * 6 + ["acoustic guitar", "electric guitar", "harp", "organ", "strings", "vibraphone"]

_Lines = list[tuple[str, list[MidiNote]]]
"""The instrument and the written notes of each part."""


def _nearby_pitch(rng: Generator, voice: int, previous: int, pitch_classes: list[int]) -> int:
    """Draw a pitch of one of the classes that is in the voice's range, and near its previous one."""
    low, high = VOICE_RANGES[voice]
    options = [pitch for pitch in range(low, high + 1) if pitch % 12 in pitch_classes]
    return min(options, key=lambda pitch: abs(pitch - previous) + rng.uniform(0, 2))


def _passing_pitch(scale_pitches: list[int], first: int, second: int) -> int:
    return min(scale_pitches, key=lambda pitch: abs(2 * pitch - first - second))


def four_voices(rng: Generator, beats: int) -> list[list[tuple[float, float, int]]]:
    """Write four voices of (beat, beats, pitch) that move to the nearest note of each chord, with passing notes."""
    key = rng.integers(12)
    scale = pick(rng, SCALES)
    scale_pitches = [pitch for pitch in range(128) if (pitch - key) % 12 in scale]
    voices: list[list[tuple[float, float, int]]] = [[] for _ in VOICE_RANGES]
    last_pitches = [(low + high) // 2 for low, high in VOICE_RANGES]
    for beat in range(beats):
        root = pick(rng, (0, 0, 3, 4, 4, 5, 1, 2))
        chord = [(key + scale[(root + degree) % 7]) % 12 for degree in (0, 2, 4)]
        missing = chord
        for voice in (BASS, SOPRANO, ALTO, TENOR):
            wanted = missing or chord
            if voice == BASS:
                wanted = [chord[pick(rng, (0, 0, 0, 1))]]  # the root, or sometimes the third
            previous = last_pitches[voice]
            pitch = _nearby_pitch(rng, voice, previous, wanted)
            missing = [pitch_class for pitch_class in missing if pitch_class != pitch % 12]
            leaps_a_third = 3 <= abs(pitch - previous) <= 4
            starts_phrase = beat % 8 == 0
            if leaps_a_third and not starts_phrase:
                voices[voice][-1] = (beat - 1, 0.5, previous)
                voices[voice].append((beat - 0.5, 0.5, _passing_pitch(scale_pitches, previous, pitch)))
            voices[voice].append((beat, 1, pitch))
            last_pitches[voice] = pitch
    return voices


def _speaking_samples(tone: Array) -> int:
    """Count the samples until a note reaches 40% of its early peak, its onset. Musicians start that much early."""
    early = np.abs(tone[: int(0.3 * STUDIO_RATE)])
    return int(np.argmax(early > 0.4 * early.max()))


@cache
def speaking_time(font: Path, program: int, pitch: int) -> float:
    """Return the seconds from a note-on to the onset of its sound."""
    tone = instruments.play_font([MidiNote(0, 0.3, pitch, 88)], 0.3, font, 0, program)
    return _speaking_samples(tone) / STUDIO_RATE


def _chorale(rng: Generator) -> _Lines:
    beat_seconds = rng.uniform(0.35, 1.1)
    transposition = int(rng.integers(-3, 5))
    tie_probability = pick(rng, (0, 0.3, 0.7))
    voices = four_voices(rng, int(SECONDS / beat_seconds))
    lines = []
    for candidates, voice in zip(_VOICE_INSTRUMENTS, voices):
        notes: list[MidiNote] = []
        for beat, beats, pitch in voice:
            note = MidiNote(beat * beat_seconds, beats * beat_seconds, pitch + transposition, 85)
            if notes and notes[-1].pitch == note.pitch and rng.random() < tie_probability:
                notes[-1] = notes[-1]._replace(length=notes[-1].length + note.length)
            else:
                notes.append(note)
        lines.append((pick(rng, candidates), notes))
    return lines


def _chamber_music(rng: Generator) -> _Lines:
    """Write for up to three soloists, usually with an accompanist. Parts without notes are left out."""
    passage = Passage.invent(rng)
    soloists = pick(rng, (0, 1, 1, 2, 2, 2, 3))
    names = [pick(rng, pick(rng, _VOICE_INSTRUMENTS)) for _ in range(soloists)]
    accompanist = pick(rng, _ACCOMPANISTS)
    if not names or rng.random() < 0.8:
        names.append(accompanist)
    names += [name for name in ("drums", "double bass") if rng.random() < 0.15]
    lines = []
    for name in names:
        kind = STEM_KINDS[name]
        notes = passage.part(pick(rng, kind.roles.split()), kind.low, kind.high)
        if notes:
            lines.append((name, sorted(notes)))
    return lines


def _is_repeated(note: MidiNote, notes: list[MidiNote]) -> bool:
    """Tell whether the same pitch starts again as `note` ends."""
    return any(other.pitch == note.pitch and abs(other.start - note.start - note.length) < 0.05 for other in notes)


def _interpret(notes: list[MidiNote], rng: Generator, *, sustains: bool) -> list[MidiNote]:
    """Play early and late, and let notes overlap or part. A repeated note is always tongued or bowed anew."""
    knots = np.arange(0, 2 * SECONDS, 0.2)
    timing_spread = rng.uniform(0.005, 0.04 if sustains else 0.015)
    timing_errors = rng.normal(0, timing_spread, len(knots))
    gap = pick(rng, (-0.02, 0, 0, 0.03, 0.08))

    def played_time(written_time: float) -> float:
        return written_time + np.interp(written_time, knots, timing_errors)

    played = []
    for note in notes:
        start = played_time(note.start)
        end = played_time(note.start + note.length)
        if _is_repeated(note, notes):
            end -= rng.uniform(0.02, 0.12)
        else:
            end -= gap + rng.normal(0, 0.015)
        if rng.random() < 0.08:
            end -= rng.uniform(0, 0.4)  # a breath
        velocity = int(np.clip(note.velocity + rng.normal(0, 10), 30, 127))
        played.append(MidiNote(LEAD_IN + start, max(end - start, 0.06), note.pitch, velocity))
    return played


def _play_real_notes(name: str, notes: list[MidiNote], seconds: float, rng: Generator) -> Array:
    note_set = pick(rng, instruments.note_sets(name))
    voice = instruments.real_voice(note_set, rng, sustains=STEM_KINDS[name].sustains)
    sound = np.zeros(int(seconds * STUDIO_RATE), np.float32)
    for note in notes:
        tone = voice(note)
        first = max(0, int(note.start * STUDIO_RATE) - _speaking_samples(tone))
        instruments.add_tone(sound, tone, first, note.velocity)
    return sound


def _play(name: str, program: int, notes: list[MidiNote], seconds: float, rng: Generator) -> Array:
    """Return a part at STUDIO_RATE whose onsets fall on the starts of `notes`."""
    if name == "drums":
        return drum_kits.play_kit(notes, seconds, rng)
    if name != "strings" and rng.random() < STEM_KINDS[name].real_share:
        return _play_real_notes(name, notes, seconds, rng)
    font = pick(rng, (FLUID, MUSESCORE))
    early = [note._replace(start=note.start - speaking_time(font, program, note.pitch)) for note in notes]
    return instruments.play_font(early, seconds, font, 0, program)


def _add_effects(sound: Array, rng: Generator, *, sustains: bool, wet: float) -> Array:
    """Add vibrato, swells and a room to a part at RATE, and normalise it."""
    if sustains:
        if rng.random() < 0.4:
            sound = effects.vibrato(sound, RATE, rng)
        sound = sound * np.exp(0.25 * effects.wander(rng, len(sound), 24))
    sound = effects.colour(sound, RATE, rng, decibels=4, wet=wet * rng.uniform(0.6, 1))
    return effects.normalised(sound)


class Performance(NamedTuple):
    score: Score
    onsets: Array
    """(notes,): when each note of the score was played, in seconds."""
    parts: Array
    """(parts, samples) at RATE."""
    hiss: Array
    """(samples,): noise to add to the sum of the parts."""


def perform(rng: Generator) -> Performance:
    """Compose and play a chorale or a piece of chamber music."""
    compose = _chorale if rng.random() < 0.55 else _chamber_music
    lines = compose(rng) or _chorale(rng)
    wet = pick(rng, (0, 0.1, 0.3, 0.6, 1))
    seconds = SECONDS + 2 * LEAD_IN
    count = int(seconds * RATE)
    sounds = np.zeros((len(lines), count), np.float32)
    parts = []
    written = []
    played_starts = {}
    for number, (name, notes) in enumerate(lines):
        is_drums = name == "drums"
        sustains = STEM_KINDS[name].sustains and not is_drums
        program = STEM_KINDS[name].presets[0]
        parts.append(Part(name, program, is_drums))
        played = _interpret(notes, rng, sustains=sustains)
        for note, played_note in zip(notes, played):
            written.append((number, note.pitch, note.start, note.start + note.length, note.velocity))
            played_starts[number, note.pitch, note.start] = played_note.start
        sound = _play(name, program, played, seconds, rng)
        sound = soxr.resample(sound, STUDIO_RATE, RATE)[:count]
        sound = _add_effects(sound, rng, sustains=sustains, wet=wet)
        log_gain = rng.normal(-0.3 if is_drums else 0, 0.17)
        sounds[number, : len(sound)] = sound * 10**log_gain
    hiss = rng.standard_normal(count, np.float32) * 10 ** rng.uniform(-3.5, -1.3)
    score = assemble(parts, written)
    onsets = np.array([played_starts[part, pitch, start] for part, pitch, start, _, _ in score.notes.tolist()])
    return Performance(score, onsets, sounds, hiss)
