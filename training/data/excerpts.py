"""Draw and cut excerpts of the multitrack songs."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import soxr
from numpy.random import Generator

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.vocabulary import COLUMN

from ..sources.multitracks import STORED_RATE, Multitrack, Part
from ..sources.recordings import label_row
from .layers import Layer

ACTIVE = 0.2  # of a part's usual level; below this, a track holds only other instruments' bleed or an echo
BASS_HERTZ = 130
# Shares of a part's power below that.
MAY_BE_A_BASS = 0.25
IS_A_BASS = 0.7


def _low_share(sound: Array) -> float:
    """Return roughly how much of the power lies below BASS_HERTZ, which means of half its period keep."""
    width = RATE // (2 * BASS_HERTZ)
    means = sound[: len(sound) // width * width].reshape(-1, width).mean(axis=1)
    return float(means.var() / (sound.var() + 1e-9))


@dataclass(frozen=True)
class Excerpt:
    song: Multitrack
    start: float
    """In seconds."""
    speed: float = 1.0

    def cut(self, part: Part, count: int) -> Array:
        """Return `count` samples of a part's mid at RATE. A song that is too short is repeated."""
        stored_count = int(count * self.speed * STORED_RATE / RATE) + 16
        first = int(self.start * STORED_RATE)
        stored = np.resize(part.sound[0, first : first + stored_count], stored_count).astype(np.float32)
        return soxr.resample(stored, STORED_RATE * self.speed, RATE, "LQ")[:count]

    def layer(self, part: Part, count: int) -> Layer:
        """Return a cut with its labels. A low synthesizer or unknown instrument may be playing the bass line."""
        sound = self.cut(part, count)
        labels = part.labels.copy()
        if part.role in ("synthesizer", "other"):
            low_share = _low_share(sound)
            if low_share > MAY_BE_A_BASS:
                labels[COLUMN["bass"]] = np.nan
            if low_share > IS_A_BASS and part.role == "synthesizer":
                labels = label_row(["bass"], unclear=["synthesizer"])
        return Layer(sound, labels, least_power=(ACTIVE * part.usual_level) ** 2 / 4)

    def level(self, part: Part, seconds: int) -> float:
        """Return a part's root mean square in the excerpt, to the nearest seconds."""
        first = int(self.start)
        return float(np.sqrt(np.mean(part.levels[first : first + seconds] ** 2)))


def weights(songs: list[Multitrack]) -> Array:
    """Return the probability of each song. Neither a long song nor a prolific artist drowns the others."""
    sizes = np.array([np.sqrt(song.seconds) * min(len(song.parts), 4) for song in songs])
    group_sizes: Counter[str] = Counter()
    for song, size in zip(songs, sizes):
        group_sizes[song.group] += size
    sizes /= [group_sizes[song.group] ** 0.35 for song in songs]
    return sizes / sizes.sum()


def busy_start(song: Multitrack, parts: list[Part], seconds: int, rng: Generator) -> float:
    """Draw the start of an excerpt, preferring those in which many of `parts` play."""
    playing = sum(part.levels > ACTIVE * part.usual_level for part in parts)
    starts = rng.uniform(0, max(0, song.seconds - seconds - 1), size=8)
    activity = np.array([playing[int(start) : int(start) + seconds].mean() for start in starts]) ** 2 + 1e-6
    return float(rng.choice(starts, p=activity / activity.sum()))
