"""Training examples: rendered stems mixed at random, and real recordings alone, in pairs or under stems.

The probabilities and levels were set by judgement.
"""

from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE, STEP
from timbrel.dsp.vocabulary import COLUMN, DRUMS, LABELS

from ..sources.recordings import ENSEMBLE_KINDS, LabelledRecording, ensemble_row, samples, stored
from ..synthesis import effects, stems
from ..synthesis.codec import through_opus
from ..synthesis.notes import pick
from ..synthesis.stem_kinds import STEM_KINDS
from .augmentation import in_a_hall
from .ensembles import ENSEMBLES
from .layers import LabelledSound, Layer, either, mixed, with_gap

LARGEST_RETUNING = 0.22  # octaves
# Kinds of recording that are scarce in the training data are drawn this many times as often.
SCARCE_KINDS = {"wind band": 4, "jazz": 2, "organ": 3, "harpsichord": 3, "plucked": 1.5, "brass": 1.5}


class RecordingPool:
    """Draws recordings so that no performer, however much there is of them, drowns the others."""

    def __init__(self, recordings: list[LabelledRecording]) -> None:
        self._recordings = recordings
        seconds = np.array([len(samples(recording.path)) / RATE for recording in recordings])
        group_seconds: Counter[str] = Counter()
        for recording, length in zip(recordings, seconds):
            group_seconds[recording.group] += length
        # A group is drawn in proportion to the square root of its length.
        weights = seconds / np.sqrt([group_seconds[recording.group] for recording in recordings])
        weights *= [SCARCE_KINDS.get(recording.kind, 1) for recording in recordings]
        self._cumulative = np.cumsum(weights) / weights.sum()

    def draw(self, rng: Generator) -> LabelledRecording:
        number = np.searchsorted(self._cumulative[:-1], rng.random())
        return self._recordings[number]


@cache
def _opus_copy(path: Path) -> Array:
    sound = samples(path)
    return stored(f"{path} {len(sound)} opus", lambda: through_opus(sound, np.random.default_rng(len(sound))))


def random_speed(rng: Generator) -> float:
    return 2 ** rng.uniform(-LARGEST_RETUNING, LARGEST_RETUNING) if rng.random() < 0.85 else 1


