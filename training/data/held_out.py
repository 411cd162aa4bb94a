"""Sound that the models under test were not trained on, with the analysers' output for it.

Rendered sets have two halves: "fit" sets the fusion, and "test" is only measured.
"""

from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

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
from ..synthesis.compose import SECONDS
from ..synthesis.midi_songs import PERCUSSION_CHANNEL, last_onset, midi_files, midi_parts
from ..synthesis.stem_kinds import STEM_KINDS
from .mixtures import Mixer, either

HALVES = ("fit", "test")
MIXTURES = 700
LONGEST_SONG = 240  # seconds

T = TypeVar("T", list[Path], Array)


@dataclass(frozen=True)
class LabelledEvidence:
    rows: Array
    """What `run_detectors` gives for the sounding steps."""
    labels: Array
    """(labels,) for the whole sound. In training/fit_drum_segments.py, (steps,): whether drums play."""


def half_of(items: T, half: str) -> T:
    """Take every second item, so that "fit" and "test" share none."""
    return items[HALVES.index(half) :: 2]


@cache
def analyser(fold: int = FOLDS) -> Analyser:
    """Return `run_detectors` with the models that left out `fold`; by default, the shipped ones."""
    if fold == FOLDS:
        tagger = network.shipped_network()
        drums = detectors.shipped_drum_model()
    else:
        drums = DrumModel(**arrays.load_arrays(WORK / f"drums-{fold}.npz"))
        tagger = Network(WORK / f"fold-{fold}.onnx")
    return partial(run_detectors, network=tagger, bank=spectrum_match.shipped_note_bank(), drums=drums)


def analyse(sound: Array, analyser: Analyser) -> Array:
    """Run one analyser over a sound at RATE, and return a row for each sounding step."""
    return collect_evidence([sound], {"": analyser}).rows[""]


def rows_of(sound: Array, fold: int = FOLDS) -> Array:
    """Bring a sound to a root mean square of 0.1, and run the detectors that left out `fold`."""
    return analyse(0.1 * effects.normalised(sound), analyser(fold))


@cache
def real_clips() -> list[LabelledEvidence]:
    """The training clips, each analysed by the models that were trained without it."""
    return [LabelledEvidence(rows_of(samples(clip.path), clip.fold), clip.labels) for clip in clips()]


def mixer(half: str, seed: int = 0) -> Mixer:
    """Return a mixer of one half of the stems of the held-out sound font."""
    rng = np.random.default_rng([seed, HALVES.index(half)])
    source = Mixer("held-out", SECONDS, rng)
    source.stems = half_of(source.stems, half)
    return source


@cache
def mixtures(half: str) -> list[LabelledEvidence]:
    """Ensembles on the held-out sound font, in which every stem plays throughout."""
    source = mixer(half)
    examples = (source.ensemble(gaps=False) for _ in range(MIXTURES))
    return [LabelledEvidence(rows_of(example.sound), example.whole) for example in examples]


def _program_labels(channel: int, program: int) -> Array:
    """Label a MIDI part like the first kind of stem that uses its program."""
    if channel == PERCUSSION_CHANNEL:
        return label_row(["drums"])
    for name, kind in STEM_KINDS.items():
        if kind.roles != "drums" and program in kind.presets:
            return stems.slot_labels()[stems.SLOTS.index(name)]
    if program > 52:
        return label_row([], unclear=["drums", "synthesizer", "voice"])
    return label_row([], unclear=["guitar", "piano"])


def _song_labels(powers: dict[tuple[int, int], Array]) -> Array:
    """Label a song from the power (seconds,) of each (channel, program).

    A part is present if it is loud for 20 seconds, and otherwise unclear.
    """
    total_power = sum(powers.values())
    labels = np.zeros(len(LABELS))
    for (channel, program), power in powers.items():
        part_labels = _program_labels(channel, program)
        loud_seconds = (power > 0.1 * total_power).sum()
        if loud_seconds < 20:
            part_labels = np.where(part_labels == 0, 0, np.nan)
        labels = either(labels, part_labels)
    return labels


def _render_song(path: Path) -> tuple[Array, Array]:
    """Render a MIDI file whole, on the held-out sound font."""
    parts = midi_parts(path)
    seconds = min(LONGEST_SONG, int(last_onset(parts)) + 2)
    mix = np.zeros(seconds * instruments.STUDIO_RATE, np.float32)
    powers = {}
    for (channel, program), notes in parts.items():
        preset = (instruments.DRUM_BANK, 0) if channel == PERCUSSION_CHANNEL else (0, program)
        in_time = [note for note in notes if note.start < seconds]
        sound = instruments.play_font(in_time, seconds, HELD_OUT_FONT, *preset)
        mix += sound
        powers[channel, program] = sound.reshape(seconds, -1).var(axis=1)
    mix = soxr.resample(mix, instruments.STUDIO_RATE, RATE)
    mix = effects.colour(mix, RATE, np.random.default_rng(0), decibels=2, wet=0.4)
    return mix, _song_labels(powers)


def song(path: Path) -> tuple[Array, Array]:
    """Return a song's sound at RATE and its labels, rendering it only once."""
    cached = WORK / f"song-{path.stem}.npz"
    if not cached.exists():
        np.savez(cached, *_render_song(path))
    sound, labels = np.load(cached).values()
    return sound, labels


def song_files(half: str) -> list[Path]:
    """Whole MIDI songs that gave no training passage."""
    return half_of(midi_files(held_out=True), half)


@cache
def songs(half: str) -> list[LabelledEvidence]:
    return [LabelledEvidence(rows_of(sound), labels) for sound, labels in map(song, song_files(half))]
