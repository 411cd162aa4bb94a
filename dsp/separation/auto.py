"""The default separation: a harmonic model fitted to the recording, then soft masks or a two-channel Wiener filter."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..stft import Grid
from . import masks, stereo
from .harmonic import HarmonicModel, Settings
from .masks import Evidence
from .task import Excerpt

# Chosen on the rendered pieces of bench/pieces.py.
FRAME_SECONDS, OVERLAP = 0.16, 4
FIT = Settings()
MASK_POWER = 1.6  # softer than a Wiener mask, since the model is not exact
SKIRT, SKIRT_BINS = 0.1, 15  # breath, bow and hammer noise lie between a part's partials
BACKGROUND = 0.8
HIGHEST_HERTZ = 10_000  # of the model; higher bins are shared like the highest modelled ones


def fitted(excerpt: Excerpt, spectra: Array, grid: Grid) -> Evidence:
    """Fit the harmonic model to the excerpt's `spectra` (channels, frames, bins), and draw its stems."""
    hertz = grid.true_frequencies(spectra)
    magnitudes = np.sqrt((np.abs(spectra) ** 2).sum(axis=0))
    model = HarmonicModel(magnitudes, hertz, grid, excerpt.score, excerpt.prints, FIT)
    model.fit()
    stems = [excerpt.stem_of_note == stem for stem in range(excerpt.stem_count)]
    drawn = map(model.magnitudes, stems)
    return Evidence(
        spectra=spectra,
        offsets=hertz / np.float32(grid.bin_hertz) - np.arange(hertz.shape[1], dtype=np.float32),
        expected=np.stack([each + SKIRT * np.abs(ndimage.uniform_filter1d(each, SKIRT_BINS)) for each in drawn]),
        expected_offsets=np.stack([model.offsets(notes) for notes in stems]),
        rest=BACKGROUND * model.background() + 3e-8,
    )


def low_evidence(evidence: Evidence, grid: Grid) -> Evidence:
    """Keep the bins whose masks the network corrects."""
    top = grid.bins_below(masks.HIGHEST_HERTZ)
    return Evidence(**{name: array[..., :top] for name, array in vars(evidence).items()})


def plain_shares(evidence: Evidence) -> Array:
    """Return soft masks (stems, frames, bins)."""
    powers = evidence.expected**MASK_POWER
    return np.asarray(powers / (powers.sum(axis=0) + evidence.rest**MASK_POWER))


def split(excerpt: Excerpt) -> Iterator[Array]:
    grid = Grid.lasting(excerpt.rate, FRAME_SECONDS, OVERLAP)
    scale = float(np.abs(excerpt.samples).max()) + 1e-20
    whole, top = grid.forward(excerpt.samples / scale), grid.bins_below(HIGHEST_HERTZ)
    spectra = np.ascontiguousarray(whole[..., :top])
    evidence = fitted(excerpt, spectra, grid)
    shares, low = plain_shares(evidence), low_evidence(evidence, grid)
    corrected = masks.corrected(low, shares[..., : (edge := low.rest.shape[1])])
    images = _stereo_images(spectra, evidence.expected, evidence.rest, grid) if len(spectra) == 2 else None
    for stem, share in enumerate(shares):
        highs = whole[..., top:] * share[:, -top // 4 :].mean(axis=1, keepdims=True)
        lows = spectra * np.hstack([corrected[stem], share[:, edge:]]) if images is None else images[stem]
        yield scale * grid.inverse(np.concatenate([lows, highs], axis=-1, dtype=np.complex64), excerpt.samples.shape[1])


def _stereo_images(spectra: Array, expected: Array, rest: Array, grid: Grid) -> Array | None:
    """Use where the parts sit to share the two channels, unless the channels say nothing about that."""
    hertz, powers = np.arange(spectra.shape[-1]) * grid.bin_hertz, expected**2
    total = powers.sum(axis=0) + rest**2
    seats = [stereo.locate(spectra, power / total, grid.bin_hertz) for power in powers]
    playing = [seat for seat, power in zip(seats, powers) if power.any()]
    trust = stereo.usefulness(playing, hertz) if playing else 0
    return stereo.images(spectra, powers, rest**2, [seat.covariance(hertz, trust) for seat in seats]) if trust else None
