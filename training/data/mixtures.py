"""Training examples: stems mixed at random, real clips, and stems laid over real clips."""

from dataclasses import dataclass

import numpy as np
import soxr
from numpy.random import Generator

from timbrel.dsp.arrays import Array, centred_sums
from timbrel.dsp.features.spectra import MEL_BANDS, RATE, STEP, log_mel, mel_power, power_spectra
from timbrel.dsp.vocabulary import COLUMN, DRUMS, LABELS

from ..sources.recordings import Clip, samples
from ..synthesis import effects, stems
from ..synthesis.compose import pick

# A stem's level against the mix, in power: above the first it is labelled present, below the second absent.
AUDIBLE, INAUDIBLE = 10**-2.0, 10**-3.8

_BOWED = "violin|viola|cello"
_BRASS = "trumpet|trombone|french horn|tuba"
_WOOD = "flute|oboe|english horn|clarinet|bass clarinet|bassoon|saxophone"
_ORCHESTRAL = f"{_BOWED}|{_BRASS}|{_WOOD}"
_COLOUR = "harp|banjo|marimba|vibraphone|other|accordion|organ"
_GUITARS = "acoustic guitar|electric guitar|overdriven guitar"
_KEYS = "piano|electric piano|organ"
_ANY = "|".join(stems.SOUNDS)
# Each ensemble lists seats, with the chance that the seat is taken. Drums and voice are near even odds
# nearly everywhere, so that the style says little about them.
ENSEMBLES: list[tuple[float, list[tuple[str, float]]]] = [
    (3, [("drums", 0.6), ("electric bass", 0.7), (_GUITARS, 0.7), (_GUITARS, 0.3), (_KEYS, 0.4), ("voice", 0.6),
         (f"strings|brass|synthesizer|{_ORCHESTRAL}|{_COLOUR}", 0.4)]),
    (1, [("drums", 0.5), ("electric bass", 0.7), ("overdriven guitar", 1), ("overdriven guitar", 0.5), ("voice", 0.4)]),
    (1.5, [("machine|machine|drums", 0.6), ("synth bass|synth bass|electric bass", 0.6),
           ("synthesizer|synth strings", 0.8),
           ("synthesizer", 0.3), (f"{_KEYS}|{_GUITARS}|strings|brass", 0.45), ("voice", 0.5)]),
    (1, [("drums", 0.55), ("double bass|double bass|electric bass", 0.7),
         (f"piano|{_KEYS}|electric guitar|vibraphone", 0.8),
         ("saxophone|trumpet|trombone|clarinet|flute|brass", 0.8),
         ("saxophone|brass|trombone", 0.3), ("voice", 0.25)]),
    (1.5, [("acoustic guitar|acoustic guitar|piano|piano|banjo|harp|accordion", 1),
           ("voice", 0.55), ("drums|hand drums", 0.35),
           (f"{_ORCHESTRAL}|{_COLOUR}|strings", 0.5), ("double bass|electric bass", 0.3)]),
    (1.2, [("strings|synth strings", 0.75), (_BOWED, 0.4), (f"brass|{_BRASS}", 0.5), (_WOOD, 0.55),
           ("timpani|drums", 0.3),
           ("harp|piano|other|voice|marimba|organ", 0.5)]),
    (2.5, [(_ORCHESTRAL, 1), (_ORCHESTRAL, 0.85), (_ORCHESTRAL, 0.25), ("piano", 0.2), ("drums", 0.08)]),
    (1, [(_ANY, 1)]),
    (1.5, [(_ANY, 1), (_ANY, 1), (_ANY, 0.6), (_ANY, 0.3), ("drums|machine|hand drums", 0.3)]),
]  # fmt: skip


@dataclass
class Example:
    sound: Array
    """(n,) at RATE."""
    steps: Array
    """(steps, lanes): labels for each step; NaN is unknown."""
    whole: Array
    """(lanes,): labels for the example as a whole; NaN is unknown."""


