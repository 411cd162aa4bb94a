"""Render the stems that training mixtures are made from."""

from functools import cache
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE

from ..sources.paths import GUITAR_SONGS, HELD_OUT_FONT, TRAINING, WORK, required
from ..sources.recordings import RealNote, label_row, samples, split_names
from . import choirs, drum_kits, effects, instruments
from .amsynth import play_preset
from .codec import through_opus
from .compose import SECONDS, Passage
from .instruments import DRUM_BANK, STUDIO_RATE
from .notes import MidiNote, pick
from .pipes import play_pipes
from .stem_kinds import PRESETS_PER_BANK, STEM_KINDS
from .synthesizer import play_synthesizer

SAMPLES = SECONDS * RATE
STORED_LEVEL = 1500  # root mean square in 16 bits, leaving room for drum peaks
OPUS_SHARE = 0.3
SLOTS = [name for name, kind in STEM_KINDS.items() for _ in range(kind.copies)]
"""The kind of each stem of a passage, in the order in which they are stored."""

# The share of each kind's stems that are cut from real performances.
_RECORDED_SHARES = {
    "voice": 1,
    "choir": 0.4,
    "drums": 0.12,
    "electric bass": 0.15,
    "electric guitar": 0.2,
    "acoustic guitar": 0.06,
    "overdriven guitar": 0.25,
}
_SECTIONS = {
    "strings": ("cello", "viola", "violin", "violin"),
    "brass": ("trombone", "french horn", "trumpet", "trumpet"),
    "woodwinds": ("bassoon", "clarinet", "clarinet", "flute"),
}
_SECTION_REGISTERS = (range(55), range(55, 62), range(62, 72), range(72, 128))
_DRUM_RENDERERS = {
    "drums": drum_kits.play_kit,
    "swing drums": drum_kits.play_kit,
    "machine": drum_kits.play_drum_machine,
    "hand drums": drum_kits.play_hand_drums,
}
# These match any kind whose name contains them.
_WITHOUT_VIBRATO = ("organ", "accordion", "clarinet", "horn", "tuba")
_WITH_STUDIO_EFFECTS = ("voice", "electric", "overdriven", "synthesizer")
_ALWAYS_IN_A_HALL = ("pipe organ", "choir")


@cache
def kind_labels(name: str) -> Array:
    kind = STEM_KINDS[name]
    return label_row(split_names(kind.labels), unclear=split_names(kind.unclear))


def slot_labels() -> Array:
    """Return the labels (slots, labels) of the stems of any passage."""
    return np.stack([kind_labels(name) for name in SLOTS])


def _is_training(fonts: list[Path]) -> bool:
    """Held-out stems use their own sound font, and no recording or kit of training's, but for voice and woodwinds."""
    return HELD_OUT_FONT not in fonts


def _recordings(name: str) -> list[Path]:
    if name == "overdriven guitar":
        return sorted(GUITAR_SONGS.glob("*/guitar.ogg"))
    folder = name.replace(" ", "-")
    pattern = "*" if name == "voice" else "mdb-*"
    return sorted(TRAINING.glob(f"stems/{folder}/{pattern}"))


