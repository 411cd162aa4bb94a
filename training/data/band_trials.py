"""Trials on the multitrack songs: each whole, without one role, and with that role playing and resting by turns."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE, STEP, STEPS_PER_SECOND
from timbrel.dsp.vocabulary import COLUMN, LABELS

from ..sources.multitracks import Multitrack
from ..synthesis import effects
from . import excerpts
from .band_mixtures import ROLES
from .excerpts import Excerpt
from .layers import LabelledSound, Layer, mixed

SECONDS = 30
CLEARLY_AUDIBLE = 10**-1.5  # a role's share of the power, from which it must be found
TURN_SECONDS = (5, 12)


class Trial(NamedTuple):
    song: Multitrack
    changed: str
    """The role that is left out, takes turns or is added, if any."""
    mixture: LabelledSound


def _excerpts(song: Multitrack) -> Iterator[dict[str, list[Layer]]]:
    """Yield the layers by role of one excerpt, or of two of a long song. Parts of unknown content are left out."""
    rng = np.random.default_rng(song.seconds)
    seconds = min(SECONDS, song.seconds)
    parts = [part for part in song.parts if part.role != "unknown"]
    for _ in range(2 if song.seconds > 3 * SECONDS else 1):
        excerpt = Excerpt(song, excerpts.busy_start(song, parts, seconds, rng))
        by_role: dict[str, list[Layer]] = {}
        for part in parts:
            by_role.setdefault(part.role, []).append(excerpt.layer(part, seconds * RATE))
        yield by_role


def _judged(layers: list[Layer]) -> LabelledSound:
    """Mix the layers at a root mean square of 0.1. A faint role is not judged."""
    mixture = mixed(layers)
    whole = mixture.whole.copy()
    for role in ROLES:
        power = sum(layer.sound.var() for layer in layers if layer.labels[COLUMN[role]] == 1)
        if whole[COLUMN[role]] == 1 and power < CLEARLY_AUDIBLE * mixture.sound.var():
            whole[COLUMN[role]] = np.nan
    return replace(mixture, sound=0.1 * effects.normalised(mixture.sound), whole=whole, line_up=whole)


def _all_but(by_role: dict[str, list[Layer]], left_out: str) -> list[Layer]:
    return [layer for role, layers in by_role.items() if role != left_out for layer in layers]


def line_up_trials(songs: list[Multitrack]) -> Iterator[Trial]:
    for song in songs:
        for by_role in _excerpts(song):
            for left_out in ("", *(role for role in ROLES if role in by_role)):
                if layers := _all_but(by_role, left_out):
                    yield Trial(song, left_out, _judged(layers))


def _by_turns(layers: list[Layer], rng: np.random.Generator) -> tuple[list[Layer], Array]:
    """Let layers play and rest by turns. Also tell which steps are within a second of a change."""
    steps = len(layers[0].sound) // STEP
    turn = min(int(rng.uniform(*TURN_SECONDS) * STEPS_PER_SECOND), steps // 2)
    turns, into_turn = np.divmod(np.arange(steps), turn)
    playing = turns % 2 == rng.integers(2)
    gain = np.repeat(playing, STEP).astype(np.float32)
    is_near_change = (into_turn < STEPS_PER_SECOND) | (into_turn >= turn - STEPS_PER_SECOND)
    return [replace(layer, sound=layer.sound * gain, playing=playing) for layer in layers], is_near_change


def entry_trials(songs: list[Multitrack]) -> Iterator[Trial]:
    """Only the role that takes turns is judged, and not within a second of a change."""
    for song in songs:
        rng = np.random.default_rng(song.seconds)
        for by_role in _excerpts(song):
            for role in (role for role in ROLES if role in by_role and len(by_role) > 1):
                layers, is_near_change = _by_turns(by_role[role], rng)
                mixture = _judged([*layers, *_all_but(by_role, role)])
                mixture.steps[is_near_change] = np.nan
                mixture.steps[:, np.array(LABELS) != role] = np.nan
                yield Trial(song, role, mixture)


def trials_with_drums(songs: list[Multitrack]) -> Iterator[Trial]:
    """Yield each song's drums alone, and with each other role."""
    for song in songs:
        for by_role in _excerpts(song):
            if "drums" in by_role:
                yield Trial(song, "", _judged(by_role["drums"]))
                for role in (role for role in ROLES if role in by_role and role != "drums"):
                    yield Trial(song, role, _judged(by_role["drums"] + by_role[role]))
