"""The batches that the tagging network is trained on."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from timbrel.dsp.arrays import Array

from ..sources.recordings import clips, genre_excerpts, instrument_samples, songs, works
from .augmentation import augmented_features
from .band_mixtures import BandMixer
from .clip_mixtures import ClipMixer
from .layers import LabelledSound
from .mixtures import Mixer, RecordingPool
from .unisons import unison

EXAMPLE_SECONDS = 5
AHEAD = 3  # batches
OVERLAID = 0.15  # the share of real recordings that get a band's part on top


@dataclass(frozen=True)
class Counts:
    """How many examples of each source a batch has."""

    rendered: int
    unisons: int
    bands: int
    genres: int
    acoustic: int
    """Whole songs, excerpts of works, and samples of instruments."""
    clips: int
    separated: int = 0
    """Clips that the separator has taken apart."""


class Batches:
    """Draws batches from the recordings that are not in `held_out_folds`."""

    def __init__(self, counts: Counts, held_out_folds: list[int]) -> None:
        self._counts = counts
        self._mixer = Mixer("training", EXAMPLE_SECONDS, np.random.default_rng())
        self._bands = BandMixer(self._mixer, held_out_folds) if counts.bands else None
        self._clips = ClipMixer(self._mixer, self._bands, held_out_folds) if counts.separated else None
        sources = [
            (counts.genres, genre_excerpts),
            (counts.acoustic, lambda: songs() + works() + instrument_samples()),
            (counts.clips, clips),
        ]
        self._pools = []
        for count, recordings in sources:
            if count:
                kept = [recording for recording in recordings() if recording.fold not in held_out_folds]
                self._pools += [RecordingPool(kept)] * count

    def draw(self, seed: list[int]) -> tuple[Array, list[LabelledSound]]:
        """Return the features (batch, frames, bands) of new examples, and the examples."""
        rng = self._mixer.rng = np.random.default_rng(seed)
        mixtures = [self._mixer.ensemble() for _ in range(self._counts.rendered)]
        mixtures += [unison(EXAMPLE_SECONDS, rng) for _ in range(self._counts.unisons)]
        if self._bands:
            mixtures += [self._bands.band() for _ in range(self._counts.bands)]
        for mixture in mixtures:
            mixture.whole = np.full_like(mixture.whole, np.nan)  # their labels for each step say more
        if self._clips:
            mixtures += [self._clips.draw() for _ in range(self._counts.separated)]
        for pool in self._pools:
            overlay = self._bands.overlay() if self._bands and rng.random() < OVERLAID else None
            mixtures.append(self._mixer.real(pool, overlay))
        features = [augmented_features(mixture.sound, rng) for mixture in mixtures]
        return np.stack(features).astype(np.float32), mixtures

    def each(self, seeds: list[list[int]]) -> Iterator[tuple[Array, list[LabelledSound]]]:
        """Yield a batch for each seed, while another thread draws the next few."""
        with ThreadPoolExecutor(1) as pool:
            pending = deque(pool.submit(self.draw, seed) for seed in seeds[:AHEAD])
            for number in range(AHEAD, len(seeds) + AHEAD):
                pending.extend(pool.submit(self.draw, seed) for seed in seeds[number : number + 1])
                yield pending.popleft().result()
