"""Where each part sits between two channels, and the filter that uses it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import TINY, Array

LONGEST_DELAY = 0.003  # seconds: microphones a metre apart
DELAY_STEP = 2e-6
# Chosen on the rendered pieces and simulated rooms of bench/accuracy/separation.py.
LEAST_SPREAD = 1e-4
TRUST_BY_MISFIT = ((0.02, 0.1, 0.35), (1, 0.6, 0))  # a studio, a room, a hall
SHARE_EXPONENT = 8  # a part's share of a bin, to this power, is how much the bin says about its seat
LEAST_SHARE, MOST_BINS = 0.1, 20_000  # of the bins that a seat is read from
ROUNDS = 3  # in which the powers are estimated again from the filter's output
_BLOCK_FRAMES = 40  # filtered at once, so that they stay in the processor's cache

Matrices = tuple[Array, Array, Array]
"""Hermitian 2 by 2 matrices, as their two diagonal entries and the upper one."""


@dataclass(frozen=True)
class StereoPosition:
    """A source whose right channel is its left times tan(angle), `delay` seconds later."""

    angle: float
    delay: float
    misfit: float = 0.0
    """The typical share of the source's power that comes from elsewhere: about 0 without echo, 0.2 in a hall."""

    def steering(self, hertz: Array) -> Array:
        """Return unit vectors (2, bins)."""
        right = np.sin(self.angle) * np.exp(-2j * np.pi * hertz * self.delay)
        return np.stack([np.full(len(hertz), np.cos(self.angle)), right]).astype(np.complex64)

    def covariance(self, hertz: Array, trust: float) -> Matrices:
        """Return how the source's sound is spread over the channels in each bin; with no `trust`, evenly."""
        vector, direct = self.steering(hertz), np.float32(trust * (1 - min(1, max(LEAST_SPREAD, self.misfit))))
        left, right = direct * np.abs(vector) ** 2 + (1 - direct) / 2
        return left, right, direct * vector[0] * vector[1].conj()


def off_axis_share(spectra: Array, steering: Array) -> Array:
    """Return the share of each bin's power (2, …) that does not come from the direction of `steering`."""
    across = spectra[1] * steering[0] - spectra[0] * steering[1]
    return np.asarray(np.abs(across) ** 2 / ((np.abs(spectra) ** 2).sum(axis=0) + TINY))


def _weighted_quantile(values: Array, weights: Array, quantile: float) -> float:
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(totals, quantile * totals[-1]).clip(max=len(order) - 1)]])


def locate(spectra: Array, shares: Array, bin_hertz: float) -> StereoPosition:
    """Estimate a source's seat from `spectra` (2, frames, bins), given its share of the power in each bin."""
    places = np.flatnonzero(shares > LEAST_SHARE * shares.max())
    if not len(places):
        return StereoPosition(np.pi / 4, 0.0, 1.0)
    pairs = spectra.reshape(2, -1)[:, places]
    weights = shares.ravel()[places].astype(float) ** SHARE_EXPONENT * np.sqrt(np.abs(pairs).sum(axis=0))
    chosen = np.argsort(weights)[-MOST_BINS:]
    pairs, weights, bins = pairs[:, chosen], weights[chosen], places[chosen] % spectra.shape[-1]
    hertz, cross = bins * bin_hertz, pairs[1] * pairs[0].conj()
    phases = weights * np.exp(1j * np.angle(cross))
    by_bin = np.bincount(bins, phases.real) + 1j * np.bincount(bins, phases.imag)
    size = 1 << int(np.log2(1 / (DELAY_STEP * bin_hertz)))
    reach = int(LONGEST_DELAY * size * bin_hertz)
    correlation = np.roll(np.fft.ifft(by_bin, size).real, reach)[: 2 * reach + 1]
    lag = int(np.abs(correlation).argmax())
    angle = _weighted_quantile(np.arctan2(np.abs(pairs[1]), np.abs(pairs[0])), weights, 0.5)
    seat = StereoPosition(angle if correlation[lag] >= 0 else -angle, (lag - reach) / (size * bin_hertz))
    for _ in range(3):  # bins that another part shares are outliers, so weigh them down and fit again
        errors = off_axis_share(pairs, seat.steering(hertz))
        robust = weights / (errors + _weighted_quantile(errors, weights, 0.25) + 1e-9)
        turn = np.angle(cross * np.sign(seat.angle) * np.exp(2j * np.pi * hertz * seat.delay))
        slope = (robust * turn) @ hertz / (2 * np.pi * robust @ hertz**2 + TINY)
        angle = robust @ np.arctan2(np.abs(pairs[1]), np.abs(pairs[0])) / (robust.sum() + TINY)
        seat = StereoPosition(float(np.copysign(angle, seat.angle)), float(seat.delay - slope))
    return StereoPosition(
        seat.angle, seat.delay, _weighted_quantile(off_axis_share(pairs, seat.steering(hertz)), weights, 0.5)
    )


