"""Separate a stereo recording that was made in a room, with a full-rank spatial covariance for each part and bin.

Echoes give each frequency of a part its own level and phase between the channels, so one position cannot describe
it. The model, and its fit by expectation-maximisation (EM), are those of Duong, Vincent and Gribonval (2010).
"""

from scipy import ndimage

from ..arrays import TINY, Array
from .stereo import Hermitian, WienerFilter, joint_magnitudes, wiener_images

# Chosen on the simulated rooms of bench/accuracy/separation.py.
SHARE_EXPONENT = 8  # a part's share of a bin, to this power, is how much the bin says about its first covariance
SMOOTHING_BINS = 0.5  # a room's response changes within a few hertz
EM_ITERATIONS = 3
WIENER_ITERATIONS = 1
DIFFUSE_SHARE = 0.01  # of every covariance, so that a badly known one cannot cancel sound outright


def _covariance(moments: Hermitian, weights: Array) -> Hermitian:
    """Average second moments (frames, bins) over time, and scale each bin's matrix to a trace of 1."""
    left, right, cross = (ndimage.gaussian_filter1d((weights * each).sum(axis=0), SMOOTHING_BINS) for each in moments)
    scale = (1 - DIFFUSE_SHARE) / (left + right + TINY)
    diffuse = (1 - scale * (left + right)) / 2
    return Hermitian(scale * left + diffuse, scale * right + diffuse, scale * cross)


def images_in_room(spectra: Array, powers: Array, diffuse: Array) -> Array:
    """Split `spectra` (2, frames, bins) among sources of about these `powers` (sources, frames, bins).

    `diffuse` (frames, bins) is the power that belongs to none. Return (sources, 2, frames, bins).
    """
    mix_moments = Hermitian.outer(spectra)
    magnitudes = joint_magnitudes(spectra) + TINY
    shares = powers / (powers.sum(axis=0) + diffuse)
    covariances = [_covariance(mix_moments, share**SHARE_EXPONENT / magnitudes) for share in shares]
    for _ in range(EM_ITERATIONS):
        wiener = WienerFilter(spectra, powers, diffuse, covariances)
        covariances = [_covariance(wiener.posterior_moments(source), share) for source, share in enumerate(shares)]
    return wiener_images(spectra, powers, diffuse, covariances, WIENER_ITERATIONS)
