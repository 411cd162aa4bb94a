"""What the onset network is told about a note: how its partials sound over time, and what the score has around it."""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..arrays import TINY, Array
from ..features.stft import Stft, hertz_of
from ..scores.model import Score
from ..scores.programs import is_struck
from .features import RATE

HOP = 128
STEP_SECONDS = HOP / RATE
TOGETHER = 0.04  # seconds; notes that are written closer than this are one chord
CURVES, FACTS = 44, 64

_LONG, _SHORT = Stft(RATE, 1024, HOP), Stft(RATE, 512, HOP)  # one parts the pitches, the other the moments
_LOWEST, _ROWS_PER_SEMITONE, _ROWS = 21, 3, 276  # up to 5.3 kHz; the last row stands for all that is out of range
_BAND_EDGES = (0, 6, 14, 30, 60, 120, 230)  # bins of the short frames
_LEVEL_STEPS = 257  # three seconds
_FLOOR = 1e-6  # 60 dB under the loudest moment nearby
_PARTIALS, _LAST_PARTIALS, _GAPS = np.arange(1, 13), np.arange(1, 9), np.arange(6) + 0.5


def _row_filters(grid: Stft) -> Array:
    """Return (bins, _ROWS) triangles that reach half a semitone to either side, or at least one bin."""
    centres = hertz_of(_LOWEST + np.arange(_ROWS) / _ROWS_PER_SEMITONE)
    apart = np.abs(np.arange(grid.size // 2 + 1)[:, None] * grid.bin_hertz - centres)
    filters = np.maximum(0, 1 - apart / np.maximum(0.03 * centres, grid.bin_hertz))
    filters[:, -1] = 0
    return np.asarray(filters, np.float32)


def pitch_spectra(samples: Array) -> Array:
    """Return level-free log power (rows, steps) for mono samples at RATE: long frames, short ones, then wide bands."""
    long, short = (np.abs(grid.forward(samples)) ** 2 for grid in (_LONG, _SHORT))
    bands = np.add.reduceat(short, _BAND_EDGES, axis=1)[:, :-1]
    power = np.hstack([long @ _row_filters(_LONG), short @ _row_filters(_SHORT), bands])
    level = ndimage.uniform_filter1d(ndimage.maximum_filter1d(long.sum(axis=1), _LEVEL_STEPS), _LEVEL_STEPS)
    level = np.maximum(level, 1e-4 * level.max() + TINY)
    return np.ascontiguousarray(np.log1p(power / level[:, None] / _FLOOR).T / 5, np.float32)


def _rows(pitches: Array, multiples: Array) -> Array:
    """Return the rows (notes, multiples) of multiples of each pitch's frequency. A pitch of NaN has none."""
    rows = np.rint((pitches[:, None] + 12 * np.log2(multiples) - _LOWEST) * _ROWS_PER_SEMITONE)
    return np.where((rows >= 0) & (rows < _ROWS), rows, _ROWS - 1).astype(int)


@cache
def _combs() -> Array:
    """Return (128, _ROWS): how much a note of each pitch puts into each row."""
    centres, numbers = hertz_of(_LOWEST + np.arange(_ROWS) / _ROWS_PER_SEMITONE), np.arange(1, 21)
    partials = hertz_of(np.arange(128.0))[:, None, None] * numbers[:, None]
    nearness = np.maximum(0, 1 - np.abs(partials - centres) / (0.03 * centres + 2 * _LONG.bin_hertz))
    return np.asarray((nearness / numbers[:, None]).sum(axis=1) * (np.arange(_ROWS) < _ROWS - 1), np.float32)


def chord_numbers(starts: Array) -> Array:
    """Number the chords that rising `starts` (notes,) make, from 0."""
    numbers, number, first = [], -1, -np.inf
    for start in starts.tolist():
        if start - first > TOGETHER:
            number, first = number + 1, start
        numbers.append(number)
    return np.array(numbers, int)


def _predecessors(notes: Array) -> Array:
    """Return for each note the nearest in pitch of its part's chord before, or itself where there is none."""
    found = np.arange(len(notes))
    for part in np.unique(notes["part"]):
        own = np.flatnonzero(notes["part"] == part)
        chords = np.split(own, np.flatnonzero(np.diff(chord_numbers(notes["start"][own]))) + 1)
        for before, chord in pairwise(chords):
            before = before[-16:]
            found[chord] = before[np.abs(notes["pitch"][chord, None] - notes["pitch"][before]).argmin(axis=1)]
    return found


class OnsetFeatures:
    """The notes of a `score` at about the recording's tempo and at its very pitch. Methods take notes' numbers."""

    def __init__(self, score: Score) -> None:
        self._notes, self._before = score.notes, _predecessors(score.notes)
        self._pitches = np.where(score.pitched(), score.notes["pitch"], np.nan)
        self._struck = np.array([is_struck(part.name, part.program) for part in score.parts])[score.notes["part"]]
        keys = np.rint(self._pitches)
        self._times_of_key = {
            key: [np.sort(score.notes[field][keys == key]) for field in ("start", "end")]
            for key in range(128)
            if (keys == key).any()
        }

    def _last_pitches(self, numbers: Array) -> Array:
        return np.where(self._before[numbers] == numbers, np.nan, self._pitches[self._before[numbers]])

    def rows(self, numbers: Array) -> Array:
        """Return (notes, CURVES): the rows of `pitch_spectra` that tell when each note begins."""
        pitches, bands = self._pitches[numbers], 2 * _ROWS + np.arange(len(_BAND_EDGES) - 1)
        own, last = _rows(pitches, _PARTIALS), _rows(self._last_pitches(numbers), _LAST_PARTIALS)
        return np.hstack([own, last, _rows(pitches, _GAPS), own + _ROWS, np.tile(bands, (len(numbers), 1))])

    def _company(self, numbers: Array) -> Array:
        """Return (3, notes, _ROWS): the partials of what starts with each note, ends there, and is held through."""
        counts, times = np.zeros((3, len(numbers), 128), np.float32), self._notes["start"][numbers]
        for key, (starts, ends) in self._times_of_key.items():
            begun, started = np.searchsorted(starts, [times - TOGETHER, times + TOGETHER])
            gone, ended = np.searchsorted(ends, [times - 3 * TOGETHER, times + TOGETHER])
            counts[:, :, key] = started - begun, ended - gone, np.maximum(begun - ended, 0)
        return np.log1p(2 * counts @ _combs())

    def facts(self, numbers: Array) -> Array:
        """Return (notes, FACTS) float32: what else sounds in those rows, and how each note is led into."""
        notes, last = self._notes[numbers], self._notes[self._before[numbers]]
        pitches, last_pitches = self._pitches[numbers], self._last_pitches(numbers)
        rows = np.hstack([_rows(pitches, _PARTIALS[:10]), _rows(last_pitches, _LAST_PARTIALS)])
        company = [np.take_along_axis(each, rows, axis=1) for each in self._company(numbers)]
        spans = notes["end"] - notes["start"], notes["start"] - last["start"], notes["start"] - last["end"]
        leap = np.abs(pitches - last_pitches)
        kinds = [np.isnan(pitches), np.isnan(last_pitches), self._struck[numbers], leap < 0.5, np.abs(leap - 12) < 0.5]
        sizes = [(pitches - 60) / 20, np.minimum(leap, 5) / 5, *(np.tanh(2 * span) for span in spans)]
        return np.asarray(np.nan_to_num(np.column_stack([*company, *kinds, *sizes])), np.float32)


def curves(spectra: Array, rows: Array, firsts: Array, steps: int) -> Array:
    """Cut (notes, CURVES, steps) out of `pitch_spectra`, from the steps `firsts` (notes,), which must leave room."""
    return np.asarray(np.lib.stride_tricks.sliding_window_view(spectra, steps, axis=1)[rows, firsts[:, None]])
