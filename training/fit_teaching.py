"""Fit how a taught instrument is judged, by teaching instruments that the network was never trained on.

python -m training.fit_teaching
"""

from dataclasses import asdict, replace

import numpy as np
import soxr
from numpy.random import Generator
from sklearn.linear_model import LogisticRegression

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.tagging import network
from timbrel.dsp.tagging.evidence import collect_evidence
from timbrel.dsp.tagging.fusion import shipped_fusion
from timbrel.dsp.tagging.taught import TaughtInstrument, TeachingModel, example_sound, taught_inputs

from .data import held_out
from .sources.paths import FLUID, HELD_OUT_FONT, MODELS
from .sources.recordings import clips, samples
from .synthesis import effects, instruments
from .synthesis.compose import SECONDS, Passage, pick

# The General MIDI programs of the lesson and of the trials (None for real notes), then the range.
Pupil = tuple[int | None, int | None, int, int]
TAUGHT_EXAMPLES: dict[str, dict[str, Pupil]] = {
    "fit": {
        "steel drums": (114, 114, 55, 84),
        "bagpipes": (109, 109, 55, 79),
        "koto": (107, 107, 50, 84),
        "xylophone": (None, 13, 67, 96),
    },
    "test": {
        "sitar": (104, 104, 48, 77),
        "harpsichord": (6, 6, 41, 86),
        "mandolin": (None, None, 55, 88),
        "harmonium": (None, None, 41, 72),
    },
}
RECORDINGS, TRIALS, NEGATIVES = 4, 30, 200
SHRINKAGE = 0.3  # of the covariance towards a sphere, since a lesson is short
PREVALENCE = 0.03  # the share of a library that is assumed to have a taught instrument


def play(name: str, pupil: Pupil, rng: Generator, *, lesson: bool) -> Array:
    """Play eight seconds for a lesson or a trial. They differ in sound font or, for real notes, in the notes used."""
    program = pupil[0 if lesson else 1]
    notes = Passage.invent(rng).part(pick(rng, ("melody", "melody", "arpeggio")), *pupil[2:])
    if program is None:
        player = (
            instruments.note_sets(name)[0][:: 1 if pupil[1] else 2] if lesson else instruments.note_sets(name)[0][1::2]
        )
        sound = instruments.play_notes(notes, SECONDS, player, rng, sustains=name == "harmonium")
    else:
        sound = instruments.play_font(notes, SECONDS, FLUID if lesson else HELD_OUT_FONT, 0, program)
    sound = soxr.resample(sound, instruments.STUDIO_RATE, RATE)
    return effects.normalised(effects.colour(sound, RATE, rng, decibels=3, wet=rng.uniform(0.1, 0.7)))


def trials(name: str, pupil: Pupil, general: TeachingModel) -> dict[str, Array]:
    """Teach an instrument. Return the inputs (n, 2) for it alone, for it over real clips, and for other music."""
    rng = np.random.default_rng(sum(name.encode()))
    lesson = TaughtInstrument.fit(
        example_sound([[0.1 * play(name, pupil, rng, lesson=True)] for _ in range(RECORDINGS)]), general
    )

    def inputs(sound: Array) -> Array:
        rows = collect_evidence([0.1 * sound], {"": lesson.analyse}).rows[""]
        return taught_inputs(rows, len(rows))[0]

    def real() -> Array:
        return effects.normalised(np.resize(samples(pick(rng, clips()).path), SECONDS * RATE))

    others = held_out.mixer("test", seed=1)
    sounds = {
        "alone": [play(name, pupil, rng, lesson=False) for _ in range(TRIALS)],
        "mixed": [play(name, pupil, rng, lesson=False) + real() for _ in range(TRIALS)],
        "absent": [real() if number % 4 else others.ensemble().sound for number in range(NEGATIVES)],
    }
    return {kind: np.array([inputs(sound) for sound in group]) for kind, group in sounds.items()}


def general_music() -> TeachingModel:
    source = held_out.mixer("fit", seed=2)
    sounds = [samples(clip.path) for clip in clips()] + [0.1 * source.ensemble().sound for _ in range(300)]
    listen = {"": lambda stretch: stretch.network_output(network.shipped_network())[1]}
    embedding = np.vstack([collect_evidence([sound], listen).rows[""] for sound in sounds]).astype(np.float64)
    covariance = np.cov(embedding.T)
    covariance += SHRINKAGE * (np.eye(len(covariance)) * covariance.diagonal().mean() - covariance)
    return TeachingModel(
        embedding.mean(axis=0),
        np.linalg.inv(covariance),
        np.zeros(3),
        np.array(-0.85),
        shipped_fusion().length_costs[0],
    )


def main() -> None:
    general = general_music()
    results = [trials(name, pupil, general) for name, pupil in TAUGHT_EXAMPLES["fit"].items()]
    present = np.vstack([result[kind] for result in results for kind in ("alone", "mixed")])
    absent = np.vstack([result["absent"] for result in results])
    labels = np.repeat([1, 0], [len(present), len(absent)])
    model = LogisticRegression(C=10, class_weight="balanced").fit(np.vstack([present, absent]), labels)
    general = replace(
        general, weights=np.append(model.coef_[0], model.intercept_[0] + np.log(PREVALENCE / (1 - PREVALENCE)))
    )
    np.savez(
        MODELS / "background.npz", **{name: np.asarray(array, np.float32) for name, array in asdict(general).items()}
    )
    print(f"weights {general.weights.round(2)}")


if __name__ == "__main__":
    main()
