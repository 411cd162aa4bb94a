"""Whole MIDI songs on the held-out sound font. Their labels are exact, and they are long."""

from functools import cache
from pathlib import Path

import numpy as np
import soxr

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.vocabulary import LABELS

from ..sources.paths import HELD_OUT_FONT, WORK
from ..sources.recordings import label_row
from ..synthesis import effects, instruments, stems
from ..synthesis.midi_songs import PERCUSSION_CHANNEL, last_onset, midi_files, midi_parts
from ..synthesis.stem_kinds import STEM_KINDS
from .held_out import LabelledEvidence, half_of, rows_of
from .layers import either

LONGEST_SONG = 240  # seconds


def _program_labels(channel: int, program: int) -> Array:
    """Label a MIDI part like the first kind of stem that uses its program."""
    if channel == PERCUSSION_CHANNEL:
        return label_row(["drums"])
    for name, kind in STEM_KINDS.items():
        if kind.roles != "drums" and program in kind.presets:
            return stems.kind_labels(name)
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


def rendered_song(path: Path) -> tuple[Array, Array]:
    """Return a song's sound at RATE and its labels, rendering it only once."""
    cached = WORK / f"song-{path.stem}.npz"
    if not cached.exists():
        np.savez(cached, *_render_song(path))
    sound, labels = np.load(cached).values()
    return sound, labels


def midi_song_files(half: str) -> list[Path]:
    """Whole MIDI songs that gave no training passage."""
    return half_of(midi_files(held_out=True), half)


@cache
def rendered_songs(half: str) -> list[LabelledEvidence]:
    songs = map(rendered_song, midi_song_files(half))
    return [LabelledEvidence(rows_of(sound), labels) for sound, labels in songs]
