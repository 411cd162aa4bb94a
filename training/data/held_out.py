"""Sound that the models under test were not trained on, with the analysers' output for it.

Rendered sets have two halves: "fit" sets the fusion, and "test" is only measured.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from timbrel.dsp import arrays
from timbrel.dsp.arrays import Array
from timbrel.dsp.drums.detectors import DrumModel
from timbrel.dsp.tagging.evidence import Analyser, Detectors, collect_evidence
from timbrel.dsp.tagging.fusion import Fusion
from timbrel.dsp.tagging.network import Network
from timbrel.dsp.tagging.spectrum_match import NoteBank

from .. import runs
from ..sources.paths import required
from ..sources.recordings import FOLDS, LabelledRecording, clips, samples, songs, works
from ..synthesis import effects
from ..synthesis.compose import SECONDS
from .mixtures import Mixer

HALVES = ("fit", "test")
MIXTURES = 700

T = TypeVar("T", list[Path], Array)


@dataclass(frozen=True)
class LabelledEvidence:
    rows: Array
    """What `Detectors.analyse` gives for the sounding steps."""
    labels: Array
    """(labels,) for the whole sound. In training/fit_drum_segments.py, (steps,): whether drums play."""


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


class RealRecordings(NamedTuple):
    """All real recordings that a fold holds out."""

    clips: list[HeldOutRecording]
    songs: list[HeldOutRecording]
    works: list[HeldOutRecording]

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


@cache
def real_recordings() -> RealRecordings:
    sources = (clips(), songs(), works())
    return RealRecordings(*([analysed(recording, recording.fold) for recording in source] for source in sources))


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
