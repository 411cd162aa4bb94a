"""The default separation: a harmonic model fitted to the recording, then soft masks or a two-channel Wiener filter."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..features.stft import Stft
from . import mask_network, room, stereo
from .excerpt import Excerpt, share_of_highs
from .harmonic import HarmonicModel
from .harmonic_layout import HarmonicSettings
from .mask_network import MaskInputs

# Chosen on the rendered pieces of bench/support/pieces.py.
FRAME_SECONDS = 0.16
OVERLAP = 4
MODEL_SETTINGS = HarmonicSettings()
MASK_POWER = 1.6  # softer than a Wiener mask, since the model is not exact
NOISE_SHARE = 0.1  # breath, bow and hammer noise lie between a part's partials,
NOISE_BINS = 15  # spread over so many bins
BACKGROUND_WEIGHT = 0.8
DIFFUSE_SHARE = 0.2  # of the power that the model leaves over; most of that is the parts' own, from their positions
MASK_WEIGHT_IN_A_HALL = 0.7  # against the two-channel filter, where echoes all but hide the positions
DRY_WIENER_ITERATIONS = 3
LEAST_ROOM_DIFFUSENESS = 0.04  # a drier recording is split by one position for each part
ROOM_FILTER_WEIGHT = 0.75  # against each channel's own masks
HIGHEST_HERTZ = 10_000  # of the model; higher bins are shared like the highest modelled ones


def _with_noise(magnitudes: Array) -> Array:
    """Add to a stem's modelled magnitudes (frames, bins) the noise between its partials."""
    return np.asarray(magnitudes + NOISE_SHARE * np.abs(ndimage.uniform_filter1d(magnitudes, NOISE_BINS)))


def fit_model(excerpt: Excerpt, spectra: Array, stft: Stft) -> MaskInputs:
    """Fit the harmonic model to the excerpt's `spectra` (channels, frames, bins), and render each of its stems."""
    hertz = stft.true_frequencies(spectra)
    model = HarmonicModel(stereo.joint_magnitudes(spectra), hertz, stft, excerpt.score, excerpt.prints, MODEL_SETTINGS)
    model.fit()
    notes_of_stems = [excerpt.stem_of_note == stem for stem in range(excerpt.stem_count)]
    return MaskInputs(
        spectra=spectra,
        offsets=hertz / np.float32(stft.bin_hertz) - np.arange(hertz.shape[1], dtype=np.float32),
        expected=np.stack([_with_noise(model.magnitudes(notes)) for notes in notes_of_stems]),
        expected_offsets=np.stack([model.offsets(notes) for notes in notes_of_stems]),
        background=BACKGROUND_WEIGHT * model.background() + 3e-8,
    )


def network_bins(inputs: MaskInputs, stft: Stft) -> MaskInputs:
    """Keep the low bins, whose masks the network corrects."""
    top = stft.bins_below(mask_network.HIGHEST_HERTZ)
    return MaskInputs(**{name: array[..., :top] for name, array in vars(inputs).items()})


def soft_masks(inputs: MaskInputs) -> Array:
    """Return each stem's share (stems, frames, bins) of the mix, by the model alone."""
    powers = inputs.expected**MASK_POWER
    return np.asarray(powers / (powers.sum(axis=0) + inputs.background**MASK_POWER))


def _complex_masks(inputs: MaskInputs, stft: Stft) -> Array:
    """Return masks (stems, frames, bins): corrected by the network in the low bins, and plain above."""
    shares = soft_masks(inputs)
    low_inputs = network_bins(inputs, stft)
    top = low_inputs.background.shape[1]
    corrected = mask_network.corrected(low_inputs, shares[..., :top])
    return np.concatenate([corrected, shares[..., top:]], axis=-1)


def _powers(inputs: MaskInputs, masks: Array) -> Array:
    """Return (stems, frames, bins). The model is steady and the masks follow the sound; their product does best."""
    return np.asarray(inputs.expected * np.abs(masks) * stereo.joint_magnitudes(inputs.spectra))


