"""Turn notes into sound: sound fonts, real notes, a synthesizer and drum kits."""

import re
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path

import fluidsynth
import numpy as np
import soxr
from numpy.random import Generator
from scipy import signal

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE

from ..sources.paths import DRUM_KITS, TRAINING
from ..sources.recordings import RealNote, real_notes, samples
from .compose import CLAP, CRASH, HAT, KICK, OPEN_HAT, RIDE, SNARE, STICK, TOMS, Note, pick

STUDIO_RATE = 2 * RATE  # room for distortion and vibrato before the final resampling
DRUM_BANK = 128
_KIT_WORDS = {
    KICK: "kick|bd|bassdrum",
    SNARE: "snare|sn\\d|sd_|sd\\d",
    HAT: "closed|hat.*cl|chh|hh_|hc_|closehi|hat-light",
    OPEN_HAT: "open|hat.*op|ohh|ho_",
    RIDE: "ride|rd_|rc_",
    CRASH: "crash|cra_|cc_",
    TOMS[0]: "tom|tm_|t\\d_",
    CLAP: "clap",
    STICK: "stick|rim",
}
_SAME_DRUM = {35: KICK, 40: SNARE, 44: HAT, 52: CRASH, 53: RIDE, 55: CRASH, 57: CRASH, 59: RIDE}
_SAME_DRUM |= dict.fromkeys((43, 45, 47, 48, 50), TOMS[0])


@cache
def _synth(font: Path) -> tuple[fluidsynth.Synth, int]:
    synth = fluidsynth.Synth(0.6, STUDIO_RATE, **{"synth.reverb.active": 0, "synth.chorus.active": 0})
    return synth, synth.sfload(str(font))


def play_font(notes: list[Note], seconds: float, font: Path, bank: int, program: int) -> Array:
    """Return mono float32 at STUDIO_RATE. A bank that the font lacks falls back to the plain one."""
    synth, number = _synth(font)
    if not synth.sfpreset_name(number, bank, program):
        bank, program = (bank, 0) if bank == DRUM_BANK else (0, program)
    synth.all_sounds_off(0)
    synth.get_samples(256)
    synth.program_select(0, number, bank, program)
    events = [(note.start, note.velocity, note.pitch) for note in notes]
    for note in notes:
        again = [other.start for other in notes if other.pitch == note.pitch and other.start > note.start]
        events.append((min([note.start + note.length, *again]), 0, note.pitch))
    sound, done = np.zeros(int(seconds * STUDIO_RATE), np.float32), 0
    for time, velocity, pitch in [*sorted(events), (seconds, 0, 0)]:
        until = min(int(time * STUDIO_RATE), len(sound))
        if until > done:
            stereo = synth.get_samples(until - done)
            sound[done:until] = stereo[::2].astype(np.float32) + stereo[1::2]
            done = until
        synth.noteon(0, pitch, velocity)
    return sound / 65536


def _place(notes: list[Note], seconds: float, voice: Callable[[Note], Array]) -> Array:
    sound = np.zeros(int(seconds * STUDIO_RATE), np.float32)
    for note in notes:
        room = sound[int(note.start * STUDIO_RATE) :]
        tone = voice(note)[: len(room)]
        room[: len(tone)] += tone * np.float32((note.velocity / 100) ** 1.5)
    return sound


def _shaped(tone: Array, length: float, attack: float, release: float) -> Array:
    tone = tone[: int((length + release) * STUDIO_RATE)].copy()
    rise, fall = (min(len(tone), max(1, int(seconds * STUDIO_RATE))) for seconds in (attack, release))
    tone[:rise] *= np.linspace(0, 1, rise, dtype=np.float32)
    tone[-fall:] *= np.linspace(1, 0, fall, dtype=np.float32) ** 2
    return tone


