"""Each part's position between two channels, and the Wiener filter that uses it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import TINY, Array

LONGEST_DELAY = 0.003  # seconds: microphones a metre apart
DELAY_STEP = 2e-6  # seconds

# Chosen on the rendered pieces and simulated rooms of bench/accuracy/separation.py.
LEAST_DIFFUSENESS = 1e-4
ROOM_DIFFUSENESS = (0.02, 0.1, 0.35)  # a studio, a room, a hall
ROOM_RELIABILITY = (1, 0.6, 0)  # of the stereo cues in each
SHARE_EXPONENT = 8  # a part's share of a bin, to this power, is how much the bin says about its position
LEAST_SHARE = 0.1  # of the bins that a position is read from,
MOST_BINS = 20_000  # and their number
_BLOCK_FRAMES = 40  # filtered at once, so that they stay in the processor's cache


class Hermitian(NamedTuple):
    """Hermitian 2 by 2 matrices, one for each bin: their two diagonal entries and the upper one."""

    left: Array
    right: Array
    cross: Array

    @classmethod
    def outer(cls, vectors: Array) -> "Hermitian":
        """Multiply each of `vectors` (2, …) by its own conjugate transpose."""
        return cls(np.abs(vectors[0]) ** 2, np.abs(vectors[1]) ** 2, vectors[0] * vectors[1].conj())

    def around(self, middle: "Hermitian") -> "Hermitian":
        """Return self · middle · self."""
        first = self.times(middle.times(np.stack([self.left, self.cross.conj()])))
        second = self.times(middle.times(np.stack([self.cross, self.right])))
        return Hermitian(first[0].real, second[1].real, second[0])

    def times(self, vectors: Array) -> Array:
        """Multiply each of `vectors` (2, …) by its matrix."""
        upper = self.left * vectors[0] + self.cross * vectors[1]
        lower = self.cross.conj() * vectors[0] + self.right * vectors[1]
        return np.stack([upper, lower])

    def inverse(self) -> "Hermitian":
        scale = 1 / (self.left * self.right - np.abs(self.cross) ** 2)
        return Hermitian(self.right * scale, self.left * scale, -self.cross * scale)


@dataclass(frozen=True)
class StereoPosition:
    """A source whose right channel is its left times tan(angle), `delay` seconds later."""

    angle: float
    delay: float
    diffuseness: float = 0.0
    """The typical share of the source's power that comes from elsewhere: about 0 without echo, 0.2 in a hall."""

    def steering(self, hertz: Array) -> Array:
        """Return the steering vectors (2, bins), of length 1."""
        left = np.full(len(hertz), np.cos(self.angle))
        right = np.sin(self.angle) * np.exp(-2j * np.pi * hertz * self.delay)
        return np.stack([left, right]).astype(np.complex64)

    def covariance(self, hertz: Array, reliability: float) -> Hermitian:
        """Return the spatial covariance in each bin. With no `reliability`, the sound comes evenly from all sides."""
        steering = self.steering(hertz)
        diffuseness = min(1, max(LEAST_DIFFUSENESS, self.diffuseness))
        direct = np.float32(reliability * (1 - diffuseness))
        left, right = direct * np.abs(steering) ** 2 + (1 - direct) / 2
        return Hermitian(left, right, direct * steering[0] * steering[1].conj())


def joint_magnitudes(spectra: Array) -> Array:
    """Return the root of the power of all channels: (channels, frames, bins) -> (frames, bins)."""
    return np.asarray(np.sqrt((np.abs(spectra) ** 2).sum(axis=0)))


def off_axis_share(spectra: Array, steering: Array) -> Array:
    """Return the share of each bin's power (2, …) that does not come from the direction of `steering`."""
    across = spectra[1] * steering[0] - spectra[0] * steering[1]
    return np.asarray(np.abs(across) ** 2 / ((np.abs(spectra) ** 2).sum(axis=0) + TINY))


def _weighted_quantile(values: Array, weights: Array, quantile: float) -> float:
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    rank = np.searchsorted(totals, quantile * totals[-1]).clip(max=len(order) - 1)
    return float(values[order[rank]])


def _strongest_delay(cross: Array, weights: Array, bins: Array, bin_hertz: float) -> tuple[float, bool]:
    """Return the delay in seconds, and whether the channels are in phase, from the weighted phases of `cross`.

    This is the generalised cross-correlation with the phase transform (GCC-PHAT). All arrays are (points,).
    """
    phasors = weights * np.exp(1j * np.angle(cross))
    by_bin = np.bincount(bins, phasors.real) + 1j * np.bincount(bins, phasors.imag)
    size = 1 << int(np.log2(1 / (DELAY_STEP * bin_hertz)))
    reach = int(LONGEST_DELAY * size * bin_hertz)
    correlation = np.roll(np.fft.ifft(by_bin, size).real, reach)[: 2 * reach + 1]
    peak = int(np.abs(correlation).argmax())
    return (peak - reach) / (size * bin_hertz), bool(correlation[peak] >= 0)


