"""Sound that the models under test were not trained on, with the analysers' output for it.

Rendered sets have two halves: "fit" sets the fusion, and "test" is only measured.
"""

from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from timbrel.dsp import arrays
from timbrel.dsp.arrays import Array
from timbrel.dsp.drums import detectors
from timbrel.dsp.drums.detectors import DrumModel
from timbrel.dsp.tagging import network, spectrum_match
from timbrel.dsp.tagging.evidence import Analyser, collect_evidence, run_detectors
from timbrel.dsp.tagging.network import Network

from ..sources import line_ups
from ..sources.paths import WORK
from ..sources.recordings import FOLDS, LabelledRecording, clips, samples
from ..synthesis import effects
from ..synthesis.compose import SECONDS
from .mixtures import Mixer

HALVES = ("fit", "test")
MIXTURES = 700

T = TypeVar("T", list[Path], Array)


@dataclass(frozen=True)
class LabelledEvidence:
    rows: Array
    """What `run_detectors` gives for the sounding steps."""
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
    """What `run_detectors` gives for the sounding steps."""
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
def tagger(fold: int = FOLDS) -> Network:
    """Return the network that left out `fold`; by default, the shipped one."""
    return network.shipped_network() if fold == FOLDS else Network(WORK / f"fold-{fold}.onnx")


@cache
def analyser(fold: int = FOLDS) -> Analyser:
    """Return `run_detectors` with the models that left out `fold`; by default, the shipped ones."""
    if fold == FOLDS:
        drums = detectors.shipped_drum_model()
    else:
        drums = DrumModel(**arrays.load_arrays(WORK / f"drums-{fold}.npz"))
    return partial(run_detectors, network=tagger(fold), bank=spectrum_match.shipped_note_bank(), drums=drums)


def embedder(fold: int = FOLDS) -> Analyser:
    """Return an analyser that gives the embedding of `tagger(fold)`."""
    return lambda chunk: chunk.network_output(tagger(fold)).embedding


def analyse(sound: Array, analyser: Analyser) -> Array:
    """Run one analyser over a sound at RATE, and return a row for each sounding step."""
    return collect_evidence([sound], {"": analyser}).rows[""]


def rows_of(sound: Array, fold: int = FOLDS) -> Array:
    """Bring a sound to a root mean square of 0.1, and run the detectors that left out `fold`."""
    return analyse(0.1 * effects.normalised(sound), analyser(fold))


def analysed(recording: LabelledRecording, fold: int) -> HeldOutRecording:
    """Analyse a recording with the models that left out `fold`."""
    sound = 0.1 * effects.normalised(samples(recording.path))
    analysers = {"detectors": analyser(fold), "embedding": embedder(fold)}
    rows = collect_evidence([sound], analysers).rows
    return HeldOutRecording(recording, rows["detectors"], rows["embedding"].mean(axis=0, dtype=np.float32))


@cache
def real_recordings() -> RealRecordings:
    sources = (clips(), line_ups.songs(), line_ups.works())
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
