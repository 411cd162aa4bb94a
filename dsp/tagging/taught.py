"""Instruments that a user teaches from a few recordings.

Their spectra join the note bank and vote like any other. A linear discriminant on the network's embedding of the
same steps is a second detector, which holds up better inside a mix.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import soxr

from ..arrays import Array, sigmoid, unit_rows, window_means
from ..errors import SoundError
from ..features.spectra import RATE, STEP, STEPS_PER_SECOND
from . import fusion, pooling, timeline
from .chunks import Chunk, sounding
from .detections import UNDETECTED, Detection
from .evidence import Analyser, Detectors, Evidence, collect_evidence
from .spectrum_match import NoteBank

# How much example sound an instrument has.
LONGEST_SECONDS = 180
SHORTEST_SECONDS = 3

RETUNINGS = (-2, -1, 0, 1, 2)  # semitones: a few recordings never cover every pitch
MOST_NOTES = 150  # not many more than a shipped instrument has, which keeps the vote fair
SWITCH_COST = 5.0  # in logits; chosen by eye, for ranges that do not flicker between phrases
_KMEANS_ROUNDS = 5
_STORED_PEAK = 32000  # just under the full scale of 16 bits


@dataclass(frozen=True)
class TeachingModel:
    """What all taught instruments share: a background distribution and a fusion; from training/fit_teaching.py."""

    mean: Array
    """(width,): the mean of the network's embedding, over music in general."""
    precision: Array
    """(width, width): the inverse of its covariance."""
    weights: Array
    """(3,): for the two columns of `taught_inputs`, then the bias."""
    threshold: Array
    """The logit from which an instrument is present."""
    length_cost: Array
    """For `pooling.best_passage`."""


