"""Fit how a taught instrument is judged, by teaching instruments that the network was never trained on.

python -m training.fit_teaching
"""

from dataclasses import asdict, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator
from sklearn.linear_model import LogisticRegression

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.tagging.taught import TaughtInstrument, TeachingModel, example_sound, taught_inputs

from . import runs
from .data import held_out
from .sources.paths import FLUID, HELD_OUT_FONT
from .sources.recordings import RealNote, clips, samples
from .synthesis import effects, instruments
from .synthesis.compose import SECONDS, Passage
from .synthesis.notes import pick


class UnseenInstrument(NamedTuple):
    """How an instrument is played. A General MIDI program of None stands for real notes."""

    teaching_program: int | None
    trial_program: int | None
    low: int
    high: int


TAUGHT_EXAMPLES = {
    "fit": {
        "steel drums": UnseenInstrument(114, 114, 55, 84),
        "bagpipes": UnseenInstrument(109, 109, 55, 79),
        "koto": UnseenInstrument(107, 107, 50, 84),
        "xylophone": UnseenInstrument(None, 13, 67, 96),
    },
    "test": {
        "sitar": UnseenInstrument(104, 104, 48, 77),
        "clavinet": UnseenInstrument(7, 7, 41, 84),
        "mandolin": UnseenInstrument(None, None, 55, 88),
        "harmonium": UnseenInstrument(None, None, 41, 72),
    },
}
RECORDINGS = 4  # to teach from
TRIALS = 30  # of the instrument alone, and as many over other music
NEGATIVES = 200  # trials without it
SHRINKAGE = 0.3  # of the covariance towards a sphere, since the recordings that teach are short
PREVALENCE = 0.03  # the share of a library that is assumed to have a taught instrument
THRESHOLD = -0.85  # a logit: a probability of 0.3


def _note_set(name: str, instrument: UnseenInstrument, *, teaching: bool) -> list[RealNote]:
    """Where teaching and trials both use real notes, give each every second one."""
    notes = instruments.note_sets(name)[0]
    if not teaching:
        return notes[1::2]
    return notes[::2] if instrument.trial_program is None else notes


def play(name: str, instrument: UnseenInstrument, rng: Generator, *, teaching: bool) -> Array:
    """Play eight seconds to teach from, or for a trial. The two differ in sound font, or in the real notes used."""
    passage = Passage.invent(rng)
    role = pick(rng, ("melody", "melody", "arpeggio"))
    notes = passage.part(role, instrument.low, instrument.high)
    program = instrument.teaching_program if teaching else instrument.trial_program
    if program is None:
        note_set = _note_set(name, instrument, teaching=teaching)
        sound = instruments.play_notes(notes, SECONDS, note_set, rng, sustains=name == "harmonium")
    else:
        font = FLUID if teaching else HELD_OUT_FONT
        sound = instruments.play_font(notes, SECONDS, font, 0, program)
    sound = soxr.resample(sound, instruments.STUDIO_RATE, RATE)
    sound = effects.colour(sound, RATE, rng, decibels=3, wet=rng.uniform(0.1, 0.7))
    return effects.normalised(sound)


def _real_clip(rng: Generator) -> Array:
    sound = samples(pick(rng, clips()).path)
    return effects.normalised(np.resize(sound, SECONDS * RATE))


def trials(name: str, instrument: UnseenInstrument, model: TeachingModel) -> dict[str, Array]:
    """Teach an instrument. Return the inputs (n, 2) for it alone, for it over real clips, and for other music."""
    rng = np.random.default_rng(sum(name.encode()))
    recordings = [[0.1 * play(name, instrument, rng, teaching=True)] for _ in range(RECORDINGS)]
    taught = TaughtInstrument.fit(example_sound(recordings), held_out.detectors(), model)

    def inputs(sound: Array) -> Array:
        rows = held_out.analyse(0.1 * sound, partial(taught.analyse, held_out.detectors()))
        return taught_inputs(rows, len(rows))[0]

    mixer = held_out.mixer("test", seed=1)
    sounds = {
        "alone": [play(name, instrument, rng, teaching=False) for _ in range(TRIALS)],
        "mixed": [play(name, instrument, rng, teaching=False) + _real_clip(rng) for _ in range(TRIALS)],
        "absent": [_real_clip(rng) if number % 4 else mixer.ensemble().sound for number in range(NEGATIVES)],
    }
    return {kind: np.array([inputs(sound) for sound in group]) for kind, group in sounds.items()}


def fit_background() -> TeachingModel:
    """Fit a Gaussian to the network's embedding of music in general. The model's weights are left at 0."""
    mixer = held_out.mixer("fit", seed=2)
    sounds = [samples(clip.path) for clip in clips()]
    sounds += [0.1 * mixer.ensemble().sound for _ in range(300)]
    embedding = np.vstack([held_out.analyse(sound, held_out.detectors().embedding) for sound in sounds]).astype(
        np.float64
    )
    covariance = np.cov(embedding.T)
    sphere = np.eye(len(covariance)) * covariance.diagonal().mean()
    covariance += SHRINKAGE * (sphere - covariance)
    return TeachingModel(
        mean=embedding.mean(axis=0),
        precision=np.linalg.inv(covariance),
        weights=np.zeros(3),
        threshold=np.array(THRESHOLD),
        length_cost=held_out.fusion().length_cost,
    )


def fit_weights(model: TeachingModel) -> Array:
    """Return the weights of the two inputs, then the bias."""
    results = [trials(name, instrument, model) for name, instrument in TAUGHT_EXAMPLES["fit"].items()]
    present = np.vstack([result[kind] for result in results for kind in ("alone", "mixed")])
    absent = np.vstack([result["absent"] for result in results])
    labels = np.repeat([1, 0], [len(present), len(absent)])
    regression = LogisticRegression(C=10, class_weight="balanced").fit(np.vstack([present, absent]), labels)
    prior_logit = np.log(PREVALENCE / (1 - PREVALENCE))
    return np.append(regression.coef_[0], regression.intercept_[0] + prior_logit)


def main() -> None:
    model = fit_background()
    model = replace(model, weights=fit_weights(model))
    arrays = {name: np.asarray(array, np.float32) for name, array in asdict(model).items()}
    with runs.writing(runs.hearing("background.npz"), fitted_to=[runs.NETWORK, runs.NOTES]) as path:
        np.savez(path, **arrays)
    print(f"weights {model.weights.round(2)}")


if __name__ == "__main__":
    main()
