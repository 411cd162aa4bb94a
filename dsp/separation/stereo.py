"""Where each part sits between two channels, and the filter that uses it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import TINY, Array

LONGEST_DELAY = 0.003  # seconds: microphones a metre apart
DELAY_STEP = 2e-6
# Chosen on the rendered pieces and simulated rooms of bench/separation.py.
LEAST_SPREAD = 1e-4
TRUST_BY_MISFIT = ((0.02, 0.1, 0.35), (1, 0.6, 0))  # a studio, a room, a hall
OWNERSHIP = 8  # a part's share of a bin, to this power, is how much the bin says about its seat


@dataclass(frozen=True)
class Seat:
    """A source whose right channel is its left times tan(angle), `delay` seconds later."""

    angle: float
    delay: float
    misfit: float = 0.0
    """The typical share of the source's power that comes from elsewhere: about 0 without echo, 0.2 in a hall."""

    def steering(self, hertz: Array) -> Array:
        """Return unit vectors (2, bins)."""
        right = np.sin(self.angle) * np.exp(-2j * np.pi * hertz * self.delay)
        return np.stack([np.full(len(hertz), np.cos(self.angle)), right]).astype(np.complex64)


def misfits(spectra: Array, steering: Array) -> Array:
    """Return the share of each bin's power (2, …) that does not come from the direction of `steering`."""
    across = spectra[1] * steering[0] - spectra[0] * steering[1]
    return np.asarray(np.abs(across) ** 2 / ((np.abs(spectra) ** 2).sum(axis=0) + TINY))


def _weighted_quantile(values: Array, weights: Array, quantile: float) -> float:
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(totals, quantile * totals[-1]).clip(max=len(order) - 1)]])


def locate(spectra: Array, ownership: Array, bin_hertz: float) -> Seat:
    """Estimate a source's seat from `spectra` (2, frames, bins), given how surely it owns each bin, from 0 to 1."""
    weights = (ownership * np.sqrt(np.abs(spectra).sum(axis=0))).ravel()
    chosen = np.argpartition(weights, -min(len(weights), 20_000))[-20_000:]
    pairs, weights, bins = spectra.reshape(2, -1)[:, chosen], weights[chosen], chosen % spectra.shape[-1]
    hertz, cross = bins * bin_hertz, pairs[1] * pairs[0].conj()
    phases = weights * np.exp(1j * np.angle(cross))
    by_bin = np.bincount(bins, phases.real) + 1j * np.bincount(bins, phases.imag)
    size = 1 << int(np.log2(1 / (DELAY_STEP * bin_hertz)))
    reach = int(LONGEST_DELAY * size * bin_hertz)
    correlation = np.roll(np.fft.ifft(by_bin, size).real, reach)[: 2 * reach + 1]
    lag = int(np.abs(correlation).argmax())
    angle = _weighted_quantile(np.arctan2(np.abs(pairs[1]), np.abs(pairs[0])), weights, 0.5)
    seat = Seat(angle if correlation[lag] >= 0 else -angle, (lag - reach) / (size * bin_hertz))
    for _ in range(3):  # bins that another part shares are outliers, so weigh them down and fit again
        errors = misfits(pairs, seat.steering(hertz))
        robust = weights / (errors + _weighted_quantile(errors, weights, 0.25) + 1e-9)
        turn = np.angle(cross * np.sign(seat.angle) * np.exp(2j * np.pi * hertz * seat.delay))
        slope = (robust * turn) @ hertz / (2 * np.pi * robust @ hertz**2 + TINY)
        angle = robust @ np.arctan2(np.abs(pairs[1]), np.abs(pairs[0])) / (robust.sum() + TINY)
        seat = Seat(float(np.copysign(angle, seat.angle)), float(seat.delay - slope))
    return Seat(seat.angle, seat.delay, _weighted_quantile(misfits(pairs, seat.steering(hertz)), weights, 0.5))


def usefulness(seats: list[Seat], hertz: Array) -> float:
    """Rate the stereo cues from 0, where the parts sit together or echoes hide them, to 1."""
    vectors = [seat.steering(hertz) for seat in seats]
    apart = max(float(misfits(one, other).mean()) for one in vectors for other in vectors)
    misfit = float(np.median([seat.misfit for seat in seats]))
    return 0.0 if apart < max(misfit, LEAST_SPREAD) else float(np.interp(misfit, *TRUST_BY_MISFIT))


class WienerFilter:
    """Shares two channels among sources of known seats and `powers` (sources, frames, bins).

    Where only two sources sound, this is the exact solution of Woodruff's equations 3 and 4.
    """

    def __init__(
        self, spectra: Array, powers: Array, diffuse: Array, seats: list[Seat], hertz: Array, trust: float
    ) -> None:
        self._powers, self._covariances = powers, []
        left, right, cross = diffuse / 2, diffuse / 2, np.zeros(diffuse.shape, complex)
        for power, seat in zip(powers, seats):
            vector = seat.steering(hertz).astype(complex)
            direct = trust * (1 - min(1, max(LEAST_SPREAD, seat.misfit)))
            own = (*(direct * np.abs(vector) ** 2 + (1 - direct) / 2), direct * vector[0] * vector[1].conj())
            self._covariances.append(own)
            left, right, cross = left + power * own[0], right + power * own[1], cross + power * own[2]
        determinant = left * right - (cross.real**2 + cross.imag**2) + TINY
        self._inverse = right / determinant, left / determinant, -cross / determinant
        self._whitened = _times(self._inverse, spectra)

    def image(self, source: int) -> Array:
        """Return a source's two channels (2, frames, bins)."""
        return np.asarray(self._powers[source] * _times(self._covariances[source], self._whitened), np.complex64)

    def expected_power(self, source: int) -> Array:
        """Return a source's power (frames, bins) now that both channels are known."""
        left, right, cross = self._covariances[source]
        explained = self._inverse[0] * left + self._inverse[1] * right + 2 * (self._inverse[2] * cross.conj()).real
        doubt = self._powers[source] * np.maximum(1 - self._powers[source] * explained, 0)
        return np.asarray((np.abs(self.image(source)) ** 2).sum(axis=0) + doubt, np.float32)


def _times(matrix: tuple[Array, ...], pair: Array) -> Array:
    """Multiply by Hermitian 2 by 2 matrices, given as their two diagonal entries and the upper one."""
    return np.stack([matrix[0] * pair[0] + matrix[2] * pair[1], matrix[2].conj() * pair[0] + matrix[1] * pair[1]])
