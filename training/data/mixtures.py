"""Training examples: rendered stems mixed at random, and real recordings alone, in pairs or under stems.

Labels are 1 for present, 0 for absent and NaN for unknown. The probabilities and levels were set by judgement.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator

from timbrel.dsp.arrays import Array, centred_sums
from timbrel.dsp.features.spectra import RATE, STEP
from timbrel.dsp.vocabulary import COLUMN, DRUMS, LABELS

from ..sources.recordings import ENSEMBLE_KINDS, LabelledRecording, ensemble_row, samples
from ..synthesis import effects, stems
from ..synthesis.codec import through_opus
from ..synthesis.notes import pick
from ..synthesis.stem_kinds import STEM_KINDS
from .augmentation import in_a_hall
from .ensembles import ENSEMBLES

# A stem's share of the mix's power: above the first it is labelled present, below the second absent.
AUDIBLE = 10**-2.0
INAUDIBLE = 10**-3.8
LARGEST_RETUNING = 0.22  # octaves
# Kinds of recording that are scarce in the training data are drawn this many times as often.
SCARCE_KINDS = {"wind band": 4, "jazz": 2, "organ": 3, "harpsichord": 3, "plucked": 1.5, "brass": 1.5}


@dataclass
class LabelledSound:
    """One training example."""

    sound: Array
    """(n,) at RATE."""
    steps: Array
    """(steps, LABELS): what can be heard at each step."""
    whole: Array
    """(LABELS,): what can be heard in the example as a whole."""
    line_up: Array
    """(LABELS,): what takes part in the recording, perhaps outside the example."""
    ensembles: Array
    """(ENSEMBLE_KINDS,)"""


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


def either(one: Array, other: Array) -> Array:
    """Return the labels of two sounds played together: unknown, unless one has the name or both lack it."""
    higher = np.fmax(one, other)
    return np.where(higher > 0, higher, one + other)


@cache
def _opus_copy(path: Path) -> Array:
    return through_opus(samples(path), np.random.default_rng(len(samples(path))))


def _power_around(sound: Array) -> Array:
    """Return the mean power (steps,) within two thirds of a second of each step."""
    steps = sound.reshape(-1, STEP)
    return centred_sums(np.einsum("ij,ij->i", steps, steps) / STEP, 2) / 5


class Mixer:
    """Draws examples of a fixed length, with one set of rendered stems."""

    def __init__(self, part: str, seconds: int, rng: Generator) -> None:
        self.stems = np.asarray(stems.load(part))
        self.rng = rng
        self._stem_labels = stems.slot_labels()
        self._samples = seconds * RATE
        self._steps = self._samples // STEP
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
        sound, steps = self._add_stems(names, np.zeros(self._samples, np.float32), gaps=gaps)
        if rng.random() < ensemble.hall:
            sound = in_a_hall(sound, rng)
        whole = np.full(len(LABELS), np.nan, np.float32)
        whole[(steps == 0).all(axis=0)] = 0
        whole[(steps == 1).mean(axis=0) > 0.25] = 1
        return LabelledSound(sound, steps, whole, whole, kinds)

    def real(self, pool: RecordingPool) -> LabelledSound:
        """Cut a real recording at another speed, and leave it alone, add a second one, or add stems."""
        mixture = self._excerpt(pool.draw(self.rng))
        choice = self.rng.random()
        if choice < 0.22:
            mixture = self._with_second(mixture, self._excerpt(pool.draw(self.rng)))
        elif choice < 0.5:
            mixture = self._with_stems(mixture)
        if self.rng.random() < 0.2:
            mixture.sound = in_a_hall(mixture.sound, self.rng)
        return mixture

    def _excerpt(self, recording: LabelledRecording) -> LabelledSound:
        rng = self.rng
        whole = samples(recording.path)
        if recording.path.suffix != ".opus" and rng.random() < 0.4:
            whole = _opus_copy(recording.path)
        speed = 2 ** rng.uniform(-LARGEST_RETUNING, LARGEST_RETUNING) if rng.random() < 0.85 else 1
        count = int(self._samples * speed) + 8
        start = rng.integers(max(1, len(whole) - count))
        cut = np.resize(whole[start : start + count], count)  # a short recording is repeated
        if speed != 1:
            cut = soxr.resample(cut, RATE * speed, RATE, "LQ")
        sound = effects.normalised(cut[: self._samples])
        steps = np.full((self._steps, len(LABELS)), np.nan, np.float32)
        return LabelledSound(sound, steps, recording.labels, recording.line_up, recording.ensembles)

    def _with_second(self, first: LabelledSound, second: LabelledSound) -> LabelledSound:
        gain = np.float32(10 ** self.rng.uniform(-0.25, 0.25))
        return LabelledSound(
            sound=first.sound + gain * second.sound,
            steps=first.steps,
            whole=either(first.whole, second.whole),
            line_up=either(first.line_up, second.line_up),
            ensembles=either(first.ensembles, second.ensembles),
        )

    def _with_stems(self, real: LabelledSound) -> LabelledSound:
        rng = self.rng
        lacks_drums = real.whole[COLUMN[DRUMS]] == 0
        names = [pick(rng, stems.SLOTS) for _ in range(pick(rng, (1, 1, 2)))]
        if lacks_drums and rng.random() < 0.35:
            names[0] = pick(rng, ("drums", "drums", "swing drums", "machine"))
        sound, added = self._add_stems(names, real.sound * np.float32(1.3), gaps=True)
        # A stem's silence says nothing where the recording may have the instrument, and captions do miss some.
        steps = np.where(added == 1, 1, np.nan)
        if lacks_drums:
            steps[:, COLUMN[DRUMS]] = added[:, COLUMN[DRUMS]]
        in_stems = np.where((added == 0).all(axis=0), 0, np.nan)
        whole = either(real.whole, in_stems)
        in_stems[(added == 1).mean(axis=0) > 0.5] = 1
        line_up = either(real.line_up, in_stems)
        ensembles = either(real.ensembles, np.zeros(len(ENSEMBLE_KINDS)))
        return LabelledSound(sound, steps, whole, line_up, ensembles)

    def _add_stems(self, names: list[str], backing: Array, *, gaps: bool) -> tuple[Array, Array]:
        """Add a stem of each kind in `names` to `backing` (n,). Return the mix and their labels (steps, LABELS)."""
        rng = self.rng
        passage = rng.integers(len(self.stems))
        start = rng.integers(stems.SAMPLES - self._samples + 1)
        mix = backing.copy()
        added = []
        for name in names:
            slot = pick(rng, self._slots[name])
            is_drums = self._stem_labels[slot, COLUMN[DRUMS]] == 1
            # Singers and drummers are not tied to the passage's chords, so those of any passage will do.
            is_free = name == "voice" or (is_drums and rng.random() < 0.2)
            source = rng.integers(len(self.stems)) if is_free else passage
            gain = 10 ** (self._decibels(name, is_drums=is_drums) / 20) / stems.STORED_LEVEL
            stem = self.stems[source, slot, start : start + self._samples] * np.float32(gain)
            playing = np.ones(self._steps, bool)
            if gaps and rng.random() < (0.35 if is_drums else 0.12):
                playing = self._cut_gap(stem)
            mix += stem
            added.append((self._stem_labels[slot], _power_around(stem) * playing))

        total_power = _power_around(mix) + 1e-4
        labels = np.zeros((self._steps, len(LABELS)), np.float32)
        for stem_labels, power in added:
            share = power / total_power
            own = np.where(share[:, None] > AUDIBLE, stem_labels, np.nan)
            own[share < INAUDIBLE] = 0
            own[:, stem_labels == 0] = 0
            labels = either(labels, own)
        return mix, labels.astype(np.float32)

    def _decibels(self, name: str, *, is_drums: bool) -> float:
        if name == "noise":
            return self.rng.uniform(-30, -8)
        if is_drums:
            return self.rng.normal(-7 if name == "swing drums" else -3, 3.5)
        return self.rng.normal(1 if name == "voice" else 0, 3.5)

    def _cut_gap(self, stem: Array) -> Array:
        """Silence a stem before or after a random moment, in place. Return the steps (steps,) at which it plays."""
        edge = int(self.rng.integers(STEP, self._samples - STEP))
        fade = np.linspace(0, 1, int(self.rng.integers(100, STEP // 2)), dtype=np.float32)
        is_after_edge = (np.arange(self._steps) + 0.5) * STEP > edge
        if self.rng.random() < 0.5:
            stem[:edge] = 0
            stem[edge : edge + len(fade)] *= fade
            return is_after_edge
        stem[edge : edge + len(fade)] *= fade[::-1]
        stem[edge + len(fade) :] = 0
        return ~is_after_edge
