"""The onset network's inputs for a note: curves of its partials over time, and its context in the score."""

from functools import cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..arrays import TINY, Array
from ..features.stft import Stft, hertz_of
from ..scores.model import Score
from ..scores.programs import is_struck
from .features import RATE

HOP = 128
STEP_SECONDS = HOP / RATE
CHORD_SECONDS = 0.04  # notes that are written closer than this are one chord
CURVES = 44  # for each note
CONTEXT_FEATURES = 64  # for each note

_LONG_STFT = Stft(RATE, 1024, HOP)  # resolves pitch
_SHORT_STFT = Stft(RATE, 512, HOP)  # resolves time
_LOWEST_PITCH = 21
_ROWS_PER_SEMITONE = 3
_ROWS = 276  # up to 5.3 kHz; the last row stands for all that is out of range
_BAND_EDGES = (0, 6, 14, 30, 60, 120, 230)  # bins of the short frames
_LEVEL_STEPS = 257  # three seconds
_FLOOR = 1e-6  # 60 dB under the loudest moment nearby

# Multiples of a fundamental.
_PARTIALS = np.arange(1, 13)
_PREVIOUS_PARTIALS = np.arange(1, 9)  # of the note before
_BETWEEN_PARTIALS = np.arange(6) + 0.5


def _row_hertz() -> Array:
    """Return the centre frequencies (_ROWS,)."""
    return hertz_of(_LOWEST_PITCH + np.arange(_ROWS) / _ROWS_PER_SEMITONE)


