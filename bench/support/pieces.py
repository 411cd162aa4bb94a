"""Rendered chamber pieces with true parts and onsets, for choosing and measuring alignment and separation.

They are played on sound fonts, from which no instrument print is made.
"""

import pickle
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator
from scipy import signal

from timbrel.dsp.arrays import Array
from timbrel.dsp.scores.model import Part, RawNote, Score, assemble
from training.sources.paths import FLUID, HELD_OUT_FONT, MUSESCORE, WORK
from training.synthesis import effects, instruments
from training.synthesis.notes import MidiNote
from training.synthesis.performances import four_voices, speaking_time

RATE = 44100
QUARTETS = [
    {"violin": 40, "clarinet": 71, "saxophone": 66, "bassoon": 70},
    {"flute": 73, "oboe": 68, "horn": 60, "cello": 42},
    {"trumpet": 56, "violin": 40, "viola": 41, "trombone": 57},
]
TRIOS = [
    {"violin": 40, "cello": 42, "piano": 0},
    {"saxophone": 65, "piano": 0, "drums": 0},
    {"clarinet": 71, "horn": 60, "piano": 0},
]
_FONTS = (HELD_OUT_FONT, FLUID, MUSESCORE)
_STRUCK = ("piano", "drums")
# General MIDI drums.
_KICK = 36
_SNARE = 38
_RIDE = 51

_Line = list[tuple[float, float, int]]
"""Notes as (beat, length in beats, pitch)."""


@dataclass(frozen=True)
class RenderedPiece:
    written: Score
    played: Score
    """The same notes in the same order, at their true times."""
    parts: Array
    """(parts, samples) at RATE."""


def _piano_line(voices: list[_Line]) -> _Line:
    """Break the two middle voices into quavers, over the bass and every other note of the tenor."""
    alto = [note for note in voices[1] if note[0] % 1 == 0]
    tenor = [note for note in voices[2] if note[0] % 1 == 0]
    on_the_beat = [(beat, 0.5, pitch) for beat, _, pitch in alto]
    off_the_beat = [(beat + 0.5, 0.5, pitch + 12) for beat, _, pitch in tenor]
    return on_the_beat + off_the_beat + tenor[::2] + voices[3]


def _drum_line(beats: int) -> _Line:
    """Play the ride cymbal in quavers, and the kick and the snare in turn on the beats."""
    line = []
    for quaver in range(2 * beats):
        line.append((quaver / 2, 0.1, _RIDE))
        if quaver % 4 == 0:
            line.append((quaver / 2, 0.1, _KICK))
        elif quaver % 4 == 2:
            line.append((quaver / 2, 0.1, _SNARE))
    return line


def _write_notes(rng: Generator, names: list[str], beats: int) -> list[RawNote]:
    """Write a chorale for the named parts, with times in beats."""
    voices = four_voices(rng, beats)
    if "piano" in names:
        lines = {names[0]: voices[0], names[1]: voices[2]}
        lines["piano"] = _piano_line(voices)
        lines["drums"] = _drum_line(beats)
    else:
        lines = dict(zip(names, voices))
    notes = []
    for part, name in enumerate(names):
        notes += [(part, pitch, beat, beat + length, 85) for beat, length, pitch in lines[name]]
    return notes