@lru_cache(2000)
def _retuned(path: Path, semitones: float) -> Array:
    tone = samples(path, STUDIO_RATE)
    tone = tone[max(0, int(np.argmax(np.abs(tone) > 0.03 * np.abs(tone).max())) - 60) :]
    tone = soxr.resample(tone, STUDIO_RATE * 2 ** (semitones / 12), STUDIO_RATE, "LQ")
    return tone / (tone[: STUDIO_RATE // 2].std() + 1e-9)


@cache
def note_sets(instrument: str) -> list[list[RealNote]]:
    """Group an instrument's real notes by player."""
    sets: dict[tuple[str, str], list[RealNote]] = {}
    for note in real_notes():
        if note.instrument == instrument:
            sets.setdefault((note.collection, note.kind), []).append(note)
    return list(sets.values())


def real_voice(player: list[RealNote], rng: Generator, *, sustains: bool) -> Callable[[Note], Array]:
    """Return a function that sounds a note as one player would, retuned from a near real one."""
    pitches = np.array([note.pitch for note in player])
    release = rng.uniform(0.04, 0.15 if sustains else 0.4)
    slurred = rng.random() if sustains else 0

    def voice(note: Note) -> Array:
        source = player[np.argmin(np.abs(pitches - note.pitch) + rng.uniform(0, 2.2, len(pitches)))]
        tone = _retuned(source.path, note.pitch - source.pitch)
        if rng.random() < slurred and len(tone) > STUDIO_RATE:
            return _shaped(tone[int(rng.uniform(0.08, 0.4) * STUDIO_RATE) :], note.length, 0.025, release)
        return _shaped(tone, note.length, 0.001, release)

    return voice


def play_notes(notes: list[Note], seconds: float, player: list[RealNote], rng: Generator, *, sustains: bool) -> Array:
    return _place(notes, seconds, real_voice(player, rng, sustains=sustains))


def play_synthesizer(notes: list[Note], seconds: float, rng: Generator, *, role: str) -> Array:
    """Play detuned oscillators through a resonant filter that opens or closes, or a sine with a bent phase."""
    harmonics = np.arange(1, 200)
    shapes = [1 / harmonics, 1 / harmonics, harmonics % 2 / harmonics, harmonics % 2 / harmonics**2.0]
    shapes += [np.sin(harmonics * rng.uniform(0.3, 1.4)) / harmonics, rng.random(199) ** 3 / harmonics**0.7]
    shape = pick(rng, shapes)
    cutoff = np.exp(rng.uniform(*np.log((90, 1500) if role == "bass" else (500, 7000))))
    sweep, resonance, fall = rng.uniform(1, 6), pick(rng, (0, 0, 1.5, 5)), rng.uniform(0.04, 0.5)
    detunes = pick(rng, ((0,), (0,), (-1, 1), (-2, 0.1, 1.8))) * np.array(rng.uniform(0.001, 0.005))
    attack = rng.uniform(0.05, 0.6) if role == "pad" else 0.003
    release, decay = (
        rng.uniform(0.02, 0.5 if role == "pad" else 0.15),
        9 if role == "pad" else pick(rng, (0.15, 0.5, 9)),
    )
    wobble = rng.uniform(1, 7) if rng.random() < 0.2 else 0
    bend, ratio = (rng.uniform(0.5, 4), pick(rng, (1, 2, 3, 3.5))) if rng.random() < 0.15 else (0, 0)

    def voice(note: Note) -> Array:
        hertz = 440 * 2 ** ((note.pitch - 69) / 12)
        time = np.arange(int((min(note.length, 4) + release) * STUDIO_RATE), dtype=np.float32) / STUDIO_RATE
        brightness = 0.5 + 0.5 * np.sin(6.283 * wobble * time) if wobble else np.exp(-time / np.float32(fall))
        if bend:
            tone = np.sin(6.283 * hertz * time + bend * brightness * np.sin(6.283 * hertz * ratio * time))
        else:
            tables = []
            for corner in (cutoff, cutoff * sweep):
                place = harmonics * hertz / max(corner, hertz)
                gain = (1 + resonance * np.exp(-((place - 1) ** 2) * 30)) / np.sqrt(1 + place**6)
                tables.append(np.fft.irfft(np.r_[0, 1j * shape * gain * (harmonics * hertz < 9000)], 16384) * 8192)
            tone = np.zeros_like(time)
            for detune in detunes:
                index = ((time * float(hertz * (1 + detune)) + rng.random()) * 16384).astype(np.int64) & 16383
                tone += tables[0][index] * (1 - brightness) + tables[1][index] * brightness
        return _shaped(tone * np.exp(-time / decay), note.length, attack, release)

    return _place(notes, seconds, voice)


@cache
def _kits() -> list[dict[int, list[Path]]]:
    folders = [[*TRAINING.glob("stems/drums/hit-*")]] * 2 + [[*kit.iterdir()] for kit in sorted(DRUM_KITS.iterdir())]
    kits = []
    for files in folders:
        sounds = sorted(path for path in files if path.suffix in (".wav", ".flac", ".aiff", ".ogg"))
        kit = {
            drum: [path for path in sounds if re.search(words, path.name, re.I)] for drum, words in _KIT_WORDS.items()
        }
        if kit[KICK] and kit[SNARE]:
            kits.append(kit)
    return kits


def play_kit(notes: list[Note], seconds: float, rng: Generator) -> Array:
    """Play sampled drums, borrowing from other kits what one lacks."""
    own, hits = pick(rng, _kits()), {}
    for drum in _KIT_WORDS:
        files = own[drum] if own[drum] and rng.random() < 0.8 else pick(rng, [k[drum] for k in _kits() if k[drum]])
        level = rng.uniform(0.5, 1.2) if drum in (KICK, SNARE, CLAP, TOMS[0]) else rng.uniform(0.1, 0.5)
        hit = _retuned(pick(rng, files), int(rng.integers(-2, 3)))
        hits[drum] = _shaped(hit / np.abs(hit).max() * level, pick(rng, (0.15, 2, 2)), 0, 0.1)
    return _place(notes, seconds, lambda note: hits.get(_SAME_DRUM.get(note.pitch, note.pitch), hits[HAT]))


def play_hand_drums(notes: list[Note], seconds: float, rng: Generator) -> Array:
    files = sorted(p for p in DRUM_KITS.glob("*/*.wav") if re.search("Djembe|Bongo|Cajon|Kenkeni|Dunun|Conga", p.name))
    hits = [_retuned(pick(rng, files), int(rng.integers(-3, 5))) for _ in range(5)]
    return _place(notes, seconds, lambda note: hits[note.pitch % 5])


def play_drum_machine(notes: list[Note], seconds: float, rng: Generator) -> Array:
    """Play falling sines and filtered noise."""
    time = np.arange(STUDIO_RATE * 3 // 4) / STUDIO_RATE

    def thump(hertz: float, decay: float) -> Array:
        frequency = hertz * (1 + rng.uniform(1, 6) * np.exp(-time / rng.uniform(0.004, 0.03)))
        return np.sin(2 * np.pi * np.cumsum(frequency) / STUDIO_RATE) * np.exp(-time / decay)

    def hiss(lowest: float, decay: float) -> Array:
        noise = signal.sosfilt(
            signal.butter(2, lowest, "high", fs=STUDIO_RATE, output="sos"), rng.normal(size=len(time))
        )
        return noise * np.exp(-time / decay)

    snare = 0.4 * hiss(rng.uniform(400, 2000), rng.uniform(0.02, 0.12))
    snare += rng.random() * thump(rng.uniform(150, 260), 0.04)
    hits = {KICK: thump(rng.uniform(40, 70), rng.uniform(0.04, 0.25)), SNARE: snare, CLAP: snare, STICK: snare / 2}
    hits |= {TOMS[0]: thump(110, 0.12), OPEN_HAT: 0.12 * hiss(5000, 0.12), CRASH: 0.15 * hiss(3000, 0.25)}
    hat = rng.uniform(0.08, 0.3) * hiss(rng.uniform(4000, 7000), rng.uniform(0.008, 0.03))
    return _place(notes, seconds, lambda note: hits.get(_SAME_DRUM.get(note.pitch, note.pitch), hat))
