"""Refine each note's onset and pitch from the recording: players are never quite together, nor quite in tune."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..separation.harmonic import HarmonicModel, Settings
from ..separation.prints import print_for
from ..stft import Grid, pitch_of
from .features import RATE
from .model import SHORTEST_NOTE, Score

GRID = Grid(RATE, 1024, 128)
FIT = Settings(partials=20, rounds=10, lead=0.2, tail=0.2, echo=0.3, smoothing=0.1)
PIECE_SECONDS = 30
# Chosen on the rendered pieces of bench/pieces.py.
REACH_SECONDS = 0.2
SPREAD_SECONDS = 0.09  # how far an onset is expected to lie from where the warping put it
RISE_FRAMES = 2
FALL_WEIGHT = 1.0
COMPRESSION = 0.5
TOGETHER = 0.01  # seconds within which notes of one part count as a chord


def _levels_by_key(model: HarmonicModel, notes: Array, frames: int) -> dict[tuple[int, float], Array]:
    """Add up the gains of the notes that share a part and a pitch, since the model cannot tell them apart."""
    keys, own = np.unique(np.column_stack([notes["part"], notes["pitch"]]), axis=0, return_inverse=True)
    places = own.ravel()[model.cell_note] * frames + model.cell_frame
    levels = np.bincount(places, model.gains, len(keys) * frames).reshape(-1, frames) ** COMPRESSION
    return {(part, pitch): level for (part, pitch), level in zip(keys.tolist(), levels)}


def _change(level: Array, frames: Array) -> Array:
    """Return the rise of `level` around each of `frames`, as a share of its peak there."""
    before, after = (level.take(frames + shift, mode="clip") for shift in (-RISE_FRAMES, RISE_FRAMES))
    return np.asarray((after - before) / (max(before.max(), after.max()) + 1e-9))


def _onset(chord: Array, ending: Array, levels: dict[tuple[int, float], Array]) -> float:
    """Find where the notes of `chord` rise, and those `ending` in the same part fall."""
    reach = round(REACH_SECONDS / GRID.hop_seconds)
    frames = round(chord["start"][0] / GRID.hop_seconds) + np.arange(-reach, reach + 1)
    strength = np.mean([_change(levels[part, pitch], frames) for part, pitch, *_ in chord.tolist()], axis=0)
    falls = [_change(levels[part, pitch], frames) for part, pitch, *_ in ending.tolist() if pitch not in chord["pitch"]]
    if falls:
        strength -= FALL_WEIGHT * np.mean(falls, axis=0)
    times = frames * GRID.hop_seconds
    likely = (np.maximum(ndimage.uniform_filter1d(strength, 3), 0) + 0.05) * np.exp(
        -0.5 * ((times - chord["start"][0]) / SPREAD_SECONDS) ** 2
    )
    return float(times[likely.argmax()])


def _refined(samples: Array, score: Score) -> Array:
    spectra = GRID.forward(samples)
    prints = [print_for(part) for part in score.parts]
    model = HarmonicModel(np.abs(spectra), GRID.true_frequencies(spectra[None]), GRID, score, prints, FIT)
    model.fit()
    rough = score.notes[model.numbers]
    notes, levels = rough.copy(), _levels_by_key(model, rough, len(spectra))
    for part, start in set(zip(rough["part"].tolist(), rough["start"].tolist())):
        chord, ending = (
            (rough["part"] == part) & (np.abs(rough[field] - start) < TOGETHER) for field in ("start", "end")
        )
        notes["start"][chord] = notes["end"][ending] = _onset(rough[chord], rough[ending], levels)
    weights = model.gains * model.inside
    totals = np.bincount(model.cell_note, weights, len(notes))
    pitches = np.bincount(model.cell_note, weights * pitch_of(model.fundamentals), len(notes))
    notes["pitch"] = np.where(totals > 1e-6, pitches / np.maximum(totals, 1e-6), notes["pitch"])
    result = score.notes.copy()
    result[model.numbers] = notes
    return result


def refine_notes(samples: Array, score: Score, advance: Callable[[float], None]) -> Score:
    """Adjust a `score` that is already in the time of mono `samples` at RATE."""
    rough, notes, margin = score.notes, score.notes.copy(), 1.0
    for first in range(0, len(samples) // RATE + 1, PIECE_SECONDS):
        origin, last = max(0.0, first - margin), first + PIECE_SECONDS
        near = np.flatnonzero((rough["end"] > origin) & (rough["start"] < last + margin))
        advance(min(PIECE_SECONDS * RATE / len(samples), 1 - first * RATE / len(samples)))
        if not score.pitched()[near].any():
            continue
        own = _refined(samples[int(origin * RATE) : int((last + margin) * RATE)], score.excerpt(near, origin))
        for field, by in (("start", "start"), ("pitch", "start"), ("end", "end")):
            inside = (rough[by][near] >= first) & (rough[by][near] < last)
            notes[field][near[inside]] = own[field][inside] + origin * (field != "pitch")
    seconds = len(samples) / RATE
    notes["start"] = notes["start"].clip(0, seconds - SHORTEST_NOTE)
    notes["end"] = notes["end"].clip(notes["start"] + SHORTEST_NOTE, seconds)
    return replace(score, notes=notes)
