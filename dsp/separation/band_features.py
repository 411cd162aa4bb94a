"""What the band-split network hears: the power of the mid and the side, in cells of one or more STFT bins.

Frames last equally long at every sample rate, so a bin has the same frequency at each, and nothing is resampled.
"""

import numpy as np

from ..arrays import TINY, Array, centred_sums
from ..features.stft import Stft

STEMS = ("voice", "drums", "bass", "residual")
FRAME_SECONDS = 0.08  # bins of 12.5 Hz, which part the harmonics of a bass
OVERLAP = 3
# From the lowest band up: (bands, cells in each, bins in each cell). They end at 0.2, 0.8, 2, 3.2, 5.6, 8.8 and 12 kHz.
LAYOUT = ((4, 4, 1), (6, 8, 1), (6, 16, 1), (3, 16, 2), (3, 16, 4), (2, 16, 8), (1, 16, 16))
CELL_WIDTHS = np.concatenate([np.full(bands * cells, width) for bands, cells, width in LAYOUT])
CELLS = len(CELL_WIDTHS)
BINS = int(CELL_WIDTHS.sum())
FEATURES = 7
LOCAL_FEATURES = 4
"""The last features compare a cell with its neighbours or its other channel. They also reach the masks directly."""
LEVEL_REACH = 75  # frames, or two seconds; the level is the mean power within this on either side

_HERTZ = ((np.cumsum(CELL_WIDTHS) - CELL_WIDTHS / 2) / FRAME_SECONDS).astype(np.float32)
# Roughly the share of a pop song's power that each cell has: flat up to 150 Hz, and then 5 dB less each octave.
_USUAL_POWER = (CELL_WIDTHS / (1 + (_HERTZ / 150) ** 1.7) / 23).astype(np.float32)
_FLOOR = 1e-3  # of the usual power
_ADVANCE = np.exp(-2j * np.pi * np.arange(BINS) / OVERLAP).astype(np.complex64)


def stft_for(rate: int) -> Stft:
    hop = round(rate * FRAME_SECONDS / OVERLAP)
    return Stft(rate, OVERLAP * hop, hop)


def mid_and_side(samples: Array) -> Array:
    """Turn one or two channels (channels, n) into half their sum and half their difference (2, n)."""
    left = samples[0]
    right = samples[-1]
    return np.stack([(left + right) / 2, (left - right) / 2])


def in_cells(values: Array) -> Array:
    """Sum (…, BINS) into (…, CELLS)."""
    pieces = []
    first = 0
    for bands, cells, width in LAYOUT:
        bins = values[..., first : first + bands * cells * width]
        # A product with a matrix of ones and zeros is several times as fast as a sum over a short axis.
        pieces.append(bins if width == 1 else bins @ np.eye(bands * cells, dtype=np.float32).repeat(width, axis=0))
        first += bins.shape[-1]
    return np.concatenate(pieces, axis=-1)


def in_phase(one: Array, other: Array) -> Array:
    """Return the real part of the cross-spectrum (…, CELLS) of two spectra (…, BINS). With itself, that is power."""
    return in_cells((one * other.conj()).real.copy())


def _neighbour_mean(values: Array, axis: int, distance: int) -> Array:
    """Average the two values `distance` away from each along an axis. The ends are repeated."""
    places = np.arange(values.shape[axis])
    before = values.take(places - distance, axis, mode="clip")
    after = values.take(places + distance, axis, mode="clip")
    return np.asarray((before + after) / 2)


def _frequency_offsets(mid: Array, power: Array) -> Array:
    """Return roughly how far each cell's sound lies above its bins' centres, from -1 to 1, by the advance of phase."""
    advances = in_cells((mid[1:] * mid[:-1].conj() * _ADVANCE).imag.copy())
    offsets = 2 * advances / (power[1:] + power[:-1])
    return np.pad(offsets, ((1, 0), (0, 0)))


def features(spectra: Array) -> Array:
    """Return the network's input (frames, FEATURES, CELLS) for the spectra (2, frames, BINS) of mid and side.

    It does not depend on the level, and is finite in silence.
    """
    mid_power, side_power = in_phase(spectra, spectra)
    frame_power = (mid_power + side_power).sum(axis=1)
    level = centred_sums(frame_power, LEVEL_REACH) / centred_sums(np.ones_like(frame_power), LEVEL_REACH)
    usual = np.maximum(level[:, None].astype(np.float32), 1e10 * TINY) * _USUAL_POWER
    power = mid_power + side_power + _FLOOR * usual
    log_power = np.log(power / usual) / 3
    rows = [
        log_power + 0.5,
        np.minimum(np.sqrt(np.sqrt(power / usual)), 4) - 0.7,
        _frequency_offsets(spectra[0], power),
        log_power - _neighbour_mean(log_power, axis=1, distance=2),  # high on a partial
        log_power - _neighbour_mean(log_power, axis=0, distance=2),  # high on a stroke
        2 * np.sqrt(side_power / power),  # width
        2 * in_phase(spectra[0], spectra[1]) / power,  # position, from right to left
    ]
    return np.stack(rows, axis=1)