def example_sound(recordings: list[Iterable[Array]]) -> bytes:
    """Join recordings (mono blocks at RATE) into the 16-bit sound that a library keeps, an equal share of each.

    The sound is kept, rather than its features, so that a taught instrument outlives a change of the models.
    """
    steps_each = max(LONGEST_SECONDS * STEPS_PER_SECOND // len(recordings), 1)
    excerpts = [_excerpt(blocks, steps_each) for blocks in recordings]
    sound = np.concatenate(excerpts)[: LONGEST_SECONDS * RATE]
    if len(sound) < SHORTEST_SECONDS * RATE:
        raise SoundError(f"the recordings hold less than {SHORTEST_SECONDS} seconds of sound; give more or longer ones")
    return bytes((sound * _STORED_PEAK).astype("<i2").tobytes())


def _excerpt(blocks: Iterable[Array], most_steps: int) -> Array:
    """Return the middle (n,) of a recording's sounding steps, with its peak at 1. Only the first minutes are read."""
    samples = np.zeros(0, np.float32)
    for block in blocks:
        samples = np.concatenate([samples, block])
        if len(samples) > 2 * LONGEST_SECONDS * RATE:
            break
    steps = np.pad(samples, (0, -len(samples) % STEP)).reshape(-1, STEP)
    steps = steps[sounding(steps.var(axis=1))]
    first = max(0, (len(steps) - most_steps) // 2)
    middle = steps[first : first + most_steps].ravel()
    return np.asarray(middle / np.abs(middle).max(initial=1e-9))


def _projected_spectra(bank: NoteBank, chunk: Chunk) -> Array:
    """Return (core steps, dimensions). Whole steps find a taught instrument better than single frames do."""
    return bank.project(chunk.step_power)


@dataclass(frozen=True)
class TaughtInstrument:
    """The two detectors of one taught instrument."""

    notes: Array
    """(entries, dimensions), as in the note bank."""
    discriminant: Array
    """(width + 1,): weights and a bias that map the embedding to 0 for music in general, and to 1 for the examples."""

    @classmethod
    def fit(cls, sound: bytes, detectors: Detectors, model: TeachingModel) -> "TaughtInstrument":
        """Learn an instrument from its `example_sound`."""
        samples = np.frombuffer(sound, "<i2").astype(np.float32) / 32768
        analysers: dict[str, Analyser] = {
            "notes": partial(_projected_spectra, detectors.note_bank),
            "embedding": detectors.embedding,
        }
        versions = []
        for semitones in RETUNINGS:
            retuned = soxr.resample(samples, RATE * 2 ** (semitones / 12), RATE)
            versions.append(collect_evidence([retuned], analysers).rows)
        notes = np.vstack([rows["notes"] for rows in versions]).astype(np.float32)
        embedding = np.vstack([rows["embedding"] for rows in versions]).astype(np.float32)

        # Fisher's linear discriminant between the examples and music in general.
        offset = embedding.mean(axis=0) - model.mean
        weights = model.precision @ offset / (offset @ model.precision @ offset)
        bias = -weights @ model.mean
        return cls(_cluster_centres(notes), np.append(weights, bias).astype(np.float32))

    def analyse(self, detectors: Detectors, chunk: Chunk) -> Array:
        """Return (core steps, 2): the instrument's vote in the note bank, and its discriminant."""
        bank = detectors.note_bank.with_notes(self.notes)
        votes = bank.vote(_projected_spectra(detectors.note_bank, chunk))[:, -1]
        weights = self.discriminant[:-1]
        bias = self.discriminant[-1]
        return np.column_stack([votes, detectors.embedding(chunk) @ weights + bias])


def _cluster_centres(notes: Array) -> Array:
    """Reduce unit vectors (n, dimensions) to at most MOST_NOTES by a few rounds of spherical k-means."""
    count = min(len(notes), MOST_NOTES)
    evenly_spaced = np.linspace(0, len(notes) - 1, count).astype(int)
    centres = notes[evenly_spaced]
    for _ in range(_KMEANS_ROUNDS):
        nearest = (notes @ centres.T).argmax(axis=1)
        sums = 1e-3 * centres  # a centre without notes stays where it is
        np.add.at(sums, nearest, notes)
        centres = unit_rows(sums)
    return np.asarray(centres)


def taught_inputs(rows: Array, width: int) -> Array:
    """Pool the rows of `TaughtInstrument.analyse` over every window of `width` steps.

    Returns (windows, 2): the root of the mean vote, and the mean discriminant.
    """
    votes, discriminant = window_means(rows, width).T
    return np.column_stack([np.sqrt(np.maximum(votes, 0)), discriminant])


def taught_detection(evidence: Evidence, part: str, duration: float, model: TeachingModel) -> Detection:
    """Turn the rows that `TaughtInstrument.analyse` gave under the name `part` into a detection."""
    rows = evidence.rows[part]
    if len(rows) < fusion.FEWEST_STEPS:
        return UNDETECTED
    weights = model.weights[:2, None]  # the logits get one column, as for one label
    bias = model.weights[2]

    passage_inputs = taught_inputs(rows, min(len(rows), pooling.PASSAGE_STEPS))
    (track_logit,), (best_start,) = pooling.best_passage(passage_inputs @ weights + bias, model.length_cost)
    score = round(float(sigmoid(track_logit)), 4)
    present = bool(track_logit >= model.threshold)

    step_inputs = taught_inputs(pooling.pad_for_smoothing(rows), pooling.SMOOTHING_STEPS)
    step_logits = step_inputs @ weights + bias
    ranges = []
    if present:
        margins = step_logits[:, 0] - model.threshold
        ranges = timeline.time_ranges(fusion.playing_steps(margins, best_start, SWITCH_COST), evidence, duration)
    (curve,) = timeline.curves(sigmoid(step_logits), evidence, duration)

    vote_root, discriminant = passage_inputs[best_start]
    outputs = {"network": discriminant.clip(0, 1), "spectrum_match": vote_root**2}
    return Detection(score, present, ranges, {"fused": curve}, fusion.rounded_outputs(outputs))