def _split_in_room(excerpt: Excerpt, spectra: Array, stft: Stft) -> Array:
    """Split the low bins (2, frames, bins) of a recording with echoes. Return (stems, 2, frames, bins)."""
    # A room colours each part differently at each microphone, so each channel gets a model of its own.
    by_channel = [fit_model(excerpt, channel[None], stft) for channel in spectra]
    masks = [_complex_masks(inputs, stft) for inputs in by_channel]
    powers = _powers(by_channel[0], masks[0]) + _powers(by_channel[1], masks[1])
    diffuse = DIFFUSE_SHARE * (by_channel[0].background ** 2 + by_channel[1].background ** 2)
    del by_channel
    images = room.images_in_room(spectra, powers, diffuse)
    for image, left, right in zip(images, *masks):
        image *= ROOM_FILTER_WEIGHT
        image += (1 - ROOM_FILTER_WEIGHT) * np.stack([left, right]) * spectra
    return images


def _stereo_images(inputs: MaskInputs, masks: Array, stft: Stft) -> tuple[Array | None, bool]:
    """Split two channels by how they differ: (stems, 2, frames, bins), or None if that tells nothing.

    Also tell whether they were recorded in a room.
    """
    spectra = inputs.spectra
    powers = _powers(inputs, masks)
    background_power = inputs.background**2
    total_power = powers.sum(axis=0) + background_power
    positions = [stereo.locate(spectra, power / total_power, stft.bin_hertz) for power in powers]
    sounding = [position for position, power in zip(positions, powers) if power.any()]
    if not sounding:
        return None, False

    hertz = np.arange(spectra.shape[-1]) * stft.bin_hertz
    reliability = stereo.stereo_reliability(sounding, hertz)
    is_in_room = np.median([position.diffuseness for position in sounding]) >= LEAST_ROOM_DIFFUSENESS
    if reliability:
        covariances = [position.covariance(hertz, reliability) for position in positions]
        diffuse = DIFFUSE_SHARE * background_power
        images = stereo.wiener_images(spectra, powers, diffuse, covariances, DRY_WIENER_ITERATIONS)
        mask_weight = MASK_WEIGHT_IN_A_HALL * (1 - reliability)
        for image, mask in zip(images, masks):
            image += mask_weight * (spectra * mask - image)
        return images, bool(is_in_room)
    return None, bool(is_in_room)


def _split_lows(excerpt: Excerpt, spectra: Array, stft: Stft) -> tuple[Iterable[Array], list[Array]]:
    """Split the modelled bins. Return each stem's (channels, frames, bins), and its share of the bins above them."""
    inputs = fit_model(excerpt, spectra, stft)
    masks = _complex_masks(inputs, stft)
    shares_of_highs = [share_of_highs(mask.real) for mask in masks]
    images, is_in_room = _stereo_images(inputs, masks, stft) if len(spectra) == 2 else (None, False)
    if not is_in_room:
        return (spectra * mask for mask in masks) if images is None else images, shares_of_highs
    if images is None:
        images = masks[:, None] * spectra
    del inputs, masks  # the room's models need their memory
    top = stft.bins_below(mask_network.HIGHEST_HERTZ)
    images[..., :top] = _split_in_room(excerpt, np.ascontiguousarray(spectra[..., :top]), stft)
    return images, shares_of_highs


def split(excerpt: Excerpt) -> Iterator[Array]:
    """Yield each stem (channels, n)."""
    stft = Stft.from_seconds(excerpt.rate, FRAME_SECONDS, OVERLAP)
    scale = float(np.abs(excerpt.samples).max()) + 1e-20
    top = stft.bins_below(HIGHEST_HERTZ)
    all_lows, shares_of_highs = _split_lows(excerpt, stft.forward(excerpt.samples / scale)[..., :top].copy(), stft)
    # A second transform takes less time than the models do, and the high bins took no memory meanwhile.
    highs = stft.forward(excerpt.samples / scale)[..., top:].copy()
    for lows, share in zip(all_lows, shares_of_highs):
        sounds = (
            stft.inverse(np.hstack([low, high * share], dtype=np.complex64), excerpt.samples.shape[1])
            for low, high in zip(lows, highs)
        )
        yield scale * np.stack(list(sounds))
