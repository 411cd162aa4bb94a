"""Find the pitch at which each note was played: players are never quite in tune."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..features.stft import pitch_of
from ..scores.model import Score
from ..separation.harmonic import HarmonicModel, Settings
from ..separation.prints import print_for
from .features import GRID, RATE

FIT = Settings(partials=20, rounds=10)
PIECE_SECONDS, MARGIN_SECONDS = 30, 1.0


def _played_pitches(samples: Array, score: Score) -> Array:
    spectra = GRID.forward(samples)
    prints = [print_for(part) for part in score.parts]
    model = HarmonicModel(np.abs(spectra), GRID.true_frequencies(spectra[None]), GRID, score, prints, FIT)
    model.fit()
    weights, pitches = model.gains * model.inside, score.notes["pitch"].copy()
    totals = np.bincount(model.cell_note, weights, len(model.numbers))
    sums = np.bincount(model.cell_note, weights * pitch_of(model.fundamentals), len(model.numbers))
    pitches[model.numbers] = np.where(totals > 1e-6, sums / np.maximum(totals, 1e-6), pitches[model.numbers])
    return np.asarray(pitches)


def tune_notes(samples: Array, score: Score, advance: Callable[[float], None]) -> Score:
    """Adjust the pitches of a `score` that is already in the time of mono `samples` at RATE."""
    notes = score.notes.copy()
    for first in range(0, len(samples) // RATE + 1, PIECE_SECONDS):
        origin, last = max(0.0, first - MARGIN_SECONDS), first + PIECE_SECONDS
        near = np.flatnonzero((notes["end"] > origin) & (notes["start"] < last + MARGIN_SECONDS))
        advance(min(PIECE_SECONDS * RATE / len(samples), 1 - first * RATE / len(samples)))
        if score.pitched()[near].any():
            sound = samples[int(origin * RATE) : int((last + MARGIN_SECONDS) * RATE)]
            inside = (notes["start"][near] >= first) & (notes["start"][near] < last)
            notes["pitch"][near[inside]] = _played_pitches(sound, score.excerpt(near, origin))[inside]
    return replace(score, notes=notes)