class Mixer:
    """Draws examples of a fixed length from one set of rendered stems."""

    def __init__(self, part: str, seconds: int, rng: Generator) -> None:
        self.stems, self.labels, self.rng = np.asarray(stems.load(part)), stems.slot_labels(), rng
        self.count = seconds * RATE
        self._slots = {name: [n for n, slot in enumerate(stems.SLOTS) if slot == name] for name in stems.SOUNDS}
        weights = np.array([weight for weight, _ in ENSEMBLES])
        self._odds = weights / weights.sum()

    def ensemble(self, *, gaps: bool = True) -> Example:
        seats = ENSEMBLES[self.rng.choice(len(ENSEMBLES), p=self._odds)][1]
        names = [pick(self.rng, seat.split("|")) for seat, chance in seats if self.rng.random() < chance]
        if not names or self.rng.random() < 0.1:
            names.append("noise")
        sound, steps = self._mix(names, np.zeros(self.count, np.float32), gaps=gaps)
        present, absent = (steps == 1).mean(axis=0) > 0.25, (steps == 0).all(axis=0)
        return Example(sound, steps, np.where(present, 1, np.where(absent, 0, np.nan)))

    def real(self, clips: list[Clip]) -> Example:
        """A real clip at another speed: alone, with a second clip, or under stems."""
        rng, clip = self.rng, pick(self.rng, clips)
        sound, whole, kind = self._excerpt(clip), clip.labels, rng.random()
        steps = np.full((self.count // STEP, len(LABELS)), np.nan, np.float32)
        if kind < 0.25:
            other = pick(rng, clips)
            sound = sound + self._excerpt(other) * np.float32(10 ** rng.uniform(-0.2, 0.2))
            whole = np.where((whole == 1) | (other.labels == 1), 1, whole + other.labels)
        elif kind < 0.55:
            names = [pick(rng, stems.SLOTS) for _ in range(pick(rng, (1, 1, 2)))]
            if whole[COLUMN[DRUMS]] == 0 and rng.random() < 0.5:
                names[0] = pick(rng, ("drums", "drums", "machine"))
            sound, added = self._mix(names, sound * np.float32(1.3), gaps=True)
            # Silence of a stem says nothing where the clip may have the instrument; captions do miss some.
            steps = np.where(added == 1, 1, np.nan)
            if whole[COLUMN[DRUMS]] == 0:
                steps[:, COLUMN[DRUMS]] = added[:, COLUMN[DRUMS]]
            whole = np.where((added == 0).all(axis=0) | (whole == 1), whole, np.nan)
        return Example(sound, steps, whole)

    def _excerpt(self, clip: Clip) -> Array:
        whole = samples(clip.path)
        speed = 2 ** self.rng.uniform(-0.22, 0.22) if self.rng.random() < 0.8 else 1
        count = int(self.count * speed) + 8
        start = self.rng.integers(max(1, len(whole) - count))
        cut = soxr.resample(whole[start : start + count], RATE * speed, RATE, "LQ") if speed != 1 else whole[start:]
        return effects.normalised(np.pad(cut[: self.count], (0, max(0, self.count - len(cut)))))

    def _mix(self, names: list[str], backing: Array, *, gaps: bool) -> tuple[Array, Array]:
        rng, steps = self.rng, self.count // STEP
        passage, start = rng.integers(len(self.stems)), rng.integers(stems.SAMPLES - self.count + 1)
        mix, heard = backing.copy(), []
        for name in names:
            slot = pick(rng, self._slots[name])
            is_drums = self.labels[slot, COLUMN[DRUMS]] == 1
            decibels = rng.uniform(-30, -8) if name == "noise" else rng.normal(-3 * is_drums + (name == "voice"), 3.5)
            # Singers and drummers are not tied to the passage's chords, so any will do.
            source = rng.integers(len(self.stems)) if name == "voice" or (is_drums and rng.random() < 0.2) else passage
            stem = self.stems[source, slot, start : start + self.count] * np.float32(
                10 ** (decibels / 20) / stems.STORED_LEVEL
            )
            playing = np.ones(steps, bool)
            if gaps and rng.random() < (0.35 if is_drums else 0.12):
                edge = int(rng.integers(STEP, self.count - STEP))
                enters = rng.random() < 0.5
                fade = np.linspace(0, 1, int(rng.integers(100, STEP // 2)), dtype=np.float32)
                stem[edge : edge + len(fade)] *= fade if enters else fade[::-1]
                stem[slice(edge) if enters else slice(edge + len(fade), None)] = 0
                playing = ((np.arange(steps) + 0.5) * STEP > edge) == enters
            mix += stem
            heard.append((self.labels[slot], _power_around(stem), playing))
        total = _power_around(mix) + 1e-4
        labels = np.zeros((steps, len(LABELS)), np.float32)
        for tags, power, playing in heard:
            share = power / total * playing
            own = np.where(share > AUDIBLE, 1, np.where(share < INAUDIBLE, 0, np.nan))[:, None]
            own = np.where((own == 0) | (tags == 0), 0, own * tags)
            labels = np.where((labels == 1) | (own == 1), 1, labels + own)
        return mix, labels.astype(np.float32)

    def features(self, example: Example) -> Array:
        """Return the network's input (frames, bands) after random mastering and recording faults."""
        rng, sound = self.rng, example.sound
        if rng.random() < 0.12:
            sound = effects.colour(sound, RATE, rng, decibels=2, wet=rng.uniform(0.3, 1.3))
        if rng.random() < 0.25:
            sound = np.tanh(effects.normalised(sound) * np.float32(rng.uniform(0.25, 0.8)))
        mel, bands = mel_power(power_spectra(sound)), np.arange(MEL_BANDS)
        decibels = 2.5 * effects.wander(rng, MEL_BANDS, 3) + 2 * effects.wander(rng, MEL_BANDS, 9)
        if rng.random() < 0.15:
            decibels -= np.maximum(0, bands - rng.uniform(85, 125)) * rng.uniform(0.5, 4)
        if rng.random() < 0.15:
            decibels -= np.maximum(0, rng.uniform(2, 12) - bands) * rng.uniform(1, 3)
        mel *= 10 ** (decibels / 10)
        if rng.random() < 0.4:
            hiss = 10 ** (rng.uniform(-8, -4.8) + 0.5 * effects.wander(rng, MEL_BANDS, 4))
            mel += mel.sum(axis=1).mean() * hiss * (0.3 + rng.standard_exponential(mel.shape, np.float32))
        features = log_mel(mel)
        if rng.random() < 0.4:
            low = rng.integers(MEL_BANDS)
            hidden = features[:, low : low + rng.integers(3, 14)]
            hidden[:] = hidden.mean()
        return features


def _power_around(sound: Array) -> Array:
    """Return the mean power within two thirds of a second of each step."""
    steps = sound.reshape(-1, STEP)
    return centred_sums(np.einsum("ij,ij->i", steps, steps) / STEP, 2) / 5
