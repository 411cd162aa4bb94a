"""Cut sounds into spectra for the separator, and do to them what a studio might. The ranges were set by judgement.

Spectra are complex (2, FRAMES, BINS): the mid, and the side.
"""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import fft

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.stft import Stft
from timbrel.dsp.separation.band_features import BINS, FRAME_SECONDS, OVERLAP

FRAMES = 120
SECONDS = FRAMES * FRAME_SECONDS / OVERLAP
_EDGE_FRAMES = 2  # reach beyond the cut
_COPIED_BINS = 150  # a multiple of OVERLAP, so that a copy's phase advances as it should
_OCTAVES = np.log2(np.arange(BINS) + 3)
_DELAYS = np.subtract.outer(np.arange(FRAMES), np.arange(FRAMES)).astype(np.float32)


def cut(sound: Array, rate: int, start: float, speed: float, *, drive: float = 0.0) -> Array:
    """Return the spectra (channels, FRAMES, bins) of (channels, n) from `start` seconds on. A short sound is repeated.

    Longer frames are read as if they lasted FRAME_SECONDS, which raises speed and pitch with no resampling. With a
    `drive`, the sound is distorted.
    """
    hop = fft.next_fast_len(round(rate * speed * FRAME_SECONDS / OVERLAP))
    count = (FRAMES + 2 * _EDGE_FRAMES) * hop
    piece = sound[:, int(start * rate) :][:, :count].astype(np.float32)
    piece = np.pad(piece, ((0, 0), (0, count - piece.shape[1])), "wrap")
    if drive:
        level = piece[0].std() + 1e-9
        piece = np.tanh(piece * (drive / level))
        piece *= level / (piece[0].std() + 1e-9)
    return Stft(rate, OVERLAP * hop, hop).forward(piece)[:, _EDGE_FRAMES:][:, :FRAMES]


def filled(spectra: Array, rng: Generator) -> Array:
    """Give cut spectra a side and all BINS. The bins that a low rate lacks are softer copies of those below."""
    channels, _, bins = spectra.shape
    known = min(BINS, int(0.9 * bins))  # the resampler has dulled the rest
    whole = np.zeros((2, FRAMES, BINS), np.complex64)
    whole[:channels, :, :known] = spectra[..., :known]
    gain = np.float32(rng.uniform(0.2, 0.9))
    for first in range(known, BINS, _COPIED_BINS):
        copy = whole[:channels, :, first : first + _COPIED_BINS]
        copy[:] = gain * whole[:channels, :, first - _COPIED_BINS :][..., : copy.shape[2]]
    return whole


def power(spectra: Array) -> float:
    return float(np.vdot(spectra, spectra).real)


def tone(rng: Generator, decibels: float) -> Array:
    """Return the gains (BINS,) of a random equaliser, with a spread of `decibels` at about each octave."""
    octaves = np.linspace(_OCTAVES[0], _OCTAVES[-1], rng.integers(5, 13))
    curve = np.interp(_OCTAVES, octaves, rng.normal(0, decibels, len(octaves)))
    return (10 ** (curve / 20)).astype(np.float32)


def low_shelf(hertz: float, decibels: float) -> Array:
    """Return the gains (BINS,) that raise all below `hertz`."""
    share = 1 / (1 + (np.arange(BINS) / (hertz * FRAME_SECONDS)) ** 3)
    return (10 ** (decibels * share / 20)).astype(np.float32)


@cache
def _noise() -> Array:
    """Return the spectra of white noise with a power of 1 in each bin, for twice FRAMES."""
    hop = 2 * BINS // OVERLAP
    sound = np.random.default_rng(0).standard_normal((2, 2 * FRAMES * hop))
    spectra = Stft(1, OVERLAP * hop, hop).forward(sound)[..., :BINS]
    return spectra / spectra.std()


def add_reverberation(spectra: Array, rng: Generator) -> None:
    """Add a diffuse tail in place: noise whose power follows the mid's and dies away."""
    decay_frames = np.float32(np.exp(rng.uniform(np.log(1.2), np.log(8))))
    response = np.exp(-abs(_DELAYS) / decay_frames).clip(1e-12) * (_DELAYS > 0)
    tail = np.sqrt(response / response[-1].sum() @ (abs(spectra[0]) ** 2 + 1e-12))
    tail *= tone(rng, 3) * np.float32(10 ** rng.uniform(-1.3, -0.4))
    first = rng.integers(FRAMES)
    spectra += tail * _noise()[:, first : first + FRAMES]


def add_echo(spectra: Array, rng: Generator) -> None:
    """Add one echo in place, somewhere between the channels."""
    delay = rng.integers(3, 18)
    echo = spectra[0, :-delay] * np.float32(rng.uniform(0.1, 0.4))
    spectra[0, delay:] += echo
    spectra[1, delay:] += echo * np.float32(rng.uniform(-1, 1))


def widen(spectra: Array, rng: Generator) -> None:
    """Add a side in place, as two microphones or a chorus would: the mid, with a phase that wanders over frequency."""
    phases = np.cumsum(rng.normal(0, rng.uniform(0.05, 0.8), BINS)) + rng.uniform(0, 2 * np.pi)
    spectra[1] += spectra[0] * (rng.uniform(0.15, 0.9) * np.exp(1j * phases)).astype(np.complex64)


def pan(spectra: Array, position: float) -> None:
    """Turn the balance in place, from -1 for the right to 1 for the left."""
    spectra += np.float32(position) * spectra[::-1]
