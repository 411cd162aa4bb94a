"""Split a song into voice, drums and bass: the band-split network gives masks, and the low-band one corrects them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..audio.decode import downmix
from ..audio.sample_file import Recording
from ..manifest import MODEL_FOLDER
from ..onnx_session import open_session
from . import low_band
from .band_features import BINS, CELL_WIDTHS, features, mid_and_side, stft_for

NETWORK_NAME = "separator.onnx"
LOW_BAND_NAME = "low_band.onnx"
BLOCK_SECONDS = 10.0
MOST_BLOCK_SAMPLES = 1_000_000  # of all channels together, which bounds the memory at high rates
CONTEXT_FRAMES = 40  # are heard on either side of a block; about a second
TOP_CELLS = 16  # their mean mask serves for all that lies above the network's bands


class Networks(NamedTuple):
    bands: Path
    low_band: Path


SHIPPED = Networks(MODEL_FOLDER / NETWORK_NAME, MODEL_FOLDER / LOW_BAND_NAME)


@cache
def _session(path: Path) -> Any:
    # Otherwise each block's buffers are allocated anew, and the gaps that they leave add up over a long recording.
    return open_session(path, keeps_memory=True)


def cell_masks(band_features: Array, network: Path) -> Array:
    """Return the masks (STEMS, 2, frames, CELLS) of mid and side."""
    (masks,) = _session(network).run(None, {"features": band_features[:, None]})
    return np.asarray(masks[:, 0].transpose(2, 1, 0, 3))


def _low_band_weights(mid_taps: Array, mid_masks: Array, band_features: Array, network: Path) -> Array:
    """Return the complex weights (frames, LOW_BINS, TAPS, NAMED_STEMS)."""
    inputs = {
        "low": low_band.low_features(mid_taps, mid_masks, band_features)[None],
        "upper": low_band.upper_features(mid_masks, band_features)[None],
    }
    (pairs,) = _session(network).run(None, inputs)
    return np.asarray(pairs.view(np.complex64)[0, ..., 0] * low_band.weight_scales(mid_masks))


def _lowest(spectra: Array, bins: int) -> Array:
    """Cut (channels, frames, any bins) to `bins`, or fill it up with zeros."""
    lowest = spectra[..., :bins]
    return np.pad(lowest, ((0, 0), (0, 0), (0, bins - lowest.shape[2])))


def _masked(spectra: Array, masks: Array) -> Array:
    """Multiply spectra (channels, frames, bins) by masks (channels or 1, frames, CELLS)."""
    masked = spectra * masks[..., -TOP_CELLS:].mean(axis=2, keepdims=True)
    heard = spectra[..., :BINS]
    masked[..., :BINS] = heard * masks.repeat(CELL_WIDTHS, axis=2)[..., : heard.shape[2]]
    return np.asarray(masked)


def _masks_and_corrections(spectra: Array, heard: Array, networks: Networks) -> tuple[Array, Array]:
    """Run both networks on the mid and side `heard`, for `spectra` (channels, frames, bins).

    Return the masks (STEMS, channels or 1, frames, CELLS), and the `low_band.corrections`.
    """
    band_features = features(heard)
    masks = cell_masks(band_features, networks.bands)
    if len(spectra) != 2:
        masks = masks[:, :1]
    low_masks = masks[..., : low_band.HEARD_BINS]
    (mid_taps,) = low_band.filter_taps(heard[:1, :, : low_band.HEARD_BINS], low_masks[:, :1])
    weights = _low_band_weights(mid_taps, masks[:, 0], band_features, networks.low_band)
    taps = low_band.filter_taps(_lowest(spectra, low_band.HEARD_BINS), low_masks)
    return masks, low_band.corrections(taps, weights)


def split_bands(samples: Array, rate: int, networks: Networks) -> Iterator[Array]:
    """Yield the voice, the drums and the bass (channels, n) of samples (channels, n).

    Stereo has masks for its mid and its side. Any other number of channels is heard as mono, and all share its masks.
    """
    stft = stft_for(rate)
    is_stereo = len(samples) == 2
    spectra = stft.forward(mid_and_side(samples) if is_stereo else samples)
    heard = _lowest(spectra if len(samples) <= 2 else stft.forward(downmix(samples)[None]), BINS)
    if not is_stereo:
        heard = np.concatenate([heard, np.zeros_like(heard)])
    for masks, correction in zip(*_masks_and_corrections(spectra, heard, networks)):
        stem_spectra = _masked(spectra, masks)
        stem_spectra[..., : low_band.LOW_BINS] += correction[..., : spectra.shape[2]]
        stem = stft.inverse(stem_spectra, samples.shape[1])
        yield np.stack([stem[0] + stem[1], stem[0] - stem[1]]) if is_stereo else stem


@dataclass(frozen=True)
class BandSplitter:
    """Splits any stretch of a recording."""

    recording: Recording
    networks: Networks = SHIPPED

    @property
    def block_seconds(self) -> float:
        return min(BLOCK_SECONDS, MOST_BLOCK_SAMPLES / (self.recording.rate * self.recording.channels))

    def separate(self, start: int, stop: int) -> Iterator[Array]:
        hop = stft_for(self.recording.rate).hop
        first = max(0, start // hop - CONTEXT_FRAMES) * hop  # on one grid of frames, so that neighbours agree
        samples = self.recording.read(first, stop + CONTEXT_FRAMES * hop)
        for stem in split_bands(samples, self.recording.rate, self.networks):
            yield stem[:, start - first : stop - first]