def _beat_times(rng: Generator, beats: int, *, fermatas: bool) -> Array:
    """Return the seconds (beats + 2,) at which the beats fall, at a tempo that wanders."""
    lengths = rng.uniform(0.55, 0.9) * np.exp(0.1 * effects.wander(rng, beats + 1, beats // 3))
    if fermatas:
        lengths[7::8] *= rng.uniform(1.5, 2.5)
    return 0.5 + np.concatenate([[0], np.cumsum(lengths)])


def _played_notes(rng: Generator, written: Score, names: list[str], beat_times: Array) -> Array:
    """Return the notes in seconds, with each player a little early or late on each quaver."""
    played = written.notes.copy()
    for part, name in enumerate(names):
        in_part = played["part"] == part
        spread = 0.012 if name in _STRUCK else 0.03
        asynchronies = rng.normal(0, spread, 2 * len(beat_times))
        for field in ("start", "end"):
            beats = written.notes[field][in_part]
            quavers = np.rint(2 * beats).astype(int)
            played[field][in_part] = np.interp(beats, np.arange(len(beat_times)), beat_times) + asynchronies[quavers]
    played["end"] -= np.where(written.notes["end"] % 8 == 0, 0.25, 0.01)  # breaths
    played["end"] = np.maximum(played["end"], played["start"] + 0.05)
    return played


def _with_drift(rng: Generator, sound: Array, beats: int) -> Array:
    """Let the pitch and the level wander, as a wind or string player's do."""
    drift = np.cumsum(0.004 * effects.wander(rng, len(sound), 2 * beats))
    oversampled = signal.resample_poly(sound, 2, 1)
    indexes = np.clip(2 * (np.arange(len(sound)) + drift), 0, len(oversampled) - 1).astype(int)
    return oversampled[indexes] * np.exp(0.2 * effects.wander(rng, len(sound), 2 * beats))


def _render_part(rng: Generator, part: Part, notes: Array, font: Path, seconds: float, beats: int) -> Array:
    """Play one part's `notes`, in seconds, on a sound font: mono at RATE."""
    midi_notes = []
    for _, pitch, start, end, _ in notes.tolist():
        early = 0 if part.percussion else speaking_time(font, part.program, int(pitch))
        velocity = int(rng.integers(70, 105))
        midi_notes.append(MidiNote(start - early, end - start, int(pitch), velocity))
    bank = instruments.DRUM_BANK if part.percussion else 0
    sound = instruments.play_font(midi_notes, seconds, font, bank, part.program)
    if part.name not in _STRUCK:
        sound = _with_drift(rng, sound, beats)
    sound = effects.colour(sound, instruments.STUDIO_RATE, rng, decibels=3, wet=0.25)
    mean_log_gain = -0.3 if part.percussion else 0
    gain = 0.04 * 10 ** rng.normal(mean_log_gain, 0.08)
    return gain * effects.normalised(soxr.resample(sound, instruments.STUDIO_RATE, RATE))


def compose(seed: int, ensemble: dict[str, int], beats: int = 24, font: Path | None = None) -> RenderedPiece:
    """Write and render a piece for an `ensemble` of {name: MIDI program}. Without a `font`, the seed picks one."""
    rng = np.random.default_rng(seed)
    names = list(ensemble)
    parts = [Part(name, program, name == "drums") for name, program in ensemble.items()]
    written = assemble(parts, _write_notes(rng, names, beats))
    beat_times = _beat_times(rng, beats, fermatas="piano" not in names)
    played = _played_notes(rng, written, names, beat_times)

    seconds = beat_times[-1] + 0.5
    font = font or _FONTS[seed % len(_FONTS)]
    sounds = []
    for number, part in enumerate(parts):
        notes = played[played["part"] == number]
        sounds.append(_render_part(rng, part, notes, font, seconds, beats))
    return RenderedPiece(written, Score(written.parts, played), np.stack(sounds).astype(np.float32))


@cache
def pieces(kind: str, *, held_out: bool = False) -> list[RenderedPiece]:
    """Return six "quartets" or six "trios" on three sound fonts, or only on the one that no network was trained on."""
    path = WORK / (f"{kind}-unheard.pickle" if held_out else f"{kind}.pickle")
    if not path.exists():
        font = HELD_OUT_FONT if held_out else None
        ensembles = {"quartets": QUARTETS, "trios": TRIOS}[kind]
        first_seed = 30 * len(kind)  # so that the two kinds are different music
        made = [compose(first_seed + number, ensembles[number // 2], font=font) for number in range(6)]
        WORK.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(made))
    return pickle.loads(path.read_bytes())


def si_sdr(estimate: Array, source: Array) -> float:
    """Return the scale-invariant signal-to-distortion ratio in dB, as in equation 5 of Woodruff's paper."""
    estimate = estimate.astype(float)
    source = source.astype(float)
    target_energy = (estimate @ source) ** 2 / (source @ source)
    distortion_energy = estimate @ estimate - target_energy
    return float(10 * np.log10((target_energy + 1e-12) / (distortion_energy + 1e-9)))
