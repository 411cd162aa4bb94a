"""Play notes on sound fonts and on recorded real notes. Sounds are mono (samples,) at STUDIO_RATE."""

from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path

import fluidsynth
import numpy as np
import soxr
from numpy.random import Generator

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE

from ..sources.recordings import RealNote, real_notes, samples
from .notes import MidiNote

STUDIO_RATE = 2 * RATE  # room for distortion and vibrato before the final resampling
DRUM_BANK = 128

Voice = Callable[[MidiNote], Array]
"""Gives the sound of one note, whatever its start and velocity."""


@cache
def _load_font(font: Path) -> tuple[fluidsynth.Synth, int]:
    synth = fluidsynth.Synth(0.6, STUDIO_RATE, **{"synth.reverb.active": 0, "synth.chorus.active": 0})
    return synth, synth.sfload(str(font))


def _midi_events(notes: list[MidiNote]) -> list[tuple[float, int, int]]:
    """Return (time, velocity, pitch) in order. Velocity 0 ends a note, at the latest when its pitch is played again."""
    events = [(note.start, note.velocity, note.pitch) for note in notes]
    for note in notes:
        repeats = [other.start for other in notes if other.pitch == note.pitch and other.start > note.start]
        end = min([note.start + note.length, *repeats])
        events.append((end, 0, note.pitch))
    return sorted(events)


def play_font(notes: list[MidiNote], seconds: float, font: Path, bank: int, program: int) -> Array:
    """Play on a sound font. A preset that it lacks falls back to bank 0, or for drums to the standard kit."""
    synth, font_id = _load_font(font)
    if not synth.sfpreset_name(font_id, bank, program):
        if bank == DRUM_BANK:
            program = 0
        else:
            bank = 0
    synth.all_sounds_off(0)
    synth.get_samples(256)  # discard what is left of the last call
    synth.program_select(0, font_id, bank, program)
    sound = np.zeros(int(seconds * STUDIO_RATE), np.float32)
    rendered = 0
    final_event = (seconds, 0, 0)
    for time, velocity, pitch in [*_midi_events(notes), final_event]:
        until = min(int(time * STUDIO_RATE), len(sound))
        if until > rendered:
            stereo = synth.get_samples(until - rendered)
            sound[rendered:until] = stereo[::2].astype(np.float32) + stereo[1::2]
            rendered = until
        synth.noteon(0, pitch, velocity)
    return sound / 65536  # two channels of 16 bits


def add_tone(sound: Array, tone: Array, first: int, velocity: int) -> None:
    """Add `tone` to `sound` in place from the sample `first`, as far as it fits."""
    rest = sound[first:]
    gain = np.float32((velocity / 100) ** 1.5)
    rest[: len(tone)] += tone[: len(rest)] * gain


def mix_notes(notes: list[MidiNote], seconds: float, voice: Voice) -> Array:
    sound = np.zeros(int(seconds * STUDIO_RATE), np.float32)
    for note in notes:
        add_tone(sound, voice(note), int(note.start * STUDIO_RATE), note.velocity)
    return sound


def apply_envelope(tone: Array, length: float, attack: float, release: float) -> Array:
    """Cut a copy to `length` plus `release`, and fade it in and out. All three times are in seconds."""
    tone = tone[: int((length + release) * STUDIO_RATE)].copy()
    rise = min(len(tone), max(1, int(attack * STUDIO_RATE)))
    fall = min(len(tone), max(1, int(release * STUDIO_RATE)))
    tone[:rise] *= np.linspace(0, 1, rise, dtype=np.float32)
    tone[-fall:] *= np.linspace(1, 0, fall, dtype=np.float32) ** 2
    return tone


@lru_cache(2000)
def retuned_sample(path: Path, semitones: float) -> Array:
    """Load a recording without its leading silence, transpose it, and normalise it by its first half second."""
    tone = samples(path, STUDIO_RATE)
    magnitude = np.abs(tone)
    onset = int(np.argmax(magnitude > 0.03 * magnitude.max()))
    tone = tone[max(0, onset - 60) :]
    tone = soxr.resample(tone, STUDIO_RATE * 2 ** (semitones / 12), STUDIO_RATE, "LQ")
    return tone / (tone[: STUDIO_RATE // 2].std() + 1e-9)


@cache
def note_sets(instrument: str) -> list[list[RealNote]]:
    """Group an instrument's real notes by collection and kind, so that a set sounds like one musician."""
    sets: dict[tuple[str, str], list[RealNote]] = {}
    for note in real_notes():
        if note.instrument == instrument:
            sets.setdefault((note.collection, note.kind), []).append(note)
    return list(sets.values())


def real_voice(note_set: list[RealNote], rng: Generator, *, sustains: bool) -> Voice:
    """Return a voice that makes each note by retuning a near one of `note_set`."""
    pitches = np.array([note.pitch for note in note_set])
    release = rng.uniform(0.04, 0.15 if sustains else 0.4)
    slur_probability = rng.random() if sustains else 0

    def voice(note: MidiNote) -> Array:
        distances = np.abs(pitches - note.pitch) + rng.uniform(0, 2.2, len(pitches))
        source = note_set[np.argmin(distances)]
        tone = retuned_sample(source.path, note.pitch - source.pitch)
        if rng.random() < slur_probability and len(tone) > STUDIO_RATE:
            recorded_attack = int(rng.uniform(0.08, 0.4) * STUDIO_RATE)
            return apply_envelope(tone[recorded_attack:], note.length, 0.025, release)
        return apply_envelope(tone, note.length, 0.001, release)

    return voice


def play_notes(
    notes: list[MidiNote], seconds: float, note_set: list[RealNote], rng: Generator, *, sustains: bool
) -> Array:
    """Play on a set of real notes."""
    return mix_notes(notes, seconds, real_voice(note_set, rng, sustains=sustains))
