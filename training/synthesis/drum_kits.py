"""Play drum parts on sampled kits, hand drums and a drum machine. All return mono (samples,) at STUDIO_RATE."""

import re
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import signal

from timbrel.dsp.arrays import Array

from ..sources.paths import DRUM_KITS, TRAINING
from .drum_patterns import CLAP, CRASH, ELECTRIC_SNARE, HAT, KICK, OPEN_HAT, PEDAL_HAT, RIDE, SNARE, STICK, TOMS
from .instruments import STUDIO_RATE, apply_envelope, mix_notes, retuned_sample
from .notes import MidiNote, pick

_HAND_DRUM_PATTERN = "Djembe|Bongo|Cajon|Kenkeni|Dunun|Conga"
_FILE_NAME_PATTERNS = {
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
# The General MIDI drums that have no sound of their own here, and the drum that stands in for each.
_SUBSTITUTES = {35: KICK, ELECTRIC_SNARE: SNARE, PEDAL_HAT: HAT, 52: CRASH, 53: RIDE, 55: CRASH, 57: CRASH, 59: RIDE}
_SUBSTITUTES |= dict.fromkeys((43, 45, 47, 48, 50), TOMS[0])


@cache
def _kits() -> list[dict[int, list[Path]]]:
    """Return the sample files of each kit by drum. Only kits with a kick and a snare count."""
    recorded_hits = list(TRAINING.glob("stems/drums/hit-*"))
    listings = [recorded_hits, recorded_hits]  # twice, to be drawn twice as often
    listings += [list(folder.iterdir()) for folder in sorted(DRUM_KITS.iterdir())]
    kits = []
    for listing in listings:
        files = sorted(path for path in listing if path.suffix in (".wav", ".flac", ".aiff", ".ogg"))
        kit = {}
        for drum, pattern in _FILE_NAME_PATTERNS.items():
            kit[drum] = [path for path in files if re.search(pattern, path.name, re.IGNORECASE)]
        if kit[KICK] and kit[SNARE]:
            kits.append(kit)
    return kits


def _mix_hits(notes: list[MidiNote], seconds: float, hits: dict[int, Array], fallback: Array) -> Array:
    def hit(note: MidiNote) -> Array:
        drum = _SUBSTITUTES.get(note.pitch, note.pitch)
        return hits.get(drum, fallback)

    return mix_notes(notes, seconds, hit)


def play_kit(notes: list[MidiNote], seconds: float, rng: Generator) -> Array:
    """Play sampled drums, borrowing from other kits what one lacks."""
    kit = pick(rng, _kits())
    hits = {}
    for drum in _FILE_NAME_PATTERNS:
        if kit[drum] and rng.random() < 0.8:
            files = kit[drum]
        else:
            files = pick(rng, [other[drum] for other in _kits() if other[drum]])
        is_loud = drum in (KICK, SNARE, CLAP, TOMS[0])
        level = rng.uniform(0.5, 1.2) if is_loud else rng.uniform(0.1, 0.5)
        hit = retuned_sample(pick(rng, files), semitones=int(rng.integers(-2, 3)))
        hit = hit / np.abs(hit).max() * level
        hits[drum] = apply_envelope(hit, length=pick(rng, (0.15, 2, 2)), attack=0, release=0.1)
    return _mix_hits(notes, seconds, hits, fallback=hits[HAT])


def play_hand_drums(notes: list[MidiNote], seconds: float, rng: Generator) -> Array:
    """Play five random samples of hand drums."""
    files = sorted(path for path in DRUM_KITS.glob("*/*.wav") if re.search(_HAND_DRUM_PATTERN, path.name))
    hits = [retuned_sample(pick(rng, files), semitones=int(rng.integers(-3, 5))) for _ in range(5)]
    return mix_notes(notes, seconds, lambda note: hits[note.pitch % len(hits)])


def play_drum_machine(notes: list[MidiNote], seconds: float, rng: Generator) -> Array:
    """Play falling sines and filtered noise."""
    time = np.arange(STUDIO_RATE * 3 // 4) / STUDIO_RATE

    def falling_sine(hertz: float, decay: float) -> Array:
        sweep = rng.uniform(1, 6) * np.exp(-time / rng.uniform(0.004, 0.03))
        frequency = hertz * (1 + sweep)
        phase = 2 * np.pi * np.cumsum(frequency) / STUDIO_RATE
        return np.sin(phase) * np.exp(-time / decay)

    def noise_burst(cutoff: float, decay: float) -> Array:
        high_pass = signal.butter(2, cutoff, "high", fs=STUDIO_RATE, output="sos")
        noise = signal.sosfilt(high_pass, rng.normal(size=len(time)))
        return noise * np.exp(-time / decay)

    snare = 0.4 * noise_burst(rng.uniform(400, 2000), rng.uniform(0.02, 0.12))
    snare += rng.random() * falling_sine(rng.uniform(150, 260), 0.04)
    hits = {
        KICK: falling_sine(rng.uniform(40, 70), rng.uniform(0.04, 0.25)),
        SNARE: snare,
        CLAP: snare,
        STICK: snare / 2,
        TOMS[0]: falling_sine(110, 0.12),
        OPEN_HAT: 0.12 * noise_burst(5000, 0.12),
        CRASH: 0.15 * noise_burst(3000, 0.25),
    }
    hat = rng.uniform(0.08, 0.3) * noise_burst(rng.uniform(4000, 7000), rng.uniform(0.008, 0.03))
    return _mix_hits(notes, seconds, hits, fallback=hat)
