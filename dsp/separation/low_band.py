"""What the low-band network hears, and the filter that it sets. training/train_low_band.py builds the network.

Three quarters of the error of the drums' and the bass's masks lies below 300 Hz, where a kick drum and a bass share
every bin. A mask cannot part them there, but their phases differ. So each bin of a stem is corrected by a sum of
*taps*, each times a complex weight: the stems as the masks left them, and the bins around it in time and frequency.
This is deep filtering (Mack and Habets, 2020).
"""

import numpy as np

from ..arrays import TINY, Array
from ..features.stft import Stft
from .band_features import CELLS, FEATURES, FRAME_SECONDS, OVERLAP, STEMS

LOW_BINS = 24  # are corrected; up to 300 Hz
HEARD_BINS = 48  # are read, so that cutting the spectrum off does not disturb those
TAPS = 12
NAMED_STEMS = len(STEMS) - 1  # the residual is what they leave
LOW_FEATURES = 2 * TAPS + FEATURES + len(STEMS)
LOW_STFT = Stft(round(2 * HEARD_BINS / FRAME_SECONDS), 2 * HEARD_BINS, 2 * HEARD_BINS // OVERLAP)
"""Has the frames of `stft_for`, at a rate that holds only HEARD_BINS."""

_UPPER_EDGES = (40, 80, 160, 208, 256, CELLS)  # in cells: 0.5, 1, 2, 3.2, 5.6 and 12 kHz
UPPER_FEATURES = len(STEMS) * (len(_UPPER_EDGES) - 1)
_FLOOR = 1e-3  # keeps the logarithm of a mask or a level finite
_ADVANCE = np.exp(2j * np.pi * np.arange(LOW_BINS) / OVERLAP).astype(np.complex64)
_BASS = STEMS.index("bass")


def consistent(spectra: Array) -> Array:
    """Return the spectra (…, frames, HEARD_BINS) of the sound that these give. Masked spectra are those of no sound."""
    length = (spectra.shape[-2] - 1) * LOW_STFT.hop + 1
    return LOW_STFT.forward(LOW_STFT.inverse(spectra, length))[..., :HEARD_BINS]


def _delayed(spectra: Array, frames: int) -> Array:
    """Delay (channels, frames, LOW_BINS), and turn the phases so that a tone at a bin's centre stays as it was."""
    padded = np.pad(spectra, ((0, 0), (abs(frames), abs(frames)), (0, 0)))
    first = abs(frames) - frames
    return np.asarray(padded[:, first : first + spectra.shape[1]] * _ADVANCE**frames)


def filter_taps(mix: Array, masks: Array) -> Array:
    """Return the taps (channels, frames, LOW_BINS, TAPS), of which the first are the masked STEMS.

    `mix` is (channels, frames, HEARD_BINS), and `masks` is (STEMS, channels or 1, frames, HEARD_BINS).
    """
    stems = consistent(masks * mix)[..., :LOW_BINS]
    # The sign gives a tone the same phase in neighbouring bins.
    beside = [-np.roll(mix, bins, axis=2)[..., :LOW_BINS] for bins in (1, -1)]
    mix_around = [_delayed(mix[..., :LOW_BINS], frames) for frames in (1, -1)]
    bass_around = [_delayed(stems[_BASS], frames) for frames in (1, -1, 2, -2)]
    return np.stack([*stems, *beside, *mix_around, *bass_around], axis=3)


def low_features(taps: Array, masks: Array, band_features: Array) -> Array:
    """Return (frames, LOW_BINS, LOW_FEATURES), which depend on neither the level nor the phase of the mix.

    The `taps` (frames, LOW_BINS, TAPS) and `masks` (STEMS, frames, cells) are the mid's.
    `band_features` is the band-split network's input.
    """
    mix = taps[..., : len(STEMS)].sum(axis=2, keepdims=True)
    size = np.sqrt((taps.real**2 + taps.imag**2).mean(axis=2, keepdims=True) + TINY)
    relative_taps = taps / size * (mix.conj() / (abs(mix) + TINY))
    log_masks = np.log(masks[..., :LOW_BINS] + _FLOOR) / 3 + 1
    columns = [
        relative_taps.view(np.float32),
        band_features[..., :LOW_BINS].transpose(0, 2, 1),
        log_masks.transpose(1, 2, 0),
    ]
    return np.concatenate(columns, axis=2)


def upper_features(masks: Array, band_features: Array) -> Array:
    """Return each stem's log level in five higher bands (frames, UPPER_FEATURES), which show when it is struck."""
    relative_power = np.exp(3 * (band_features[:, 0] - 0.5))
    sums = np.add.reduceat(relative_power * masks**2, _UPPER_EDGES[:-1], axis=2)
    levels = np.log(sums / np.diff(_UPPER_EDGES).astype(np.float32) + _FLOOR) / 3 + 1
    return np.asarray(levels.transpose(1, 0, 2).reshape(-1, UPPER_FEATURES))


def weight_scales(masks: Array) -> Array:
    """Return the factors (frames, LOW_BINS, 1, NAMED_STEMS) of the weights. They keep a stem that rests silent."""
    return np.asarray(np.sqrt(masks[:NAMED_STEMS, :, :LOW_BINS] + _FLOOR).transpose(1, 2, 0)[:, :, None])


def corrections(taps: Array, weights: Array) -> Array:
    """Return what to add to the stems' spectra (NAMED_STEMS, channels, frames, LOW_BINS).

    The complex `weights` (frames, LOW_BINS, TAPS, NAMED_STEMS) serve all channels, so a sound keeps its position.
    """
    return np.asarray((taps.transpose(1, 2, 0, 3) @ weights).transpose(3, 2, 0, 1))
