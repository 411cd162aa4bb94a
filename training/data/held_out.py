"""Sound that the models under test never heard, with what the analysers say about it.

Rendered sets have two halves: "fit" sets the fusion, and "test" is only measured.
"""

from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import soxr

from timbrel.dsp import arrays
from timbrel.dsp.arrays import Array
from timbrel.dsp.drums import detectors
from timbrel.dsp.drums.detectors import DrumModel
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.tagging import network, spectrum_match
from timbrel.dsp.tagging.evidence import Analyser, collect_evidence, run_detectors
from timbrel.dsp.tagging.network import Network
from timbrel.dsp.vocabulary import LABELS

from ..sources.paths import HELD_OUT_FONT, WORK
from ..sources.recordings import FOLDS, clips, label_row, samples
from ..synthesis import effects, instruments, stems
from ..synthesis.compose import PERCUSSION_CHANNEL, SECONDS, midi_files, midi_parts
from .mixtures import Mixer

HALVES = ("fit", "test")
MIXTURES = 700
LONGEST_SONG = 240


@dataclass(frozen=True)
class LabelledEvidence:
    rows: Array
    """What `run_detectors` gives for the sounding steps."""
    labels: Array


@cache
def analyser(fold: int = FOLDS) -> Analyser:
    """Return `run_detectors` with the models that left out `fold`; by default, the shipped ones."""
    if fold == FOLDS:
        return partial(
            run_detectors,
            network=network.shipped_network(),
            bank=spectrum_match.shipped_note_bank(),
            drums=detectors.shipped_drum_model(),
        )
    drums = DrumModel(**arrays.load_arrays(WORK / f"drums-{fold}.npz"))
    return partial(
        run_detectors, network=Network(WORK / f"fold-{fold}.onnx"), bank=spectrum_match.shipped_note_bank(), drums=drums
    )


def rows_of(sound: Array, fold: int = FOLDS) -> Array:
    return collect_evidence([0.1 * effects.normalised(sound)], {"": analyser(fold)}).rows[""]


@cache
def real_clips() -> list[LabelledEvidence]:
    """The training clips, each heard by the models that were trained without it."""
    return [LabelledEvidence(rows_of(samples(clip.path), clip.fold), clip.labels) for clip in clips()]


def mixer(half: str, seed: int = 0) -> Mixer:
    """Mix the stems of the held-out sound font."""
    own = Mixer("held-out", SECONDS, np.random.default_rng([seed, HALVES.index(half)]))
    own.stems = own.stems[HALVES.index(half) :: 2]
    return own


@cache
def mixtures(half: str) -> list[LabelledEvidence]:
    source = mixer(half)
    examples = (source.ensemble(gaps=False) for _ in range(MIXTURES))
    return [LabelledEvidence(rows_of(example.sound), example.whole) for example in examples]


def _program_labels(channel: int, program: int) -> Array:
    if channel == PERCUSSION_CHANNEL:
        return label_row(["drums"])
    name = next(
        (name for name, sound in stems.SOUNDS.items() if sound.roles != "drums" and program in sound.presets), None
    )
    if name is None:
        return label_row([], unclear=["drums", "synthesizer", "voice"] if program > 52 else ["guitar", "piano"])
    return stems.slot_labels()[stems.SLOTS.index(name)]


def _render_song(path: Path) -> tuple[Array, Array]:
    """Render a MIDI file whole. What is in it is present if it is loud for 20 seconds, and otherwise unclear."""
    parts = midi_parts(path)
    seconds = min(LONGEST_SONG, int(max(notes[-1].start for notes in parts.values())) + 2)
    mix, levels = np.zeros(seconds * instruments.STUDIO_RATE, np.float32), {}
    for (channel, program), notes in parts.items():
        preset = (instruments.DRUM_BANK, 0) if channel == PERCUSSION_CHANNEL else (0, program)
        sound = instruments.play_font([note for note in notes if note.start < seconds], seconds, HELD_OUT_FONT, *preset)
        mix += sound
        levels[channel, program] = sound.reshape(seconds, -1).var(axis=1)
    total, labels = sum(levels.values()), np.zeros(len(LABELS))
    for part, level in levels.items():
        own = _program_labels(*part)
        own = own if (level > 0.1 * total).sum() >= 20 else np.where(own == 0, 0, np.nan)
        labels = np.where((labels == 1) | (own == 1), 1, labels + own)
    sound = soxr.resample(mix, instruments.STUDIO_RATE, RATE)
    return effects.colour(sound, RATE, np.random.default_rng(0), decibels=2, wet=0.4), labels


def song(path: Path) -> tuple[Array, Array]:
    """Return a song's sound and labels, rendering it only once."""
    kept = WORK / f"song-{path.stem}.npz"
    if not kept.exists():
        np.savez(kept, *_render_song(path))
    sound, labels = np.load(kept).values()
    return sound, labels


def song_files(half: str) -> list[Path]:
    """Whole MIDI songs that gave no training passage."""
    return midi_files(held_out=True)[HALVES.index(half) :: 2]


@cache
def songs(half: str) -> list[LabelledEvidence]:
    return [LabelledEvidence(rows_of(sound), labels) for sound, labels in map(song, song_files(half))]