def _row_filters(stft: Stft) -> Array:
    """Return (bins, _ROWS) triangles that reach half a semitone to either side, or at least one bin."""
    centres = _row_hertz()
    bin_frequencies = np.arange(stft.size // 2 + 1) * stft.bin_hertz
    distances = np.abs(bin_frequencies[:, None] - centres)
    half_widths = np.maximum(0.03 * centres, stft.bin_hertz)
    filters = np.maximum(0, 1 - distances / half_widths)
    filters[:, -1] = 0
    return np.asarray(filters, np.float32)


def pitch_spectra(samples: Array) -> Array:
    """Return log power (rows, steps), relative to the level nearby, for mono samples at RATE.

    The rows are _ROWS pitches from long frames, the same from short frames, and then a few wide bands.
    """
    long = np.abs(_LONG_STFT.forward(samples)) ** 2
    short = np.abs(_SHORT_STFT.forward(samples)) ** 2
    wide_bands = np.add.reduceat(short, _BAND_EDGES, axis=1)[:, :-1]
    power = np.hstack([long @ _row_filters(_LONG_STFT), short @ _row_filters(_SHORT_STFT), wide_bands])

    loudest_nearby = ndimage.maximum_filter1d(long.sum(axis=1), _LEVEL_STEPS)
    level = ndimage.uniform_filter1d(loudest_nearby, _LEVEL_STEPS)
    level = np.maximum(level, 1e-4 * level.max() + TINY)
    log_power = np.log1p(power / level[:, None] / _FLOOR)
    return np.ascontiguousarray(log_power.T / 5, np.float32)


def _rows(pitches: Array, multiples: Array) -> Array:
    """Return the rows (notes, multiples) of multiples of each pitch's frequency. A pitch of NaN has none."""
    partial_pitches = pitches[:, None] + 12 * np.log2(multiples)
    rows = np.rint((partial_pitches - _LOWEST_PITCH) * _ROWS_PER_SEMITONE)
    return np.where((rows >= 0) & (rows < _ROWS), rows, _ROWS - 1).astype(int)


@cache
def _combs() -> Array:
    """Return (128, _ROWS): how much a note of each pitch puts into each row."""
    centres = _row_hertz()
    numbers = np.arange(1, 21)[:, None]
    partials = hertz_of(np.arange(128.0))[:, None, None] * numbers
    half_widths = 0.03 * centres + 2 * _LONG_STFT.bin_hertz
    nearness = np.maximum(0, 1 - np.abs(partials - centres) / half_widths)
    combs = (nearness / numbers).sum(axis=1)
    combs[:, -1] = 0
    return np.asarray(combs, np.float32)


def chord_numbers(starts: Array) -> Array:
    """Return the number of each note's chord, from 0, given rising `starts` (notes,) in seconds."""
    numbers = []
    number = -1
    chord_start = -np.inf
    for start in starts.tolist():
        if start - chord_start > CHORD_SECONDS:
            number += 1
            chord_start = start
        numbers.append(number)
    return np.array(numbers, int)


def _predecessors(notes: Array) -> Array:
    """Return for each note the nearest in pitch of its part's chord before, or itself where there is none."""
    predecessors = np.arange(len(notes))
    for part in np.unique(notes["part"]):
        in_part = np.flatnonzero(notes["part"] == part)
        chord_edges = np.flatnonzero(np.diff(chord_numbers(notes["start"][in_part]))) + 1
        for before, chord in pairwise(np.split(in_part, chord_edges)):
            candidates = before[-16:]
            intervals = np.abs(notes["pitch"][chord, None] - notes["pitch"][candidates])
            predecessors[chord] = candidates[intervals.argmin(axis=1)]
    return predecessors


class OnsetFeatures:
    """The notes of a `score` at about the recording's tempo and at its exact pitch. Methods take indexes of notes."""

    def __init__(self, score: Score) -> None:
        notes = score.notes
        self._notes = notes
        self._predecessors = _predecessors(notes)
        self._pitches = np.where(score.pitched(), notes["pitch"], np.nan)
        part_is_struck = np.array([is_struck(part.name, part.program) for part in score.parts])
        self._struck = part_is_struck[notes["part"]]

        keys = np.rint(self._pitches)
        self._times_of_key: dict[int, tuple[Array, Array]] = {}
        for key in range(128):
            on_key = notes[keys == key]
            if len(on_key):
                self._times_of_key[key] = (np.sort(on_key["start"]), np.sort(on_key["end"]))

    def _previous_pitches(self, indexes: Array) -> Array:
        """Return the pitch of each note's predecessor, or NaN where it has none."""
        predecessors = self._predecessors[indexes]
        return np.where(predecessors == indexes, np.nan, self._pitches[predecessors])

    def rows(self, indexes: Array) -> Array:
        """Return (notes, CURVES): the rows of `pitch_spectra` that tell when each note begins."""
        pitches = self._pitches[indexes]
        partials = _rows(pitches, _PARTIALS)
        previous_partials = _rows(self._previous_pitches(indexes), _PREVIOUS_PARTIALS)
        between_partials = _rows(pitches, _BETWEEN_PARTIALS)
        short_frame_partials = partials + _ROWS
        wide_bands = np.tile(2 * _ROWS + np.arange(len(_BAND_EDGES) - 1), (len(indexes), 1))
        return np.hstack([partials, previous_partials, between_partials, short_frame_partials, wide_bands])

    def _concurrent_partials(self, indexes: Array) -> Array:
        """Return (3, notes, _ROWS): the partials of what starts with each note, ends there, and is held through."""
        times = self._notes["start"][indexes]
        counts = np.zeros((3, len(indexes), 128), np.float32)
        starting, ending, held = counts
        for key, (starts, ends) in self._times_of_key.items():
            started_earlier = np.searchsorted(starts, times - CHORD_SECONDS)
            started = np.searchsorted(starts, times + CHORD_SECONDS)
            ended_earlier = np.searchsorted(ends, times - 3 * CHORD_SECONDS)
            ended = np.searchsorted(ends, times + CHORD_SECONDS)
            starting[:, key] = started - started_earlier
            ending[:, key] = ended - ended_earlier
            held[:, key] = np.maximum(started_earlier - ended, 0)
        return np.log1p(2 * counts @ _combs())

    def context(self, indexes: Array) -> Array:
        """Return (notes, CONTEXT_FEATURES) float32: what else sounds at each note's partials, and what precedes it."""
        notes = self._notes[indexes]
        previous = self._notes[self._predecessors[indexes]]
        pitches = self._pitches[indexes]
        previous_pitches = self._previous_pitches(indexes)
        leap = np.abs(pitches - previous_pitches)
        rows = np.hstack([_rows(pitches, _PARTIALS[:10]), _rows(previous_pitches, _PREVIOUS_PARTIALS)])
        concurrent = [np.take_along_axis(partials, rows, axis=1) for partials in self._concurrent_partials(indexes)]
        columns = [
            *concurrent,
            np.isnan(pitches),  # a drum
            np.isnan(previous_pitches),
            self._struck[indexes],
            leap < 0.5,  # a repeated note
            np.abs(leap - 12) < 0.5,  # an octave
            (pitches - 60) / 20,
            np.minimum(leap, 5) / 5,
            np.tanh(2 * (notes["end"] - notes["start"])),
            np.tanh(2 * (notes["start"] - previous["start"])),
            np.tanh(2 * (notes["start"] - previous["end"])),
        ]
        return np.asarray(np.nan_to_num(np.column_stack(columns)), np.float32)


def cut_curves(spectra: Array, rows: Array, first_steps: Array, steps: int) -> Array:
    """Cut (notes, CURVES, steps) out of `pitch_spectra`, from `first_steps` (notes,), which must leave room."""
    windows = sliding_window_view(spectra, steps, axis=1)
    return np.asarray(windows[rows, first_steps[:, None]])