class Mixer:
    """Draws examples of a fixed length, with one set of rendered stems."""

    def __init__(self, split: str, seconds: int, rng: Generator) -> None:
        self.stems = np.asarray(stems.load(split))
        self.rng = rng
        self.seconds = seconds
        self._stem_labels = stems.slot_labels()
        self._samples = seconds * RATE
        self._slots = {name: [slot for slot, kind in enumerate(stems.SLOTS) if kind == name] for name in STEM_KINDS}
        self._ensembles = list(ENSEMBLES.values())
        weights = np.array([ensemble.weight for ensemble in self._ensembles])
        self._ensemble_probabilities = weights / weights.sum()

    def ensemble(self, *, gaps: bool = True) -> LabelledSound:
        """Mix rendered stems. With `gaps`, some of them start or stop midway."""
        rng = self.rng
        ensemble = self._ensembles[rng.choice(len(self._ensembles), p=self._ensemble_probabilities)]
        names = ensemble.draw(rng)
        kinds = ensemble_row([ensemble.kind]) if len(names) > 2 else ensemble_row([], unclear=[ensemble.kind])
        if not names or rng.random() < 0.1:
            names.append("noise")
        mixture = replace(mixed(self.rendered_layers(names, gaps=gaps)), ensembles=kinds)
        if rng.random() < ensemble.hall:
            mixture.sound = in_a_hall(mixture.sound, rng)
        return mixture

    def real(self, pool: RecordingPool, overlay: list[Layer] | None = None) -> LabelledSound:
        """Cut a real recording at another speed, and leave it alone, add a second one, or add stems or `overlay`."""
        first = pool.draw(self.rng)
        choice = self.rng.random()
        if overlay:
            mixture = self._under(first, overlay)
        elif choice < 0.22:
            mixture = self._together([first, pool.draw(self.rng)])
        elif choice < 0.45:
            mixture = self._under(first, self.rendered_layers(self._names_to_add(first), gaps=True))
        else:
            mixture = self._together([first])
        if self.rng.random() < 0.2:
            mixture.sound = in_a_hall(mixture.sound, self.rng)
        return mixture

    def excerpt(self, recording: LabelledRecording) -> Array:
        """Return a random cut of a recording at a random speed, with a root mean square of 1."""
        rng = self.rng
        whole = samples(recording.path)
        if recording.path.suffix != ".opus" and rng.random() < 0.4:
            whole = _opus_copy(recording.path)
        speed = random_speed(rng)
        count = int(self._samples * speed) + 8
        start = rng.integers(max(1, len(whole) - count))
        cut = np.resize(whole[start : start + count], count)  # a short recording is repeated
        if speed != 1:
            cut = soxr.resample(cut, RATE * speed, RATE, "LQ")
        return effects.normalised(cut[: self._samples])

    def _together(self, recordings: list[LabelledRecording]) -> LabelledSound:
        """Mix recordings. Their labels are for the whole, and say nothing of any one step."""
        layers = [Layer(self.excerpt(each), each.line_up) for each in recordings]
        mixture = mixed([layer.scaled(10 ** self.rng.uniform(-0.18, 0.18)) for layer in layers])
        first = recordings[0]
        last = recordings[-1]
        return replace(
            mixture,
            steps=np.full((self._samples // STEP, len(LABELS)), np.nan, np.float32),
            whole=either(first.labels, last.labels),
            line_up=either(first.line_up, last.line_up),
            ensembles=either(first.ensembles, last.ensembles),
        )

    def _names_to_add(self, recording: LabelledRecording) -> list[str]:
        rng = self.rng
        names = [pick(rng, stems.SLOTS) for _ in range(pick(rng, (1, 1, 2)))]
        if recording.labels[COLUMN[DRUMS]] == 0 and rng.random() < 0.35:
            names[0] = pick(rng, ("drums", "drums", "swing drums", "machine"))
        return names

    def _under(self, recording: LabelledRecording, layers: list[Layer]) -> LabelledSound:
        """Put a recording under `layers`, whose root mean square is about 1."""
        backing = Layer(self.excerpt(recording), recording.line_up).scaled(1.3)
        added = mixed([replace(backing, labels=np.zeros(len(LABELS))), *layers]).steps
        # A stem's silence says nothing where the recording may have the instrument, and captions do miss some.
        steps = np.where(added == 1, 1, np.nan)
        if recording.labels[COLUMN[DRUMS]] == 0:
            steps[:, COLUMN[DRUMS]] = added[:, COLUMN[DRUMS]]
        in_stems = np.where((added == 0).all(axis=0), 0, np.nan)
        whole = either(recording.labels, in_stems)
        in_stems[(added == 1).mean(axis=0) > 0.5] = 1
        return replace(
            mixed([backing, *layers]),
            steps=steps,
            whole=whole,
            line_up=either(recording.line_up, in_stems),
            ensembles=either(recording.ensembles, np.zeros(len(ENSEMBLE_KINDS))),
        )

    def rendered_layers(self, names: list[str], *, gaps: bool) -> list[Layer]:
        """Return a stem of each kind in `names`, from one passage."""
        rng = self.rng
        passage = rng.integers(len(self.stems))
        start = rng.integers(stems.SAMPLES - self._samples + 1)
        layers = []
        for name in names:
            slot = pick(rng, self._slots[name])
            is_drums = self._stem_labels[slot, COLUMN[DRUMS]] == 1
            # Singers and drummers are not tied to the passage's chords, so those of any passage will do.
            is_free = name == "voice" or (is_drums and rng.random() < 0.2)
            source = rng.integers(len(self.stems)) if is_free else passage
            gain = 10 ** (self._decibels(name, is_drums=is_drums) / 20) / stems.STORED_LEVEL
            layer = Layer(self.stems[source, slot, start : start + self._samples], self._stem_labels[slot]).scaled(gain)
            has_gap = gaps and rng.random() < (0.35 if is_drums else 0.12)
            layers += with_gap([layer], rng) if has_gap else [layer]
        return layers

    def _decibels(self, name: str, *, is_drums: bool) -> float:
        if name == "noise":
            return self.rng.uniform(-30, -8)
        if is_drums:
            return self.rng.normal(-7 if name == "swing drums" else -3, 3.5)
        return self.rng.normal(1 if name == "voice" else 0, 3.5)
