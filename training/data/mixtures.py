"""Training examples: stems mixed at random, real clips, and stems laid over real clips."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator

from timbrel.dsp.arrays import Array, centred_sums
from timbrel.dsp.features.spectra import RATE, STEP
from timbrel.dsp.vocabulary import COLUMN, DRUMS, LABELS

from ..sources.recordings import Clip, samples
from ..synthesis import effects, stems
from ..synthesis.notes import pick
from ..synthesis.stem_kinds import STEM_KINDS
from .augmentation import augmented_features

# A stem's level against the mix, in power: above the first it is labelled present, below the second absent.
AUDIBLE = 10**-2.0
INAUDIBLE = 10**-3.8

_BOWED = "violin|viola|cello"
_BRASS = "trumpet|trombone|french horn|tuba"
_WOOD = "flute|oboe|english horn|clarinet|bass clarinet|bassoon|saxophone"
_ORCHESTRAL = f"{_BOWED}|{_BRASS}|{_WOOD}"
_COLOUR = "harp|banjo|marimba|vibraphone|other|accordion|organ"
_GUITARS = "acoustic guitar|electric guitar|overdriven guitar"
_KEYS = "piano|electric piano|organ"
_ANY = "|".join(STEM_KINDS)


class Ensemble(NamedTuple):
    weight: float
    """How often it is drawn, against the others."""
    parts: list[tuple[str, float]]
    """For each part: the kinds of stem to draw from, with "|" between them, and the probability that it plays."""


# Drums and voice play about half of the time in nearly every ensemble, so that the style says little about them.
ENSEMBLES = [
    # band
    Ensemble(3, [
        ("drums", 0.6), ("electric bass", 0.7), (_GUITARS, 0.7), (_GUITARS, 0.3), (_KEYS, 0.4), ("voice", 0.6),
        (f"strings|brass|synthesizer|{_ORCHESTRAL}|{_COLOUR}", 0.4),
    ]),
    # metal
    Ensemble(1, [
        ("drums", 0.5), ("electric bass", 0.7), ("overdriven guitar", 1), ("overdriven guitar", 0.5), ("voice", 0.4),
    ]),
    # electronic
    Ensemble(1.5, [
        ("machine|machine|drums", 0.6), ("synth bass|synth bass|electric bass", 0.6),
        ("synthesizer|synth strings", 0.8), ("synthesizer", 0.3), (f"{_KEYS}|{_GUITARS}|strings|brass", 0.45),
        ("voice", 0.5),
    ]),
    # jazz
    Ensemble(1, [
        ("drums", 0.55), ("double bass|double bass|electric bass", 0.7),
        (f"piano|{_KEYS}|electric guitar|vibraphone", 0.8), ("saxophone|trumpet|trombone|clarinet|flute|brass", 0.8),
        ("saxophone|brass|trombone", 0.3), ("voice", 0.25),
    ]),
    # folk
    Ensemble(1.5, [
        ("acoustic guitar|acoustic guitar|piano|piano|banjo|harp|accordion", 1), ("voice", 0.55),
        ("drums|hand drums", 0.35), (f"{_ORCHESTRAL}|{_COLOUR}|strings", 0.5), ("double bass|electric bass", 0.3),
    ]),
    # orchestra
    Ensemble(1.2, [
        ("strings|synth strings", 0.75), (_BOWED, 0.4), (f"brass|{_BRASS}", 0.5), (_WOOD, 0.55), ("timpani|drums", 0.3),
        ("harp|piano|other|voice|marimba|organ", 0.5),
    ]),
    # chamber music
    Ensemble(2.5, [(_ORCHESTRAL, 1), (_ORCHESTRAL, 0.85), (_ORCHESTRAL, 0.25), ("piano", 0.2), ("drums", 0.08)]),
    # a solo
    Ensemble(1, [(_ANY, 1)]),
    # anything together
    Ensemble(1.5, [(_ANY, 1), (_ANY, 1), (_ANY, 0.6), (_ANY, 0.3), ("drums|machine|hand drums", 0.3)]),
]  # fmt: skip


@dataclass
class LabelledSound:
    """One training example."""

    sound: Array
    """(n,) at RATE."""
    steps: Array
    """(steps, labels): labels for each step; NaN is unknown."""
    whole: Array
    """(labels,): labels for the example as a whole; NaN is unknown."""


def merge_labels(first: Array, second: Array) -> Array:
    """Label the sum of two sounds: 1 where either has 1, 0 where both have 0, and otherwise NaN."""
    return np.where((first == 1) | (second == 1), 1, first + second)


def _label_where(present: Array, absent: Array) -> Array:
    """Return 1 where `present`, otherwise 0 where `absent`, and otherwise NaN."""
    return np.select([present, absent], [1.0, 0.0], np.nan)


class Mixer:
    """Draws examples of a fixed length from the rendered stems of one split, "training" or "held-out"."""

    def __init__(self, split: str, seconds: int, rng: Generator) -> None:
        self.stems = np.asarray(stems.load(split))
        self._rng = rng
        self._samples = seconds * RATE
        self._steps = self._samples // STEP
        self._slot_labels = stems.slot_labels()
        self._slots: dict[str, list[int]] = {}
        for slot, name in enumerate(stems.SLOTS):
            self._slots.setdefault(name, []).append(slot)
        weights = np.array([ensemble.weight for ensemble in ENSEMBLES])
        self._probabilities = weights / weights.sum()

    def ensemble(self, *, gaps: bool = True) -> LabelledSound:
        """Mix the stems of a random ensemble. With `gaps`, some enter or stop partway."""
        rng = self._rng
        ensemble = ENSEMBLES[rng.choice(len(ENSEMBLES), p=self._probabilities)]
        names = []
        for kinds, probability in ensemble.parts:
            if rng.random() < probability:
                names.append(pick(rng, kinds.split("|")))
        if not names or rng.random() < 0.1:
            names.append("noise")
        sound, steps = self._mix(names, np.zeros(self._samples, np.float32), gaps=gaps)
        present = (steps == 1).mean(axis=0) > 0.25
        absent = (steps == 0).all(axis=0)
        return LabelledSound(sound, steps, _label_where(present, absent))

    def real(self, clips: list[Clip]) -> LabelledSound:
        """Draw a real clip at another speed: alone, with a second clip, or under stems."""
        rng = self._rng
        clip = pick(rng, clips)
        sound = self._excerpt(clip)
        unknown = np.full((self._steps, len(LABELS)), np.nan, np.float32)
        draw = rng.random()
        if draw < 0.25:
            other = pick(rng, clips)
            added = self._excerpt(other) * np.float32(10 ** rng.uniform(-0.2, 0.2))
            return LabelledSound(sound + added, unknown, merge_labels(clip.labels, other.labels))
        if draw < 0.55:
            return self._under_stems(sound, clip.labels)
        return LabelledSound(sound, unknown, clip.labels)

    def _under_stems(self, sound: Array, clip_labels: Array) -> LabelledSound:
        rng = self._rng
        count = pick(rng, (1, 1, 2))
        names = [pick(rng, stems.SLOTS) for _ in range(count)]
        lacks_drums = clip_labels[COLUMN[DRUMS]] == 0
        if lacks_drums and rng.random() < 0.5:
            names[0] = pick(rng, ("drums", "drums", "machine"))
        mix, added = self._mix(names, sound * np.float32(1.3), gaps=True)
        # Silence of a stem says nothing where the clip may have the instrument; captions do miss some.
        steps = np.where(added == 1, 1, np.nan)
        if lacks_drums:
            steps[:, COLUMN[DRUMS]] = added[:, COLUMN[DRUMS]]
        still_true = (added == 0).all(axis=0) | (clip_labels == 1)
        return LabelledSound(mix, steps, np.where(still_true, clip_labels, np.nan))

    def _excerpt(self, clip: Clip) -> Array:
        """Cut a normalised excerpt, usually at another speed. A short clip is padded with silence."""
        whole = samples(clip.path)
        speed = 2 ** self._rng.uniform(-0.22, 0.22) if self._rng.random() < 0.8 else 1
        count = int(self._samples * speed) + 8
        start = self._rng.integers(max(1, len(whole) - count))
        cut = whole[start : start + count]
        if speed != 1:
            cut = soxr.resample(cut, RATE * speed, RATE, "LQ")
        cut = cut[: self._samples]
        return effects.normalised(np.pad(cut, (0, self._samples - len(cut))))

    def _mix(self, names: list[str], backing: Array, *, gaps: bool) -> tuple[Array, Array]:
        """Add a stem of each kind to `backing`. Return the mix, and the stems' labels (steps, labels)."""
        rng = self._rng
        passage = rng.integers(len(self.stems))
        start = rng.integers(stems.SAMPLES - self._samples + 1)
        mix = backing.copy()
        added = []
        for name in names:
            slot = pick(rng, self._slots[name])
            is_drums = self._slot_labels[slot, COLUMN[DRUMS]] == 1
            decibels = self._draw_decibels(name, is_drums=is_drums)
            # Singers and drummers are not tied to the passage's chords, so any passage will do.
            from_any_passage = name == "voice" or (is_drums and rng.random() < 0.2)
            source = rng.integers(len(self.stems)) if from_any_passage else passage
            gain = np.float32(10 ** (decibels / 20) / stems.STORED_LEVEL)
            stem = self.stems[source, slot, start : start + self._samples] * gain
            playing = np.ones(self._steps, bool)
            gap_probability = 0.35 if is_drums else 0.12
            if gaps and rng.random() < gap_probability:
                playing = self._cut_gap(stem)
            mix += stem
            added.append((self._slot_labels[slot], _power_around(stem), playing))
        total_power = _power_around(mix) + 1e-4
        labels = np.zeros((self._steps, len(LABELS)), np.float32)
        for stem_labels, power, playing in added:
            labels = merge_labels(labels, _audible_labels(stem_labels, power / total_power * playing))
        return mix, labels.astype(np.float32)

    def _draw_decibels(self, name: str, *, is_drums: bool) -> float:
        if name == "noise":
            return self._rng.uniform(-30, -8)
        if is_drums:
            return self._rng.normal(-3, 3.5)
        return self._rng.normal(1 if name == "voice" else 0, 3.5)

    def _cut_gap(self, stem: Array) -> Array:
        """Silence the start or the end of `stem` in place. Return (steps,): whether it still plays."""
        edge = int(self._rng.integers(STEP, self._samples - STEP))
        enters = self._rng.random() < 0.5
        fade_length = int(self._rng.integers(100, STEP // 2))
        fade_in = np.linspace(0, 1, fade_length, dtype=np.float32)
        fade_end = edge + fade_length
        after_edge = (np.arange(self._steps) + 0.5) * STEP > edge
        if enters:
            stem[:edge] = 0
            stem[edge:fade_end] *= fade_in
            return after_edge
        stem[edge:fade_end] *= fade_in[::-1]
        stem[fade_end:] = 0
        return ~after_edge

    def features(self, example: LabelledSound) -> Array:
        """Return the network's input (frames, bands) after random mastering and recording faults."""
        return augmented_features(example.sound, self._rng)


def _audible_labels(stem_labels: Array, share: Array) -> Array:
    """Return (steps, labels) for a stem, from its labels (labels,) and its share (steps,) of the mix's power."""
    audible = _label_where(share > AUDIBLE, share < INAUDIBLE)[:, None]
    return np.where((audible == 0) | (stem_labels == 0), 0, audible * stem_labels)


def _power_around(sound: Array) -> Array:
    """Return (steps,): the mean power within two thirds of a second of each step."""
    steps = sound.reshape(-1, STEP)
    power = np.einsum("ij,ij->i", steps, steps) / STEP
    return centred_sums(power, 2) / 5
