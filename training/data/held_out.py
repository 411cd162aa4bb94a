"""Sound that the models under test were not trained on, with the analysers' output for it.

Rendered sets have two halves: "fit" sets the fusion, and "test" is only measured.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from timbrel.dsp import arrays
from timbrel.dsp.arrays import Array
from timbrel.dsp.drums.detectors import DrumModel
from timbrel.dsp.features.spectra import STEPS_PER_SECOND
from timbrel.dsp.tagging.evidence import Analyser, Detectors, Evidence, collect_evidence
from timbrel.dsp.tagging.fusion import Fusion
from timbrel.dsp.tagging.network import Network
from timbrel.dsp.tagging.spectrum_match import NoteBank

from .. import runs
from ..sources.multitracks import Multitrack, multitracks
from ..sources.paths import required
from ..sources.recordings import FOLDS, LabelledRecording, clips, samples, songs, works
from ..synthesis import effects
from ..synthesis.compose import SECONDS
from .band_trials import Trial, entry_trials, line_up_trials
from .mixtures import Mixer

HALVES = ("fit", "test")
MIXTURES = 700
FEWEST_TRIAL_STEPS = 12

T = TypeVar("T", list[Path], Array)


@dataclass(frozen=True)
class LabelledEvidence:
    rows: Array
    """What `Detectors.analyse` gives for the sounding steps."""
    labels: Array
    """(LABELS,) for the whole sound, or (steps, LABELS)."""


def half_of(items: T, half: str) -> T:
    """Take every second item, so that "fit" and "test" share none."""
    return items[HALVES.index(half) :: 2]


@dataclass(frozen=True)
class HeldOutRecording:
    """A real recording, as the models that were trained without its fold analyse it."""

    recording: LabelledRecording
    rows: Array
    """What `Detectors.analyse` gives for the sounding steps."""
    embedding: Array
    """(width,): the mean over those steps. Only those of one fold can be compared."""
    steps: Array | None = None
    """(steps, LABELS): what can be heard at each of them, if that is known."""


class RealRecordings(NamedTuple):
    """All real recordings that a fold holds out."""

    clips: list[HeldOutRecording]
    songs: list[HeldOutRecording]
    works: list[HeldOutRecording]
    bands: list[HeldOutRecording]
    """Multitrack songs, whole and with a role left out. A recording's `kind` is that role."""

    def without(self, fold: int) -> "RealRecordings":
        return RealRecordings(*([each for each in source if each.recording.fold != fold] for source in self))


@cache
def drum_model(fold: int = FOLDS) -> DrumModel:
    if fold == FOLDS:
        return DrumModel(**runs.model_arrays(runs.DRUM_MODEL))
    path = required(runs.RUN / f"drums-{fold}.npz", "run `python -m training.fit_drums`")
    return DrumModel(**arrays.load_arrays(path))


@cache
def detectors(fold: int = FOLDS) -> Detectors:
    """Return the run's detectors that left out `fold`; by default, those that left out nothing."""
    path = runs.model_file(runs.NETWORK) if fold == FOLDS else runs.RUN / f"fold-{fold}.onnx"
    network = Network(required(path, "run `python -m training.train_tagger`"))
    return Detectors(network, NoteBank(**runs.model_arrays(runs.NOTES)), drum_model(fold))


def fusion() -> Fusion:
    return Fusion(**runs.model_arrays(runs.hearing("fusion.npz")))


def analyse(sound: Array, analyser: Analyser) -> Array:
    """Run one analyser over a sound at RATE, and return a row for each sounding step."""
    return collect_evidence([sound], {"": analyser}).rows[""]


def rows_of(sound: Array, fold: int = FOLDS) -> Array:
    """Bring a sound to a root mean square of 0.1, and run the detectors that left out `fold`."""
    return analyse(0.1 * effects.normalised(sound), detectors(fold).analyse)


def analysed(recording: LabelledRecording, fold: int) -> HeldOutRecording:
    """Analyse a recording with the models that left out `fold`."""
    sound = 0.1 * effects.normalised(samples(recording.path))
    analysers = {"detectors": detectors(fold).analyse, "embedding": detectors(fold).embedding}
    rows = collect_evidence([sound], analysers).rows
    return HeldOutRecording(recording, rows["detectors"], rows["embedding"].mean(axis=0, dtype=np.float32))


def labels_by_step(evidence: Evidence, labels: Array) -> Array:
    """Pick from labels (steps of the sound, LABELS) those of the steps that were analysed."""
    return np.take(labels, np.rint(evidence.times() * STEPS_PER_SECOND).astype(int), axis=0, mode="clip")


def _analysed_trial(trial: Trial) -> HeldOutRecording:
    song = trial.song
    mixture = trial.mixture
    evidence = collect_evidence([mixture.sound], {"": detectors(song.fold).analyse})
    labels = mixture.whole
    recording = LabelledRecording(
        Path(song.name), labels, labels, mixture.ensembles, song.fold, song.group, trial.changed
    )
    return HeldOutRecording(recording, evidence.rows[""], np.zeros(0), labels_by_step(evidence, mixture.steps))


def band_trials(trials: Callable[[list[Multitrack]], Iterator[Trial]]) -> list[HeldOutRecording]:
    analysed_trials = map(_analysed_trial, trials([song for song in multitracks() if song.fold >= 0]))
    return [each for each in analysed_trials if len(each.rows) >= FEWEST_TRIAL_STEPS]


@cache
def real_recordings() -> RealRecordings:
    whole = ([analysed(each, each.fold) for each in source] for source in (clips(), songs(), works()))
    return RealRecordings(*whole, bands=band_trials(line_up_trials))


@cache
def band_entries() -> list[HeldOutRecording]:
    """Return the multitrack songs with a role that plays and rests by turns. A recording's `kind` is that role."""
    return band_trials(entry_trials)


def mixer(half: str, seed: int = 0) -> Mixer:
    """Return a mixer of one half of the stems of the held-out sound font."""
    rng = np.random.default_rng([seed, HALVES.index(half)])
    source = Mixer("held-out", SECONDS, rng)
    source.stems = half_of(source.stems, half)
    return source


@cache
def mixtures(half: str) -> list[LabelledEvidence]:
    """Ensembles on the held-out sound font, in which every stem plays throughout."""
    source = mixer(half)
    examples = (source.ensemble(gaps=False) for _ in range(MIXTURES))
    return [LabelledEvidence(rows_of(example.sound), example.whole) for example in examples]