def locate(spectra: Array, shares: Array, bin_hertz: float) -> StereoPosition:
    """Estimate a source's position from `spectra` (2, frames, bins), given its share of the power in each bin."""
    indexes = np.flatnonzero(shares > LEAST_SHARE * shares.max())
    if not len(indexes):
        return StereoPosition(np.pi / 4, 0.0, 1.0)
    points = spectra.reshape(2, -1)[:, indexes]
    weights = shares.ravel()[indexes].astype(float) ** SHARE_EXPONENT * np.sqrt(np.abs(points).sum(axis=0))
    heaviest = np.argsort(weights)[-MOST_BINS:]
    points = points[:, heaviest]
    weights = weights[heaviest]
    bins = indexes[heaviest] % spectra.shape[-1]
    hertz = bins * bin_hertz

    cross = points[1] * points[0].conj()
    angles = np.arctan2(np.abs(points[1]), np.abs(points[0]))
    delay, in_phase = _strongest_delay(cross, weights, bins, bin_hertz)
    angle = _weighted_quantile(angles, weights, 0.5)
    position = StereoPosition(angle if in_phase else -angle, delay)

    for _ in range(3):  # bins that another part shares are outliers, so weigh them down and fit again
        errors = off_axis_share(points, position.steering(hertz))
        robust_weights = weights / (errors + _weighted_quantile(errors, weights, 0.25) + 1e-9)
        phase_errors = np.angle(cross * np.sign(position.angle) * np.exp(2j * np.pi * hertz * position.delay))
        delay_error = (robust_weights * phase_errors) @ hertz / (2 * np.pi * robust_weights @ hertz**2 + TINY)
        angle = robust_weights @ angles / (robust_weights.sum() + TINY)
        position = StereoPosition(float(np.copysign(angle, position.angle)), float(position.delay - delay_error))

    errors = off_axis_share(points, position.steering(hertz))
    return replace(position, diffuseness=_weighted_quantile(errors, weights, 0.5))


def stereo_reliability(positions: list[StereoPosition], hertz: Array) -> float:
    """Rate the stereo cues from 0, where the parts are in one place or echoes hide their positions, to 1."""
    steering = [position.steering(hertz) for position in positions]
    widest_apart = max(float(off_axis_share(one, other).mean()) for one in steering for other in steering)
    diffuseness = float(np.median([position.diffuseness for position in positions]))
    if widest_apart < max(diffuseness, LEAST_DIFFUSENESS):
        return 0.0
    return float(np.interp(diffuseness, ROOM_DIFFUSENESS, ROOM_RELIABILITY))


class WienerFilter:
    """Where only two sources sound, this is the exact solution of Woodruff's equations 3 and 4."""

    def __init__(self, spectra: Array, powers: Array, diffuse: Array, covariances: list[Hermitian]) -> None:
        self._covariances = covariances
        self._total_power = powers.sum(axis=0) + diffuse
        # Shares of each bin's power keep the determinant inside single precision.
        self._shares = np.maximum(powers / self._total_power, 1e-9)

        def mixed(entries: list[Array]) -> Array:
            return np.asarray((self._shares * np.array(entries)[:, None]).sum(axis=0))

        diffuse_per_channel = diffuse / self._total_power / 2
        mix_covariance = Hermitian(
            left=mixed([covariance.left for covariance in covariances]) + diffuse_per_channel,
            right=mixed([covariance.right for covariance in covariances]) + diffuse_per_channel,
            cross=mixed([covariance.cross for covariance in covariances]),
        )
        self._inverse = mix_covariance.inverse()
        self._whitened = self._inverse.times(spectra)

    def image(self, source: int) -> Array:
        """Return a source's two channels (2, frames, bins)."""
        return np.asarray(self._shares[source] * self._covariances[source].times(self._whitened))

    def posterior_power(self, source: int) -> Array:
        """Return a source's expected power (frames, bins) now that both channels are known."""
        left, right, cross = self._covariances[source]
        share = self._shares[source]
        inverse = self._inverse
        trace = inverse.left * left + inverse.right * right + 2 * (inverse.cross * cross.conj()).real
        variance = self._total_power * share * np.maximum(1 - share * trace, 0)
        return np.asarray((np.abs(self.image(source)) ** 2).sum(axis=0) + variance)

    def posterior_moments(self, source: int) -> Hermitian:
        """Return the expected outer product (frames, bins) of a source's two channels, now that the mix is known."""
        covariance = self._covariances[source]
        share = self._shares[source]
        explained = covariance.around(self._inverse)
        known = Hermitian.outer(self.image(source))
        power = self._total_power * share
        return Hermitian(
            *(mean + power * (prior - share * less) for mean, prior, less in zip(known, covariance, explained))
        )


def wiener_images(
    spectra: Array, powers: Array, diffuse: Array, covariances: list[Hermitian], iterations: int
) -> Array:
    """Split `spectra` (2, frames, bins) among sources of about these `powers` (sources, frames, bins).

    `diffuse` (frames, bins) is the power that comes from no direction. In each of the `iterations`, the powers are
    estimated again from the filter's output. Return (sources, 2, frames, bins).
    """
    images = np.empty((len(powers), *spectra.shape), np.complex64)
    for first in range(0, spectra.shape[1], _BLOCK_FRAMES):
        # Each iteration smooths over one more frame to either side.
        lead = min(first, iterations)
        frames = slice(first - lead, first + _BLOCK_FRAMES + iterations)
        wiener = WienerFilter(spectra[:, frames], powers[:, frames], diffuse[frames], covariances)
        for _ in range(iterations):
            posterior = [wiener.posterior_power(source) for source in range(len(powers))]
            padded = np.pad(posterior, ((0, 0), (1, 1), (0, 0)), "edge")
            smoothed = (padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]) / 3
            wiener = WienerFilter(spectra[:, frames], smoothed, diffuse[frames], covariances)
        for source, image in enumerate(images):
            image[:, first : first + _BLOCK_FRAMES] = wiener.image(source)[:, lead : lead + _BLOCK_FRAMES]
    return images
