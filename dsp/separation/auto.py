"""The default separation: a harmonic model fitted to the recording, then soft masks or a two-channel Wiener filter."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..features.stft import Stft
from . import mask_network, stereo
from .excerpt import Excerpt
from .harmonic import HarmonicModel, Settings
from .mask_network import MaskInputs

# Chosen on the rendered pieces of bench/support/pieces.py.
FRAME_SECONDS, OVERLAP = 0.16, 4
FIT = Settings()
MASK_POWER = 1.6  # softer than a Wiener mask, since the model is not exact
SKIRT, SKIRT_BINS = 0.1, 15  # breath, bow and hammer noise lie between a part's partials
BACKGROUND = 0.8
DIFFUSE_SHARE = 0.2  # of the power that the model leaves over; most of that is the parts' own, from their seats
MASKS_IN_A_HALL = 0.7  # their weight against the two-channel filter, where the seats are barely heard
HIGHEST_HERTZ = 10_000  # of the model; higher bins are shared like the highest modelled ones


def fitted(excerpt: Excerpt, spectra: Array, grid: Stft) -> MaskInputs:
    """Fit the harmonic model to the excerpt's `spectra` (channels, frames, bins), and draw its stems."""
    hertz = grid.true_frequencies(spectra)
    magnitudes = np.sqrt((np.abs(spectra) ** 2).sum(axis=0))
    model = HarmonicModel(magnitudes, hertz, grid, excerpt.score, excerpt.prints, FIT)
    model.fit()
    stems = [excerpt.stem_of_note == stem for stem in range(excerpt.stem_count)]
    drawn = map(model.magnitudes, stems)
    return MaskInputs(
        spectra=spectra,
        offsets=hertz / np.float32(grid.bin_hertz) - np.arange(hertz.shape[1], dtype=np.float32),
        expected=np.stack([each + SKIRT * np.abs(ndimage.uniform_filter1d(each, SKIRT_BINS)) for each in drawn]),
        expected_offsets=np.stack([model.offsets(notes) for notes in stems]),
        rest=BACKGROUND * model.background() + 3e-8,
    )


def low_evidence(evidence: MaskInputs, grid: Stft) -> MaskInputs:
    """Keep the bins whose masks the network corrects."""
    top = grid.bins_below(mask_network.HIGHEST_HERTZ)
    return MaskInputs(**{name: array[..., :top] for name, array in vars(evidence).items()})


def plain_shares(evidence: MaskInputs) -> Array:
    """Return soft masks (stems, frames, bins)."""
    powers = evidence.expected**MASK_POWER
    return np.asarray(powers / (powers.sum(axis=0) + evidence.rest**MASK_POWER))


def _masks(evidence: MaskInputs, grid: Stft) -> Array:
    """Return complex masks (stems, frames, bins): corrected where the network hears, and plain above."""
    shares, low = plain_shares(evidence), low_evidence(evidence, grid)
    edge = low.rest.shape[1]
    return np.concatenate([mask_network.corrected(low, shares[..., :edge]), shares[..., edge:]], axis=-1)


def split(excerpt: Excerpt) -> Iterator[Array]:
    grid = Stft.from_seconds(excerpt.rate, FRAME_SECONDS, OVERLAP)
    scale = float(np.abs(excerpt.samples).max()) + 1e-20
    whole, top = grid.forward(excerpt.samples / scale), grid.bins_below(HIGHEST_HERTZ)
    spectra = np.ascontiguousarray(whole[..., :top])
    evidence = fitted(excerpt, spectra, grid)
    stem_masks = _masks(evidence, grid)
    images, weight = _stereo_images(evidence, stem_masks, grid) if len(spectra) == 2 else (None, 0)
    for stem, mask in enumerate(stem_masks):
        highs = whole[..., top:] * mask.real[:, -top // 4 :].mean(axis=1, keepdims=True)
        lows = spectra * mask if images is None else weight * images[stem] + (1 - weight) * spectra * mask
        yield scale * grid.inverse(np.concatenate([lows, highs], axis=-1, dtype=np.complex64), excerpt.samples.shape[1])


def _stereo_images(evidence: MaskInputs, stem_masks: Array, grid: Stft) -> tuple[Array | None, float]:
    """Share the two channels by where the parts sit, and say what that counts against the masks, from 0 to 1."""
    spectra, left_over = evidence.spectra, evidence.rest**2
    # The model is steady and the masks follow the sound; the filter does best with their geometric mean.
    powers = evidence.expected * np.abs(stem_masks) * np.sqrt((np.abs(spectra) ** 2).sum(axis=0))
    hertz, total = np.arange(spectra.shape[-1]) * grid.bin_hertz, powers.sum(axis=0) + left_over
    seats = [stereo.locate(spectra, power / total, grid.bin_hertz) for power in powers]
    playing = [seat for seat, power in zip(seats, powers) if power.any()]
    if not (trust := stereo.stereo_reliability(playing, hertz) if playing else 0):
        return None, 0
    spreads = [seat.covariance(hertz, trust) for seat in seats]
    images = stereo.images(spectra, powers, DIFFUSE_SHARE * left_over, spreads)
    return images, 1 - MASKS_IN_A_HALL * (1 - trust)
