"""Training examples from real multitracks: a band with some of its parts taken out, and others put in.

With parts left out at random, the style no longer tells what plays. The probabilities and levels were set by judgement.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.vocabulary import COLUMN, GROUP_OF, LABELS

from ..sources.multitracks import Multitrack, Part, multitracks
from ..sources.recordings import LabelledRecording, instrument_samples, songs, works
from ..synthesis import effects, stems
from ..synthesis.codec import through_opus
from ..synthesis.notes import pick
from . import excerpts
from .augmentation import equalised, in_a_hall
from .excerpts import ACTIVE, Excerpt
from .layers import LabelledSound, Layer, mixed, with_gap
from .mixtures import Mixer, RecordingPool, random_speed
from .overdubs import Overdubs, overdubs

ROLES = ("voice", "drums", "bass", "guitar", "piano", "synthesizer")
# Parts whose content is not known make the other labels unknown, so they are left out more often.
KEEP = dict.fromkeys(ROLES, 0.66) | {"rest": 0.95, "other": 0.55, "unknown": 0.25}
OVERDUBBED = 0.42
OF_STRANGERS = 0.16
"""The share of examples in which every part is from another song."""
GAP = 0.2
_RENDERED_KINDS = {
    "voice": ("voice", "choir"),
    "drums": ("drums", "machine", "machine", "swing drums"),
    "bass": ("electric bass", "synth bass", "synth bass", "double bass"),
    "guitar": ("acoustic guitar", "electric guitar", "overdriven guitar"),
    "piano": ("piano", "piano", "electric piano"),
    "synthesizer": ("synthesizer",),
    "other": ("organ", "strings", "brass", "saxophone", "trumpet"),
}
# For each role, how often a stranger is a real band's part, and a real soloist. The rest are rendered.
_STRANGERS = {
    "voice": (0.8, 0.0),
    "drums": (0.65, 0.05),
    "bass": (0.6, 0.05),
    "guitar": (0.6, 0.25),
    "piano": (0.25, 0.6),
    "synthesizer": (0.5, 0.0),
    "other": (0.0, 0.75),
}


def _soloists(held_out_folds: list[int]) -> dict[str, list[LabelledRecording]]:
    """Return by role the recordings in which only one group of instruments plays."""
    found = defaultdict(list)
    for recording in songs() + works() + instrument_samples():
        present = {GROUP_OF[name] for name, label in zip(LABELS, recording.labels) if label == 1}
        lacks_band = all(recording.line_up[COLUMN[role]] == 0 for role in {"drums", "voice", "piano"} - present)
        if len(present) == 1 and lacks_band and recording.fold not in held_out_folds:
            (group,) = present
            found[group if group in ROLES else "other"].append(recording)
    return found


class BandMixer:
    """Draws examples from the songs that are not in `held_out_folds`."""

    def __init__(self, mixer: Mixer, held_out_folds: list[int]) -> None:
        self._mixer = mixer
        self._count = mixer.seconds * RATE
        kept = [song for song in multitracks() if song.fold not in held_out_folds]
        self._songs = {"any": [song for song in kept if len(song.parts) > 1]}
        self._songs |= {
            role: [song for song in kept if any(part.role == role for part in song.parts)] for role in ROLES
        }
        self._weights = {role: excerpts.weights(found) for role, found in self._songs.items() if found}
        self._overdubs = [each for each in overdubs() if each.excerpt.song.fold not in held_out_folds]
        self._soloists = {role: RecordingPool(found) for role, found in _soloists(held_out_folds).items()}

    def band(self) -> LabelledSound:
        rng = self._mixer.rng
        roles = self._roles()
        while sum(layer.sound.var() for layers in roles for layer in layers) < ACTIVE**2:  # only bleed is left
            roles = self._roles()
        layers = []
        for of_role in roles:
            layers += with_gap(of_role, rng) if rng.random() < GAP else of_role
        mixture = mixed(layers)
        if rng.random() < 0.1:
            mixture.sound = through_opus(mixture.sound, rng)
        return mixture

    def overlay(self) -> list[Layer]:
        """Return one part to put over a real recording."""
        rng = self._mixer.rng
        layer = self._stranger(pick(rng, ("drums", *ROLES))).scaled(10 ** rng.normal(-0.1, 0.17))
        return with_gap([layer], rng) if rng.random() < 0.3 else [layer]

    def _roles(self) -> list[list[Layer]]:
        """Return the layers of each role that plays. The whole band would have a root mean square of 1."""
        rng = self._mixer.rng
        choice = rng.random()
        if choice < OF_STRANGERS:
            return [[self.guest(role)] for role in _STRANGERS if rng.random() < 0.5]
        if choice < OF_STRANGERS + OVERDUBBED:
            return self._overdubbed(pick(rng, self._overdubs))
        song = self._song("any")
        start = excerpts.busy_start(song, song.parts, self._mixer.seconds + 1, rng)
        roles = self._own_roles(Excerpt(song, start, random_speed(rng)))
        guests = [pick(rng, ("piano", "piano", *_STRANGERS)) for _ in range(pick(rng, (0, 0, 0, 1, 1, 2)))]
        return roles + [[self.guest(role)] for role in guests]

    def _song(self, role: str) -> Multitrack:
        return self._songs[role][self._mixer.rng.choice(len(self._songs[role]), p=self._weights[role])]

    def _own_roles(self, excerpt: Excerpt, offset: int = 0) -> list[list[Layer]]:
        """Keep some of a song's parts, each a little louder or softer than it was. `offset` is in samples."""
        rng = self._mixer.rng
        parts = excerpt.song.parts
        excerpt = replace(excerpt, start=excerpt.start + offset * excerpt.speed / RATE)
        levels = [excerpt.level(part, self._mixer.seconds) for part in parts]
        band_level = max(np.linalg.norm(levels), ACTIVE * max(part.usual_level for part in parts))
        roles = []
        for role in dict.fromkeys(part.role for part in parts):
            playing = [part for part, level in zip(parts, levels) if part.role == role and level > 0.003 * band_level]
            if playing and rng.random() < KEEP[role]:
                kept = [part for part in playing if rng.random() < 0.8] or playing
                roles.append(
                    [self._layer(excerpt, part).scaled(10 ** rng.normal(0, 0.17) / band_level) for part in kept]
                )
        return roles

    def _overdubbed(self, chosen: Overdubs) -> list[list[Layer]]:
        rng = self._mixer.rng
        offset = int(rng.integers(stems.SAMPLES - self._count + 1))
        roles = self._own_roles(chosen.excerpt, offset)
        for kind, sound in zip(chosen.kinds, chosen.sounds):
            if rng.random() < (0.4 if "piano" in kind else 0.24):
                cut = self.produced(sound[offset : offset + self._count].astype(np.float32))
                layer = Layer(cut, stems.kind_labels(kind))
                roles.append([layer.scaled(10 ** rng.normal(-0.42, 0.2) / stems.STORED_LEVEL)])
        return roles

    def _layer(self, excerpt: Excerpt, part: Part) -> Layer:
        layer = excerpt.layer(part, self._count)
        return replace(layer, sound=self.produced(layer.sound, has_room=part.role != "bass"))

    def produced(self, sound: Array, *, has_room: bool = False) -> Array:
        """Change a part's tone and room, and keep its level."""
        rng = self._mixer.rng
        level = sound.std()
        if rng.random() < 0.8:
            sound = equalised(sound, rng, decibels=5.5)
        if rng.random() < 0.1:
            sound = np.tanh(effects.normalised(sound) * np.float32(rng.uniform(0.3, 1)))
        if has_room and rng.random() < 0.12:
            sound = in_a_hall(sound, rng)
        return effects.normalised(sound) * level

    def guest(self, role: str) -> Layer:
        """Return a part from anywhere, at the level of one player in a band."""
        return self._stranger(role).scaled(10 ** self._mixer.rng.normal(-0.4, 0.2))

    def _stranger(self, role: str) -> Layer:
        """Return a part from anywhere, with a root mean square of about 1."""
        rng = self._mixer.rng
        of_a_band, of_a_soloist = _STRANGERS[role]
        choice = rng.random()
        if choice < of_a_band and role in self._weights:
            song = self._song(role)
            part = pick(rng, [part for part in song.parts if part.role == role])
            start = excerpts.busy_start(song, [part], self._mixer.seconds + 1, rng)
            layer = self._layer(Excerpt(song, start, random_speed(rng)), part)
            return layer.scaled(1 / (max(layer.sound.std(), 0.5 * part.usual_level) + 1e-9))
        if choice < of_a_band + of_a_soloist and role in self._soloists:
            recording = self._soloists[role].draw(rng)
            return Layer(self.produced(self._mixer.excerpt(recording)), recording.labels)
        return self._mixer.rendered_layers([pick(rng, _RENDERED_KINDS[role])], gaps=False)[0]
