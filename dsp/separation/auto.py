"""The default separation: a harmonic model fitted to the recording, then soft masks or a two-channel Wiener filter."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..stft import Grid
from . import stereo
from .harmonic import HarmonicModel, Settings
from .task import Excerpt

# Chosen on the rendered pieces of bench/pieces.py.
FRAME_SECONDS, OVERLAP = 0.16, 4
FIT = Settings()
MASK_POWER = 1.6  # softer than a Wiener mask, since the model is not exact
SKIRT, SKIRT_BINS = 0.1, 15  # breath, bow and hammer noise lie between a part's partials
BACKGROUND = 0.8
HIGHEST_HERTZ = 10_000  # of the model; higher bins are shared like the highest modelled ones


def _expected(excerpt: Excerpt, model: HarmonicModel) -> Array:
    """Return each stem's expected magnitudes (stems, frames, bins)."""
    drawn = [model.magnitudes(excerpt.stem_of_note == stem) for stem in range(excerpt.stem_count)]
    return np.stack([each + SKIRT * np.abs(ndimage.uniform_filter1d(each, SKIRT_BINS, axis=1)) for each in drawn])


def split(excerpt: Excerpt) -> Iterator[Array]:
    grid = Grid.lasting(excerpt.rate, FRAME_SECONDS, OVERLAP)
    scale = float(np.abs(excerpt.samples).max()) + 1e-20
    whole, top = grid.forward(excerpt.samples / scale), grid.bins_below(HIGHEST_HERTZ)
    spectra = np.ascontiguousarray(whole[..., :top])
    magnitudes = np.sqrt((np.abs(spectra) ** 2).sum(axis=0))
    model = HarmonicModel(magnitudes, grid.true_frequencies(spectra), grid, excerpt.score, excerpt.prints, FIT)
    model.fit()
    expected, rest = _expected(excerpt, model), BACKGROUND * model.background() + 3e-8
    images = _stereo_images(spectra, expected, rest, grid) if len(spectra) == 2 else None
    expected **= MASK_POWER
    total = expected.sum(axis=0) + rest**MASK_POWER
    for stem, own in enumerate(expected):
        share = own / total
        highs = whole[..., top:] * share[:, -top // 4 :].mean(axis=1, keepdims=True)
        lows = spectra * share if images is None else images[stem]
        yield scale * grid.inverse(np.concatenate([lows, highs], axis=-1, dtype=np.complex64), excerpt.samples.shape[1])


def _stereo_images(spectra: Array, expected: Array, rest: Array, grid: Grid) -> Array | None:
    """Use where the parts sit to share the two channels, unless the channels say nothing about that."""
    hertz, powers = np.arange(spectra.shape[-1]) * grid.bin_hertz, expected**2
    total = powers.sum(axis=0) + rest**2
    seats = [stereo.locate(spectra, power / total, grid.bin_hertz) for power in powers]
    playing = [seat for seat, power in zip(seats, powers) if power.any()]
    trust = stereo.usefulness(playing, hertz) if playing else 0
    return stereo.images(spectra, powers, rest**2, [seat.covariance(hertz, trust) for seat in seats]) if trust else None
