"""Instruments that a user teaches from a few recordings.

Their spectra join the note bank and vote like any other. The same moments, as the network hears them, give a
second opinion that holds up better inside a mix.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
import soxr

from .. import arrays
from ..arrays import Array, sigmoid, unit_rows, window_sums
from ..errors import SoundError
from ..features.spectra import RATE, STEP, STEPS_PER_SECOND
from ..version import MODEL_FOLDER
from . import network, spectrum_match, timeline
from .chunks import Chunk, sounding
from .detections import Detection
from .evidence import Evidence, collect_evidence
from .fusion import FEWEST_STEPS, INSTRUMENT_SWITCH_COST, PASSAGE_STEPS, SILENT, best_passage, playing_ranges

LONGEST_SECONDS = 180
SHORTEST_SECONDS = 3
RETUNINGS = (-2, -1, 0, 1, 2)  # semitones: a few recordings never cover every pitch
MOST_NOTES = 150  # not many more than a shipped instrument has, which keeps the vote fair


@dataclass(frozen=True)
class TeachingModel:
    """What music in general looks like to the network, and how to weigh a lesson; from training/fit_teaching.py."""

    mean: Array
    precision: Array
    """The inverse covariance of the embedding."""
    weights: Array
    """For the two columns of `taught_inputs`, then the bias."""
    threshold: Array
    length_cost: Array


@cache
def shipped_teaching_model() -> TeachingModel:
    return TeachingModel(**arrays.load_arrays(MODEL_FOLDER / "background.npz"))


def example_sound(recordings: list[Iterable[Array]]) -> bytes:
    """Join recordings (mono blocks at RATE) into the 16-bit sound that a library keeps, an equal share of each.

    The sound is kept, rather than what was made of it, so that the lesson outlives the models.
    """
    share = max(LONGEST_SECONDS * STEPS_PER_SECOND // len(recordings), 1)
    pieces = []
    for blocks in recordings:
        samples = np.zeros(0, np.float32)
        for block in blocks:
            samples = np.concatenate([samples, block])
            if len(samples) > 2 * LONGEST_SECONDS * RATE:
                break
        steps = np.pad(samples, (0, -len(samples) % STEP)).reshape(-1, STEP)
        steps = steps[sounding(steps.var(axis=1))]
        middle = steps[max(0, (len(steps) - share) // 2) :][:share].ravel()
        pieces.append(middle / np.abs(middle).max(initial=1e-9))
    sound = np.concatenate(pieces)[: LONGEST_SECONDS * RATE]
    if len(sound) < SHORTEST_SECONDS * RATE:
        raise SoundError(f"the recordings hold less than {SHORTEST_SECONDS} seconds of sound; give more or longer ones")
    return bytes((sound * 32000).astype("<i2").tobytes())


@dataclass(frozen=True)
class TaughtInstrument:
    notes: Array
    """(entries, dimensions), as in the note bank."""
    discriminant: Array
    """(width + 1,): maps the embedding and a constant to 0 for music in general, and to 1 for the lesson."""

    @classmethod
    def fit(cls, sound: bytes, general: TeachingModel) -> "TaughtInstrument":
        samples = np.frombuffer(sound, "<i2").astype(np.float32) / 32768
        analysers = {
            "notes": lambda stretch: spectrum_match.shipped_note_bank().project(stretch.step_power),
            "embedding": lambda stretch: stretch.network_output(network.shipped_network())[1],
        }
        retuned = (soxr.resample(samples, RATE * 2 ** (semitones / 12), RATE) for semitones in RETUNINGS)
        rows = [collect_evidence([version], analysers).rows for version in retuned]
        notes, embedding = (np.vstack([row[name] for row in rows]).astype(np.float32) for name in analysers)
        offset = embedding.mean(axis=0) - general.mean
        axis = general.precision @ offset / (offset @ general.precision @ offset)
        return cls(_averaged(notes), np.append(axis, -axis @ general.mean).astype(np.float32))

    def analyse(self, stretch: Chunk) -> Array:
        """Return (own steps, 2): the lesson's vote in the note bank, and the discriminant."""
        bank = spectrum_match.shipped_note_bank()
        votes = bank.with_notes(self.notes).vote(bank.project(stretch.step_power))[:, -1]
        embedding = stretch.network_output(network.shipped_network())[1]
        return np.column_stack([votes, embedding @ self.discriminant[:-1] + self.discriminant[-1]])


def _averaged(notes: Array) -> Array:
    """Reduce unit vectors to at most MOST_NOTES by a few rounds of spherical k-means."""
    centres = notes[np.linspace(0, len(notes) - 1, min(len(notes), MOST_NOTES)).astype(int)]
    for _ in range(5):
        sums = 1e-3 * centres
        np.add.at(sums, (notes @ centres.T).argmax(axis=1), notes)
        centres = unit_rows(sums)
    return np.asarray(centres)


def taught_inputs(rows: Array, width: int) -> Array:
    """Pool the rows of `TaughtInstrument.analyse` over every run of `width` steps."""
    means = window_sums(rows, width) / width
    return np.column_stack([np.sqrt(np.maximum(means[:, 0], 0)), means[:, 1]])


def taught_detection(evidence: Evidence, part: str, duration: float, general: TeachingModel) -> Detection:
    """Judge the rows that `TaughtInstrument.analyse` gave under the name `part`."""
    rows = evidence.rows[part]
    if len(rows) < FEWEST_STEPS:
        return SILENT
    weights, bias = general.weights[:2, None], general.weights[2]
    inputs = taught_inputs(rows, min(len(rows), PASSAGE_STEPS))
    (odds,), (best,) = best_passage(inputs @ weights + bias, general.length_cost)
    steps = taught_inputs(np.pad(rows, ((1, 1), (0, 0)), "edge"), 3) @ weights + bias
    present, margins = bool(odds >= general.threshold), steps[:, 0] - general.threshold
    return Detection(
        round(float(sigmoid(odds)), 4),
        present,
        playing_ranges(margins, best, evidence, duration, INSTRUMENT_SWITCH_COST) if present else [],
        {"fused": timeline.curves(sigmoid(steps), evidence, duration)[0]},
        {
            "network": round(float(inputs[best, 1].clip(0, 1)), 2),
            "spectrum_match": round(float(inputs[best, 0] ** 2), 2),
        },
    )
