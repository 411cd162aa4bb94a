"""The settings of the harmonic model, and the flat arrays in which it keeps its notes.

A cell is one note in one frame, and a peak is one partial of a cell.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..features.stft import Stft, hertz_of
from ..scores.model import Part
from ..scores.programs import closest_instrument

EPSILON = 1e-12
KERNEL_TAPS = np.arange(-2, 4)  # the bins that a partial reaches, counted from the one below it


@dataclass(frozen=True)
class HarmonicSettings:
    """Chosen on the rendered pieces of bench/support/pieces.py."""

    partials: int = 40
    iterations: int = 24
    lead_seconds: float = 0.06
    """How long before its onset a note may sound, beyond the blur of a frame."""
    tail_seconds: float = 0.15
    """The same after its end."""
    release_seconds: float = 0.1
    """The time constant with which a note is expected to fade after its end."""
    partial_width: float = 0.78
    """The spread of a steady partial, in bins."""
    relative_width: float = 0.003
    """A further spread, as a share of the partial's frequency."""
    part_prior: float = 0.5
    """How much the part's envelope counts against a note's own evidence."""
    print_prior: float = 0.5
    """How much the print counts against a part's evidence."""
    gain_smoothing: float = 0.3
    """How far each gain is drawn towards those of the frames beside it."""
    pitch_reach: float = 1.5
    """Semitones over which a part's notes inform each other's envelopes."""
    drum_ring_seconds: float = 0.5


def _ragged(counts: Array) -> tuple[Array, Array]:
    """For groups of the given sizes, return each member's group and its index in it."""
    groups = np.repeat(np.arange(len(counts)), counts)
    group_starts = np.cumsum(counts) - counts
    return groups, np.arange(len(groups)) - group_starts[groups]


@dataclass(frozen=True)
class Cells:
    """Each array is (cells,), note by note and then frame by frame."""

    note: Array
    frame: Array
    inside: Array
    """Whether the frame lies between the note's start and end."""
    prior_gain: Array
    """The expected gain: 1 in the middle of a note, and fading to either side."""
    previous: Array
    """The same note's cell one frame earlier, or the cell itself where there is none."""
    following: Array
    """The same, one frame later."""

    @classmethod
    def lay_out(cls, notes: Array, stft: Stft, frame_count: int, settings: HarmonicSettings) -> "Cells":
        hop = stft.hop_seconds
        blur = stft.size / stft.rate / 4  # seconds by which the window smears an onset
        first_frames = np.ceil((notes["start"] - settings.lead_seconds - blur) / hop).clip(0, frame_count).astype(int)
        end_frames = np.ceil((notes["end"] + settings.tail_seconds + blur) / hop).clip(0, frame_count).astype(int)
        note, age = _ragged(np.maximum(end_frames - first_frames, 0))
        frame = first_frames[note] + age

        before_start = notes["start"][note] - frame * hop
        after_end = frame * hop - notes["end"][note]
        attack = (np.maximum(before_start + blur, 0) / (settings.lead_seconds + blur)) ** 2
        release = np.maximum(after_end + blur, 0) / settings.release_seconds
        cell = np.arange(len(note))
        return cls(
            note=note,
            frame=frame,
            inside=(before_start <= 0) & (after_end <= 0),
            prior_gain=np.exp(-attack - release),
            previous=np.where(age > 0, cell - 1, cell),
            following=np.where(frame + 1 < end_frames[note], cell + 1, cell),
        )


def _piano_inharmonicity(pitches: Array) -> Array:
    """Return a piano string's inharmonicity coefficient, which grows about eightfold in two octaves."""
    return np.asarray(np.maximum(1e-4, 3.2e-4 * 10 ** ((pitches - 60) / 26)))


def partial_ratios(notes: Array, parts: list[Part], count: int) -> Array:
    """Return each partial's frequency over its fundamental's (notes, count): whole numbers, but for a piano."""
    part_is_piano = np.array([closest_instrument(part.name, part.program) == "piano" for part in parts])
    inharmonicity = np.where(part_is_piano[notes["part"]], _piano_inharmonicity(notes["pitch"]), 0)[:, None]
    numbers = np.arange(1, count + 1)
    return np.asarray(numbers * np.sqrt((1 + inharmonicity * numbers**2) / (1 + inharmonicity)))


@dataclass(frozen=True)
class Peaks:
    in_range: Array
    """(notes, partials): whether the partial lies below the top of the spectrum. Only those have peaks."""
    cell: Array
    """(peaks,)"""
    slot: Array
    """(peaks,): the peak's index in a flattened array of (notes, partials)."""

    @classmethod
    def lay_out(cls, notes: Array, ratios: Array, cells: Cells, stft: Stft, bin_count: int) -> "Peaks":
        top_hertz = (bin_count - KERNEL_TAPS[-1]) * stft.bin_hertz
        in_range = ratios * hertz_of(notes["pitch"] + 0.5)[:, None] < top_hertz
        cell, partial = _ragged(in_range.sum(axis=1)[cells.note])
        return cls(in_range, cell, cells.note[cell] * ratios.shape[1] + partial)