def stereo_reliability(seats: list[StereoPosition], hertz: Array) -> float:
    """Rate the stereo cues from 0, where the parts sit together or echoes hide them, to 1."""
    vectors = [seat.steering(hertz) for seat in seats]
    apart = max(float(off_axis_share(one, other).mean()) for one in vectors for other in vectors)
    misfit = float(np.median([seat.misfit for seat in seats]))
    return 0.0 if apart < max(misfit, LEAST_SPREAD) else float(np.interp(misfit, *TRUST_BY_MISFIT))


class _WienerFilter:
    """Where only two sources sound, this is the exact solution of Woodruff's equations 3 and 4."""

    def __init__(self, spectra: Array, powers: Array, diffuse: Array, covariances: list[Matrices]) -> None:
        # Shares of each bin's power keep the determinant inside single precision.
        self._total = powers.sum(axis=0) + diffuse
        self._shares, self._covariances = np.maximum(powers / self._total, 1e-9), covariances
        left, right, cross = ((self._shares * np.array(entries)[:, None]).sum(axis=0) for entries in zip(*covariances))
        left, right = (side + diffuse / self._total / 2 for side in (left, right))
        scale = 1 / (left * right - np.abs(cross) ** 2)
        self._inverse = right * scale, left * scale, -cross * scale
        self._whitened = _times(self._inverse, spectra)

    def image(self, source: int) -> Array:
        """Return a source's two channels (2, frames, bins)."""
        return np.asarray(self._shares[source] * _times(self._covariances[source], self._whitened))

    def expected_power(self, source: int) -> Array:
        """Return a source's power (frames, bins) now that both channels are known."""
        (left, right, cross), share = self._covariances[source], self._shares[source]
        explained = self._inverse[0] * left + self._inverse[1] * right + 2 * (self._inverse[2] * cross.conj()).real
        doubt = self._total * share * np.maximum(1 - share * explained, 0)
        return np.asarray((np.abs(self.image(source)) ** 2).sum(axis=0) + doubt)


def images(spectra: Array, powers: Array, diffuse: Array, covariances: list[Matrices]) -> Array:
    """Share `spectra` (2, frames, bins) among sources of about these `powers` (sources, frames, bins)."""
    result = np.empty((len(powers), *spectra.shape), np.complex64)
    for first in range(0, spectra.shape[1], _BLOCK_FRAMES):
        lead = min(first, ROUNDS)
        frames = slice(first - lead, first + _BLOCK_FRAMES + ROUNDS)
        wiener = _WienerFilter(spectra[:, frames], powers[:, frames], diffuse[frames], covariances)
        for _ in range(ROUNDS):
            own = np.pad([wiener.expected_power(n) for n in range(len(powers))], ((0, 0), (1, 1), (0, 0)), "edge")
            smooth = (own[:, :-2] + own[:, 1:-1] + own[:, 2:]) / 3
            wiener = _WienerFilter(spectra[:, frames], smooth, diffuse[frames], covariances)
        for source, image in enumerate(result):
            image[:, first : first + _BLOCK_FRAMES] = wiener.image(source)[:, lead : lead + _BLOCK_FRAMES]
    return result


def _times(matrix: Matrices, pair: Array) -> Array:
    return np.stack([matrix[0] * pair[0] + matrix[2] * pair[1], matrix[2].conj() * pair[0] + matrix[1] * pair[1]])
