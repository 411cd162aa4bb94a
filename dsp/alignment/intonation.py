"""Find the pitch at which each note was played: players are never quite in tune."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..features.stft import pitch_of
from ..scores.model import Score
from ..separation.harmonic import HarmonicModel
from ..separation.harmonic_layout import HarmonicSettings
from ..separation.prints import print_for
from .features import RATE, STFT

MODEL_SETTINGS = HarmonicSettings(partials=20, iterations=10)
BLOCK_SECONDS = 30  # that are fitted at once
MARGIN_SECONDS = 1.0  # of context to either side of a block


def _played_pitches(samples: Array, score: Score) -> Array:
    """Return each note's mean pitch (notes,) in a fitted harmonic model. Drums and silent notes keep theirs."""
    spectra = STFT.forward(samples)
    hertz = STFT.true_frequencies(spectra[None])
    prints = [print_for(part) for part in score.parts]
    model = HarmonicModel(np.abs(spectra), hertz, STFT, score, prints, MODEL_SETTINGS)
    model.fit()

    weights = np.where(model.cells.inside, model.gains, 0)
    note_count = len(model.note_indexes)
    totals = np.bincount(model.cells.note, weights, note_count)
    sums = np.bincount(model.cells.note, weights * pitch_of(model.fundamentals), note_count)
    means = sums / np.maximum(totals, 1e-6)
    pitches = score.notes["pitch"].copy()
    pitches[model.note_indexes] = np.where(totals > 1e-6, means, pitches[model.note_indexes])
    return np.asarray(pitches)


def tune_notes(samples: Array, score: Score, advance: Callable[[float], None]) -> Score:
    """Adjust the pitches of a `score` that is already in the time of mono `samples` at RATE."""
    notes = score.notes.copy()
    for start in range(0, len(samples) // RATE + 1, BLOCK_SECONDS):
        block_share = BLOCK_SECONDS * RATE / len(samples)
        remaining_share = 1 - start * RATE / len(samples)
        advance(min(block_share, remaining_share))

        end = start + BLOCK_SECONDS
        context_start = max(0.0, start - MARGIN_SECONDS)
        context_end = end + MARGIN_SECONDS
        near = np.flatnonzero((notes["end"] > context_start) & (notes["start"] < context_end))
        if not score.pitched()[near].any():
            continue
        sound = samples[int(context_start * RATE) : int(context_end * RATE)]
        pitches = _played_pitches(sound, score.excerpt(near, context_start))
        starts_in_block = (notes["start"][near] >= start) & (notes["start"][near] < end)
        notes["pitch"][near[starts_in_block]] = pitches[starts_in_block]
    return replace(score, notes=notes)
