"""The kinds of stem that training mixtures are made from, and how each is rendered."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE

from ..sources.paths import GUITAR_SONGS, HELD_OUT_FONT, TRAINING, WORK
from ..sources.recordings import label_row, samples
from . import effects, instruments
from .compose import SECONDS, Note, Passage, pick
from .instruments import DRUM_BANK, STUDIO_RATE

SAMPLES = SECONDS * RATE
STORED_LEVEL = 1500  # root mean square in 16 bits, leaving room for drum peaks


@dataclass(frozen=True)
class Sound:
    """One kind of stem: what it is labelled, what it plays, and on what."""

    tags: str
    presets: tuple[int, ...] = ()
    """General MIDI programs, plus 1000 times the bank."""
    low: int = 48
    high: int = 84
    roles: str = "melody"
    copies: int = 1
    real: float = 0.6
    """The share that is played on real notes."""
    unclear: str = ""
    sustains: bool = True


_KEYS, _GUITAR, _SECTION = (
    "two_hands two_hands stabs pad arpeggio melody",
    "strum strum arpeggio melody",
    "pad pad melody stabs",
)
# Sitar, harpsichord, mandolin, harmonium, xylophone, steel drums and bagpipes are left out, to measure `teach`.
SOUNDS = {
    "drums": Sound("drums", (0, 8, 16, 24, 25, 32, 40), roles="drums", copies=5),
    "machine": Sound("drums", (24, 25), roles="drums", copies=2),
    "hand drums": Sound("drums", (0,), roles="drums"),
    "voice": Sound("voice", (52, 53), 48, 79, "melody pad", copies=6),
    "piano": Sound("piano", (0, 0, 1, 3, 8000), 31, 96, _KEYS, copies=4, sustains=False),
    "electric piano": Sound("piano", (2, 4, 4, 5, 8004), 36, 88, _KEYS, real=0, unclear="synthesizer", sustains=False),
    "organ": Sound("organ", (16, 17, 18, 19, 19, 8016, 8017, 8019), 36, 90, "two_hands pad stabs melody", 2, 0.2),
    "accordion": Sound("accordion", (21, 23, 8021), 43, 88, "two_hands stabs melody melody", 2, 0.3),
    "synthesizer": Sound("synthesizer", (62, 63, *range(80, 104)), 45, 92, "pad stabs arpeggio melody", 5, 0),
    "synth strings": Sound("synthesizer", (50, 51, 8050), roles="pad", real=0, unclear="strings"),
    "synth bass": Sound("synthesizer,bass", (38, 39, 8038, 8039), 26, 50, "bass", 2, 0),
    "harp": Sound("harp", (46,), 36, 96, "arpeggio arpeggio two_hands", sustains=False),
    "banjo": Sound("banjo", (105,), 48, 84, "arpeggio arpeggio strum melody", sustains=False),
    "acoustic guitar": Sound("acoustic guitar", (24, 25, 25, 8025), 40, 79, _GUITAR, 4, sustains=False),
    "electric guitar": Sound(
        "electric guitar", (26, 27, 27, 28, 8028), 40, 84, _GUITAR + " stabs", 3, 0.5, sustains=False
    ),
    "overdriven guitar": Sound(
        "electric guitar", (27, 29, 30), 38, 82, "riff riff strum melody melody", 3, 0.45, sustains=False
    ),
    "electric bass": Sound("electric bass", (33, 33, 34, 35, 36, 37), 28, 55, "bass", 3, 0.5, sustains=False),
    "double bass": Sound("double bass", (32, 32, 43), 28, 55, "bass", 2, sustains=False),
    "violin": Sound("violin", (40, 40, 110, 20048, 25049), 55, 96, copies=2),
    "viola": Sound("viola", (41, 41, 41, 30048), 48, 81, real=0.3),
    "cello": Sound("cello", (42, 42, 42, 40048), 36, 76, "melody melody melody bass", 2),
    "strings": Sound("strings", (48, 48, 49, 49, 44, 45), 38, 92, _SECTION, 3, 0),
    "trumpet": Sound("trumpet", (56, 56, 56, 59), 54, 84, copies=2),
    "trombone": Sound("trombone", (57,), 38, 72),
    "french horn": Sound("french horn", (60,), 41, 77),
    "tuba": Sound("tuba", (58,), 28, 62, "bass melody"),
    "brass": Sound("brass", (61, 61, 8061), 45, 82, _SECTION + " stabs", 2, 0, "saxophone,woodwinds"),
    "flute": Sound("flute", (73, 73, 73, 72), 60, 96, copies=2),
    "oboe": Sound("oboe", (68,), 58, 89),
    "english horn": Sound("english horn", (69,), 52, 80, real=0.4),
    "clarinet": Sound("clarinet", (71,), 50, 89),
    "bass clarinet": Sound("bass clarinet", (71,), 36, 66, "melody melody bass", real=0.85),
    "bassoon": Sound("bassoon", (70,), 34, 72, "melody melody bass"),
    "saxophone": Sound("saxophone", (64, 65, 65, 66, 66, 67), 44, 82, copies=2),
    "marimba": Sound("marimba", (12,), 45, 93, "arpeggio melody stabs", sustains=False),
    "vibraphone": Sound("vibraphone", (11,), 53, 89, "arpeggio melody stabs", sustains=False),
    "other": Sound("", (8, 9, 10, 14, 15, 22, 22, 106, 108, 111), 55, 88, real=0, unclear="mallets", sustains=False),
    "timpani": Sound("", (47,), 38, 55, "bass", real=0, unclear="drums", sustains=False),
    "noise": Sound("", (122, 123, 126, 126), 55, 70, "pad", real=0),
}
SLOTS = [name for name, sound in SOUNDS.items() for _ in range(sound.copies)]
_SECTIONS = {
    "strings": ("cello", "viola", "violin", "violin"),
    "brass": ("trombone", "french horn", "trumpet", "trumpet"),
}


def slot_labels() -> Array:
    """Return the labels (slots, lanes) of the stems of any passage."""
    split = [[[n for n in names.split(",") if n] for names in (SOUNDS[s].tags, SOUNDS[s].unclear)] for s in SLOTS]
    return np.stack([label_row(present, unclear=unclear) for present, unclear in split])


def _recorded(name: str) -> tuple[list[Path], float]:
    """Return the real performances of a sound, and the share of its stems that they make."""
    if name == "overdriven guitar":
        return sorted(GUITAR_SONGS.glob("*/guitar.ogg")), 0.25
    shares = {"voice": 0.92, "drums": 0.12, "electric bass": 0.15, "electric guitar": 0.2, "acoustic guitar": 0.06}
    pattern = "*" if name == "voice" else "mdb-*"
    return sorted(TRAINING.glob(f"stems/{name.replace(' ', '-')}/{pattern}")), shares.get(name, 0)


def _excerpt(files: list[Path], rng: Generator) -> Array:
    whole, speed = samples(pick(rng, files), STUDIO_RATE), 2 ** rng.uniform(-0.25, 0.25)
    count = int((SECONDS + 0.1) * STUDIO_RATE * speed)
    whole = np.tile(whole, count // len(whole) + 1) if len(whole) <= count else whole
    cuts = [whole[start : start + count] for start in rng.integers(len(whole) - count, size=8)]
    cut = next((cut for cut in cuts if cut.std() > 0.5 * whole.std()), max(cuts, key=np.std))
    return soxr.resample(cut, STUDIO_RATE * speed, STUDIO_RATE, "LQ")


def _drums(name: str, passage: Passage, fonts: list[Path], rng: Generator) -> Array:
    notes, kind = passage.part("drums", 0, 0), rng.random()
    if HELD_OUT_FONT not in fonts and kind < 0.7:
        play = {
            "drums": instruments.play_kit,
            "machine": instruments.play_drum_machine,
            "hand drums": instruments.play_hand_drums,
        }
        return play[name](notes, SECONDS, rng)
    if name == "hand drums":
        notes = [note._replace(pitch=60 + note.pitch % 7) for note in notes]
    return instruments.play_font(notes, SECONDS, pick(rng, fonts), DRUM_BANK, pick(rng, SOUNDS[name].presets))


def _section(name: str, notes: list[Note], seconds: float, rng: Generator) -> Array:
    """Share a part among real players by register."""
    sound = np.zeros(int(seconds * STUDIO_RATE), np.float32)
    for instrument, low, high in zip(_SECTIONS[name], (0, 55, 62, 72), (55, 62, 72, 128)):
        own = [note for note in notes if low <= note.pitch < high]
        for _ in range(2):
            player = pick(rng, instruments.note_sets(instrument))
            sound += effects.chorus(instruments.play_notes(own, seconds, player, rng, sustains=True), STUDIO_RATE, rng)
    return sound


def _pitched(name: str, passage: Passage, fonts: list[Path], rng: Generator) -> Array:
    sound, training = SOUNDS[name], HELD_OUT_FONT not in fonts
    role, low, high = pick(rng, sound.roles.split()), sound.low, sound.high
    player = None
    if training and rng.random() < sound.real:
        sets = instruments.note_sets(sound.tags)
        weights = np.sqrt([len(notes) for notes in sets])
        player = sets[rng.choice(len(sets), p=weights / weights.sum())]
        low, high = max(low, min(n.pitch for n in player) - 2), min(high, max(n.pitch for n in player) + 2)
        high = max(high, low + 12)
    if role == "riff":
        high = low + 26
    # Playing lower and slower, then speeding up, keeps the music but changes the instrument's body.
    shift = pick(rng, (-2, -1, -1, 0, 0, 0, 1, 1, 2)) if training else 0
    speed = 2 ** ((shift + passage.tuning + rng.normal(0, 0.04)) / 12)
    notes = [
        Note(n.start * speed, n.length * speed, n.pitch - shift, n.velocity) for n in passage.part(role, low, high)
    ]
    seconds = (SECONDS + 0.1) * speed
    if player:
        played = instruments.play_notes(notes, seconds, player, rng, sustains=sound.sustains)
    elif training and name in _SECTIONS and rng.random() < 0.4:
        played = _section(name, notes, seconds, rng)
    elif training and name in ("synthesizer", "synth bass") and rng.random() < 0.6:
        played = instruments.play_synthesizer(notes, seconds, rng, role=role)
    else:
        played = instruments.play_font(notes, seconds, pick(rng, fonts), *divmod(pick(rng, sound.presets), 1000))
    steady = any(word in name for word in ("organ", "accordion", "clarinet", "horn", "tuba"))
    if role == "melody" and (sound.sustains or name == "overdriven guitar") and not steady and rng.random() < 0.5:
        played = effects.vibrato(played, STUDIO_RATE, rng)
    if sound.sustains:
        played = played * np.exp(0.25 * effects.wander(rng, len(played), 16))
    if name == "overdriven guitar":
        played = effects.amplifier(played, STUDIO_RATE, rng, np.exp(rng.uniform(0, 3.3)))
    return soxr.resample(played.astype(np.float32), STUDIO_RATE * speed, STUDIO_RATE, "LQ")


def render(name: str, passage: Passage, fonts: list[Path], rng: Generator) -> Array:
    """Return one produced stem (SAMPLES,) at RATE with a root mean square of 1."""
    files, share = _recorded(name)
    if HELD_OUT_FONT not in fonts and rng.random() < share:
        sound = _excerpt(files, rng)
    elif name == "noise" and rng.random() < 0.5:
        sound = rng.standard_normal(SECONDS * STUDIO_RATE) * np.exp(
            rng.random() * effects.wander(rng, SECONDS * STUDIO_RATE, 9)
        )
    else:
        sound = (_drums if SOUNDS[name].roles == "drums" else _pitched)(name, passage, fonts, rng)
    sound = soxr.resample(sound.astype(np.float32), STUDIO_RATE, RATE)[:SAMPLES]
    studio = any(word in name for word in ("voice", "electric", "overdriven", "synthesizer", "organ"))
    if studio and rng.random() < 0.25:
        sound = effects.chorus(sound, RATE, rng, pick(rng, (1, 1, 3)))
    if studio and "bass" not in name and rng.random() < 0.2:
        sound = effects.echo(sound, RATE, rng)
    if (studio or SOUNDS[name].roles == "drums") and rng.random() < 0.4:
        sound = effects.compress(sound, RATE, rng)
    dry = rng.random() < (0.75 if SOUNDS[name].roles == "bass" else 0.6 if passage.unison else 0.25)
    decibels = 12 if name == "noise" else 4.5 if studio or not SOUNDS[name].sustains else 3
    return effects.normalised(
        effects.colour(sound, RATE, rng, decibels=decibels, wet=0 if dry else rng.uniform(0.1, 1.1))
    )


def load(part: str) -> Array:
    """Map the rendered stems (passages, slots, SAMPLES) of "training" or "held-out"."""
    return np.load(WORK / f"stems-{part}.npy", mmap_mode="r")
