"""Split a song into voice, drums and bass with the band-split network. training/train_separator.py builds it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..audio.decode import downmix
from ..audio.sample_file import Recording
from ..manifest import MODEL_FOLDER
from ..onnx_session import open_session
from .band_features import BINS, CELL_WIDTHS, features, mid_and_side, stft_for

NETWORK_NAME = "separator.onnx"
BLOCK_SECONDS = 20.0
MOST_BLOCK_SAMPLES = 2_000_000  # of all channels together, which bounds the memory at high rates
CONTEXT_FRAMES = 40  # are heard on either side of a block; about a second
TOP_CELLS = 16  # their mean mask serves for all that lies above the network's bands


@cache
def _session(path: Path) -> Any:
    return open_session(path)


def cell_masks(spectra: Array, network: Path) -> Array:
    """Return the masks (STEMS, 2, frames, CELLS) for the spectra (2, frames, bins) of mid and side."""
    heard = spectra[..., :BINS]
    heard = np.pad(heard, ((0, 0), (0, 0), (0, BINS - heard.shape[2])))
    (masks,) = _session(network).run(None, {"features": features(heard)[:, None]})
    return np.asarray(masks[:, 0].transpose(2, 1, 0, 3))


def _masked(spectra: Array, masks: Array) -> Array:
    """Multiply spectra (channels, frames, bins) by masks (channels or 1, frames, CELLS)."""
    masked = spectra * masks[..., -TOP_CELLS:].mean(axis=2, keepdims=True)
    heard = spectra[..., :BINS]
    masked[..., :BINS] = heard * masks.repeat(CELL_WIDTHS, axis=2)[..., : heard.shape[2]]
    return np.asarray(masked)


def split_bands(samples: Array, rate: int, network: Path) -> Iterator[Array]:
    """Yield the voice, the drums and the bass (channels, n) of samples (channels, n).

    Stereo has masks for its mid and its side. Any other number of channels is heard as mono, and all share its masks.
    """
    stft = stft_for(rate)
    length = samples.shape[1]
    if len(samples) == 2:
        spectra = stft.forward(mid_and_side(samples))
        for masks in cell_masks(spectra, network)[:-1]:
            mid, side = stft.inverse(_masked(spectra, masks), length)
            yield np.stack([mid + side, mid - side])
    else:
        spectra = stft.forward(samples)
        mono = stft.forward(mid_and_side(downmix(samples)[None]))
        for masks in cell_masks(mono, network)[:-1]:
            yield stft.inverse(_masked(spectra, masks[:1]), length)


@dataclass(frozen=True)
class BandSplitter:
    """Splits any stretch of a recording."""

    recording: Recording
    network: Path = MODEL_FOLDER / NETWORK_NAME

    @property
    def block_seconds(self) -> float:
        return min(BLOCK_SECONDS, MOST_BLOCK_SAMPLES / (self.recording.rate * self.recording.channels))

    def separate(self, start: int, stop: int) -> Iterator[Array]:
        hop = stft_for(self.recording.rate).hop
        first = max(0, start // hop - CONTEXT_FRAMES) * hop  # on one grid of frames, so that neighbours agree
        samples = self.recording.read(first, stop + CONTEXT_FRAMES * hop)
        for stem in split_bands(samples, self.recording.rate, self.network):
            yield stem[:, start - first : stop - first]
