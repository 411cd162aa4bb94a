"""Training examples from the separated clips: as they were mixed, or with other voices, drums and basses.

The probabilities and levels were set by judgement.
"""

from dataclasses import replace

import numpy as np

from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.vocabulary import COLUMN

from ..sources.clips import CLIP_SECONDS
from ..sources.multitracks import Multitrack
from ..synthesis.notes import pick
from .band_mixtures import BandMixer
from .excerpts import Excerpt
from .layers import LabelledSound, Layer, mixed, with_gap
from .mixtures import Mixer, random_speed
from .separated_clips import separated_clips

UNCHANGED = 0.3
LEAK_LEVEL = 0.35  # of a separated stem's usual level; below this it may hold only what has leaked in
# Clips with these are drawn more often, since the true multitracks have few.
SCARCE = {"piano": 2.0, "synthesizer": 1.0}


def _unclear(layer: Layer) -> Layer:
    """Keep only what a layer is known to lack."""
    return replace(layer, labels=np.where(layer.labels == 0, layer.labels, np.nan))


def _example(of_clips: list[Layer], guests: list[Layer]) -> LabelledSound:
    """Mix layers. A clip's labels hold for the whole but not for each step, and its stems leak too much for shares."""
    mixture = mixed(of_clips + guests)
    steps = mixed([*map(_unclear, of_clips), *guests]).steps
    return replace(mixture, steps=steps, groups=np.ones_like(mixture.groups))


class ClipMixer:
    """Draws examples from the clips that are not in `held_out_folds`."""

    def __init__(self, mixer: Mixer, bands: BandMixer, held_out_folds: list[int]) -> None:
        self._mixer = mixer
        self._bands = bands
        self._clips = [clip for clip in separated_clips() if clip.fold not in held_out_folds]
        weights = np.array([self._weight(clip) for clip in self._clips])
        self._probabilities = weights / weights.sum()

    @staticmethod
    def _weight(clip: Multitrack) -> float:
        labels = clip.parts[-1].labels
        weight = 1 + sum(more for name, more in SCARCE.items() if labels[COLUMN[name]] == 1)
        return weight * (1 if len(clip.parts) > 1 else 0.4)

    def draw(self) -> LabelledSound:
        rng = self._mixer.rng
        own = self._layers()
        if rng.random() < UNCHANGED:
            return _example(list(own.values()), [])
        of_clips = []
        guests = []
        for role in ("voice", "drums", "bass"):
            choice = rng.random()
            if choice < 0.3 and role in own:
                # With its label, the network would learn to hear drums in what has leaked into the drums.
                of_clips.append(self._varied(_unclear(own[role])))
            elif choice < 0.75:
                guests.append(self._bands.guest(role))
        choice = rng.random()
        if choice < 0.2:
            guests.append(self._bands.guest(pick(rng, ("guitar", "guitar", "piano", "synthesizer"))))
        elif choice < 0.4:
            of_clips.append(self._varied(self._layers()["rest"]))
        rest = [self._varied(own["rest"])]
        has_gap = (of_clips or guests) and rng.random() < 0.3
        return _example(of_clips + (with_gap(rest, rng) if has_gap else rest), guests)

    def _layers(self) -> dict[str, Layer]:
        """Return the parts of a random excerpt by role. Together they have a root mean square of about 1."""
        rng = self._mixer.rng
        clip = self._clips[rng.choice(len(self._clips), p=self._probabilities)]
        speed = random_speed(rng)
        excerpt = Excerpt(clip, rng.uniform(0, CLIP_SECONDS - self._mixer.seconds * speed - 0.01), speed)
        level = np.linalg.norm([part.usual_level for part in clip.parts])
        layers = {}
        for part in clip.parts:
            sound = excerpt.cut(part, self._mixer.seconds * RATE)
            layers[part.role] = Layer(sound, part.labels, least_power=(LEAK_LEVEL * part.usual_level) ** 2).scaled(
                1.2 / level
            )
        return layers

    def _varied(self, layer: Layer) -> Layer:
        produced = replace(layer, sound=self._bands.produced(layer.sound))
        return produced.scaled(10 ** self._mixer.rng.normal(0, 0.15))