def _recorded_excerpt(name: str, rng: Generator) -> Array:
    """Cut an excerpt that is not a rest from a real performance, and change its speed."""
    whole = samples(pick(rng, _recordings(name)), STUDIO_RATE)
    speed = 2 ** rng.uniform(-0.25, 0.25)
    count = int((SECONDS + 0.1) * STUDIO_RATE * speed)
    if len(whole) <= count:
        whole = np.tile(whole, count // len(whole) + 1)
    starts = rng.integers(len(whole) - count, size=8)
    cuts = [whole[start : start + count] for start in starts]
    loud_cuts = (cut for cut in cuts if cut.std() > 0.5 * whole.std())
    cut = next(loud_cuts, max(cuts, key=np.std))
    return soxr.resample(cut, STUDIO_RATE * speed, STUDIO_RATE, "LQ")


def _noise(rng: Generator) -> Array:
    count = SECONDS * STUDIO_RATE
    noise = rng.standard_normal(count)
    log_gain = rng.random() * effects.wander(rng, count, 9)
    return noise * np.exp(log_gain)


def _drums(name: str, passage: Passage, fonts: list[Path], rng: Generator) -> Array:
    notes = passage.part("swing" if name == "swing drums" else "drums", 0, 0)
    if rng.random() < 0.7 and _is_training(fonts):
        return _DRUM_RENDERERS[name](notes, SECONDS, rng)
    if name == "hand drums":
        notes = [note._replace(pitch=60 + note.pitch % 7) for note in notes]  # bongos, congas and timbales
    font = pick(rng, fonts)
    program = pick(rng, STEM_KINDS[name].presets)
    return instruments.play_font(notes, SECONDS, font, DRUM_BANK, program)


def _section(name: str, notes: list[MidiNote], seconds: float, rng: Generator) -> Array:
    """Share a part among real instruments by register, two to each."""
    sound = np.zeros(int(seconds * STUDIO_RATE), np.float32)
    for instrument, register in zip(_SECTIONS[name], _SECTION_REGISTERS):
        part = [note for note in notes if note.pitch in register]
        for _ in range(2):
            note_set = pick(rng, instruments.note_sets(instrument))
            played = instruments.play_notes(part, seconds, note_set, rng, sustains=True)
            sound += effects.chorus(played, STUDIO_RATE, rng)
    return sound


def _pick_note_set(name: str, rng: Generator) -> list[RealNote]:
    """Draw a set of real notes for a kind of stem, preferring the larger ones."""
    sets = instruments.note_sets(STEM_KINDS[name].labels)
    if name in ("bowed bass", "double bass"):
        is_plucked = name == "double bass"
        sets = [notes for notes in sets if ("pizz" in notes[0].kind) == is_plucked]
    weights = np.sqrt([len(notes) for notes in sets])
    return sets[rng.choice(len(sets), p=weights / weights.sum())]


def _pitched(name: str, passage: Passage, fonts: list[Path], rng: Generator) -> Array:
    kind = STEM_KINDS[name]
    training = _is_training(fonts)
    role = pick(rng, kind.roles.split())
    low = kind.low
    high = kind.high
    note_set = None
    if training and rng.random() < kind.real_share:
        note_set = _pick_note_set(name, rng)
        recorded_pitches = [note.pitch for note in note_set]
        low = max(low, min(recorded_pitches) - 2)
        high = min(high, max(recorded_pitches) + 2)
        high = max(high, low + 12)
    if role == "riff":
        high = low + 26

    # Playing lower and slower, then speeding up, keeps the music but changes the instrument's body.
    shift = pick(rng, (-2, -1, -1, 0, 0, 0, 1, 1, 2)) if training else 0
    semitones = shift + passage.tuning + rng.normal(0, 0.04)
    speed = 2 ** (semitones / 12)
    part = passage.part(role, low, high)
    notes = [MidiNote(note.start * speed, note.length * speed, note.pitch - shift, note.velocity) for note in part]
    seconds = (SECONDS + 0.1) * speed

    if note_set:
        sound = instruments.play_notes(notes, seconds, note_set, rng, sustains=kind.sustains)
    elif training and name == "pipe organ" and rng.random() < 0.6:
        sound = play_pipes(notes, seconds, rng)
    elif training and name == "choir" and rng.random() < 0.5:
        sound = choirs.sampled_choir(notes, seconds, rng)
    elif name == "woodwinds" or (training and name in _SECTIONS and rng.random() < 0.5):
        sound = _section(name, notes, seconds, rng)
    elif training and name in ("synthesizer", "synth bass") and rng.random() < 0.8:
        play = pick(rng, (play_synthesizer, play_preset, play_preset))
        sound = play(notes, seconds, rng, role=role)
    else:
        font = pick(rng, fonts)
        bank, program = divmod(pick(rng, kind.presets), PRESETS_PER_BANK)
        sound = instruments.play_font(notes, seconds, font, bank, program)
    sound = _add_expression(sound, name, role, rng)
    return soxr.resample(sound.astype(np.float32), STUDIO_RATE * speed, STUDIO_RATE, "LQ")


def _add_expression(sound: Array, name: str, role: str, rng: Generator) -> Array:
    """Add vibrato, swells and overdrive, where the instrument has them."""
    sustains = STEM_KINDS[name].sustains
    is_overdriven = name == "overdriven guitar"
    has_vibrato = (sustains or is_overdriven) and not any(word in name for word in _WITHOUT_VIBRATO)
    if role == "melody" and has_vibrato and rng.random() < 0.5:
        sound = effects.vibrato(sound, STUDIO_RATE, rng)
    if sustains:
        sound = sound * np.exp(0.25 * effects.wander(rng, len(sound), 16))
    if is_overdriven:
        sound = effects.amplifier(sound, STUDIO_RATE, rng, drive=np.exp(rng.uniform(0, 3.3)))
    return sound


def _add_production(sound: Array, name: str, passage: Passage, rng: Generator) -> Array:
    """Add studio effects, an equaliser and a room to a sound at RATE."""
    kind = STEM_KINDS[name]
    has_effects = any(word in name for word in _WITH_STUDIO_EFFECTS) or name == "organ"
    if has_effects and rng.random() < 0.25:
        sound = effects.chorus(sound, RATE, rng, voices=pick(rng, (1, 1, 3)))
    if has_effects and "bass" not in name and rng.random() < 0.2:
        sound = effects.echo(sound, RATE, rng)
    if (has_effects or kind.roles == "drums") and rng.random() < 0.4:
        sound = effects.compress(sound, RATE, rng)

    if name in _ALWAYS_IN_A_HALL:
        dry_probability = 0.0
    elif kind.roles == "bass":
        dry_probability = 0.75
    elif passage.unison:
        dry_probability = 0.6
    else:
        dry_probability = 0.25
    wet = 0 if rng.random() < dry_probability else rng.uniform(0.1, 1.1)

    if name == "noise":
        decibels = 12
    elif has_effects or not kind.sustains:
        decibels = 4.5
    else:
        decibels = 3
    return effects.colour(sound, RATE, rng, decibels=decibels, wet=wet)


def render(name: str, passage: Passage, fonts: list[Path], rng: Generator) -> Array:
    """Return one stem (SAMPLES,) of the kind `name`, at RATE and with a root mean square of 1."""
    may_be_recorded = _is_training(fonts) or name == "voice"
    if may_be_recorded and rng.random() < _RECORDED_SHARES.get(name, 0):
        sound = choirs.recorded_choir(rng) if name == "choir" else _recorded_excerpt(name, rng)
    elif name == "noise" and rng.random() < 0.5:
        sound = _noise(rng)
    elif STEM_KINDS[name].roles == "drums":
        sound = _drums(name, passage, fonts, rng)
    else:
        sound = _pitched(name, passage, fonts, rng)
    sound = soxr.resample(sound.astype(np.float32), STUDIO_RATE, RATE)[:SAMPLES]
    sound = _add_production(sound, name, passage, rng)
    if rng.random() < OPUS_SHARE:
        sound = through_opus(sound, rng)
    return effects.normalised(sound)


def stems_path(split: str) -> Path:
    """Return where the stems of "training" or "held-out" are stored."""
    return WORK / f"stems-{split}.npy"


def load(split: str) -> Array:
    """Memory-map the rendered stems (passages, slots, SAMPLES) of "training" or "held-out"."""
    return np.load(required(stems_path(split), "run `python -m training.render_stems`"), mmap_mode="r")
