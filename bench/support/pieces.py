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
from training.synthesis.compose import Note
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


@dataclass(frozen=True)
class Piece:
    written: Score
    played: Score
    """The same notes in the same order, at their true times."""
    parts: Array
    """(parts, samples) at RATE."""


def _notes(rng: Generator, names: list[str], beats: int) -> list[RawNote]:
    voices = four_voices(rng, beats)
    lines = dict(zip(names, voices))
    if "piano" in names:
        upper = [[note for note in voices[voice] if note[0] % 1 == 0] for voice in (1, 2)]
        broken = [(b + half / 2, 0.5, p + 12 * half) for half, voice in enumerate(upper) for b, _, p in voice]
        lines = {names[0]: voices[0], names[1]: voices[2], "piano": broken + upper[1][::2] + voices[3]}
        lines["drums"] = [(b / 2, 0.1, d) for b in range(2 * beats) for d in (51, *{0: [36], 2: [38]}.get(b % 4, []))]
    return [
        (part, pitch, beat, beat + length, 85) for part, name in enumerate(names) for beat, length, pitch in lines[name]
    ]


def compose(seed: int, ensemble: dict[str, int], beats: int = 24, font: Path | None = None) -> Piece:
    rng, names = np.random.default_rng(seed), list(ensemble)
    parts = [Part(name, program, name == "drums") for name, program in ensemble.items()]
    written = assemble(parts, _notes(rng, names, beats))
    lengths = rng.uniform(0.55, 0.9) * np.exp(0.1 * effects.wander(rng, beats + 1, beats // 3))
    lengths[7::8] *= 1 if "piano" in names else rng.uniform(1.5, 2.5)  # fermatas
    clock = 0.5 + np.concatenate([[0], np.cumsum(lengths)])
    played = written.notes.copy()
    for number, name in enumerate(names):
        own = played["part"] == number
        slips = rng.normal(0, 0.012 if name in ("piano", "drums") else 0.03, 2 * len(clock))
        for field in ("start", "end"):
            beat = written.notes[field][own]
            played[field][own] = np.interp(beat, np.arange(len(clock)), clock) + slips[np.rint(2 * beat).astype(int)]
    played["end"] -= np.where(written.notes["end"] % 8 == 0, 0.25, 0.01)  # breaths
    played["end"] = np.maximum(played["end"], played["start"] + 0.05)
    seconds, font, sounds = clock[-1] + 0.5, font or (HELD_OUT_FONT, FLUID, MUSESCORE)[seed % 3], []
    for number, part in enumerate(parts):
        own = played[played["part"] == number]
        notes = []
        for _, pitch, start, end, _ in own.tolist():
            early = 0 if part.percussion else speaking_time(font, part.program, int(pitch))
            notes.append(Note(start - early, end - start, int(pitch), int(rng.integers(70, 105))))
        sound = instruments.play_font(notes, seconds, font, instruments.DRUM_BANK * part.percussion, part.program)
        if part.name not in ("piano", "drums"):
            drift = np.cumsum(0.004 * effects.wander(rng, len(sound), 2 * beats))
            sound = signal.resample_poly(sound, 2, 1)[
                np.clip(2 * (np.arange(len(sound)) + drift), 0, 2 * len(sound) - 1).astype(int)
            ]
            sound = sound * np.exp(0.2 * effects.wander(rng, len(sound), 2 * beats))
        sound = effects.colour(sound, instruments.STUDIO_RATE, rng, decibels=3, wet=0.25)
        sounds.append(
            0.04
            * 10 ** rng.normal(-0.3 * part.percussion, 0.08)
            * effects.normalised(soxr.resample(sound, instruments.STUDIO_RATE, RATE))
        )
    return Piece(written, Score(written.parts, played), np.stack(sounds).astype(np.float32))


@cache
def pieces(kind: str, *, unheard: bool = False) -> list[Piece]:
    """Return six "quartets" or six "trios" on three sound fonts, or only on the one that no network has heard."""
    path, font = (WORK / f"{kind}-unheard.pickle", HELD_OUT_FONT) if unheard else (WORK / f"{kind}.pickle", None)
    if not path.exists():
        ensembles = {"quartets": QUARTETS, "trios": TRIOS}[kind]
        WORK.mkdir(parents=True, exist_ok=True)
        made = [compose(seed + 30 * len(kind), ensembles[seed // 2], font=font) for seed in range(6)]
        path.write_bytes(pickle.dumps(made))
    return pickle.loads(path.read_bytes())


def si_sdr(estimate: Array, source: Array) -> float:
    """Return the scale-invariant signal-to-distortion ratio in dB, as in equation 5 of Woodruff's paper."""
    estimate, source = estimate.astype(float), source.astype(float)
    shared = (estimate @ source) ** 2 / (source @ source)
    return float(10 * np.log10((shared + 1e-12) / (estimate @ estimate - shared + 1e-9)))
