"""Woodruff, Pardo and Dannenberg's active source estimation, for stereo recordings, with a score or without."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, optimize

from ..arrays import TINY, Array
from ..features.stft import Stft, hertz_of
from .excerpt import Excerpt
from .prints import strongest_pitches
from .stereo import StereoPosition, off_axis_share

FRAME_SECONDS, OVERLAP = 0.186, 8  # the paper's
SAME_PITCH = 0.5  # semitones, as in the paper
# Chosen on the rendered pieces of bench/support/pieces.py.
ALONE_MISFIT = 0.002  # a bin that fits a seat this well holds that source alone
PARTIAL_BINS = 1.2  # the spread of a partial in the harmonic model
ACTIVE_SHARE = 0.02  # of a bin's expected power, from which a source counts as active in it
ILL_POSED = 0.1  # seats closer than this in a bin cannot be solved for
BLIND_POWER_FLOOR, NEAR_MISFIT = 0.003, 0.01  # without a score, the pitch tracks are often wrong
HIGHEST_HERTZ = 8000
ANGLE_BINS, DELAY_BINS, LONGEST_DELAY = 90, 121, 3e-4  # of the histogram of level and delay


def grid_for(rate: int) -> Stft:
    return Stft.from_seconds(rate, FRAME_SECONDS, OVERLAP)


def seat_histogram(samples: Array, rate: int) -> Array:
    """Count the levels and delays (ANGLE_BINS, DELAY_BINS) between the channels of `samples` (2, n)."""
    grid = Stft.from_seconds(rate, FRAME_SECONDS, 2)
    low, high = grid.bins_below(150), grid.bins_below(0.5 / LONGEST_DELAY * 2)
    left, right = grid.forward(samples)[..., low:high]
    hertz = np.arange(low, high) * grid.bin_hertz
    angles, delays = np.arctan2(np.abs(right), np.abs(left)), -np.angle(right * left.conj()) / (2 * np.pi * hertz)
    weights = np.sqrt(np.abs(left) + np.abs(right))
    ranges = [(0, np.pi / 2), (-LONGEST_DELAY, LONGEST_DELAY)]
    return np.histogram2d(angles.ravel(), delays.ravel(), (ANGLE_BINS, DELAY_BINS), ranges, weights=weights.ravel())[0]


def find_seats(histogram: Array, count: int) -> list[StereoPosition]:
    """Take the `count` highest peaks of a `seat_histogram` as sources, from left to right."""
    # Peaks stand out from the haze of bins that several sources share.
    peaks, seats = ndimage.gaussian_filter(histogram, 0.7) - ndimage.gaussian_filter(histogram, 3), []
    for _ in range(count):
        row, column = map(int, np.unravel_index(peaks.argmax(), peaks.shape))
        top, left = max(0, row - 1), max(0, column - 1)
        angle, delay = np.add(
            ndimage.center_of_mass(histogram[top : row + 2, left : column + 2] + TINY), (top + 0.5, left + 0.5)
        )
        seats.append(StereoPosition(angle / ANGLE_BINS * np.pi / 2, (2 * delay / DELAY_BINS - 1) * LONGEST_DELAY))
        peaks[max(0, row - 3) : row + 4, max(0, column - 3) : column + 4] = -np.inf
    return sorted(seats, key=lambda seat: seat.angle)


class _Sources:
    """The first stage: each source's own bins, and the pitch that they suggest in each frame."""

    def __init__(self, samples: Array, rate: int, seats: list[StereoPosition]) -> None:
        self.grid, self.length = grid_for(rate), samples.shape[1]
        self.whole = self.grid.forward(samples)
        self.spectra = self.whole[..., : self.grid.bins_below(HIGHEST_HERTZ)]
        self.hertz = (np.arange(self.spectra.shape[-1]) * self.grid.bin_hertz).astype(np.float32)
        self.steering = np.stack([seat.steering(self.hertz) for seat in seats])
        self.errors = np.stack([off_axis_share(self.spectra, vector) for vector in self.steering])
        nearest = self.errors.argmin(axis=0) == np.arange(len(seats))[:, None, None]
        self.alone = nearest & (self.errors < ALONE_MISFIT)
        self.magnitudes = np.sqrt((np.abs(self.spectra) ** 2).sum(axis=0))
        tracks = [strongest_pitches(self.magnitudes * own, self.grid.bin_hertz)[0] for own in self.alone]
        self.pitches = ndimage.median_filter(np.stack(tracks), (1, 9))

    def comb(self, pitches: Array) -> Array:
        """Draw partials (frames, bins) that fall with their number, for a pitch in each frame."""
        fundamentals = hertz_of(pitches).astype(np.float32)[:, None]
        numbers = np.maximum(np.rint(self.hertz / fundamentals), 1)
        spread = PARTIAL_BINS * self.grid.bin_hertz + 0.003 * self.hertz
        return np.asarray(
            np.exp(np.maximum(-0.5 * ((self.hertz - numbers * fundamentals) / spread) ** 2, -20)) / numbers
        )

    def scaled(self, source: int, comb: Array) -> Array:
        """Follow a source's amplitude over time in the partials that it has to itself."""
        own = self.alone[source] * comb
        found, due = (
            ndimage.uniform_filter1d((own * values).sum(axis=1), 7).clip(0) for values in (self.magnitudes, comb)
        )
        upper = (self.magnitudes * comb).sum(axis=1) / ((comb**2).sum(axis=1) + TINY)
        return np.asarray(comb * np.minimum((found + 0.01 * upper) / (due + 0.02), upper)[:, None])

    def share(self, expected: Array, doubt: float = 0.0) -> Iterator[tuple[Array, Array]]:
        """The second and third stages: yield each source's low and high bins, given expected magnitudes."""
        powers = expected**2 + 1e-6 * expected.max(axis=2, keepdims=True) ** 2 + TINY
        if doubt:  # where the model expects little, a bin goes to the seats that it lies nearest
            powers = (powers + doubt * self.magnitudes**2) / (self.errors + NEAR_MISFIT)
        shares = powers / powers.sum(axis=0)
        first, second = np.argsort(-shares, axis=0)[[0, min(1, len(shares) - 1)]]
        bins = np.arange(len(self.hertz))
        one, other = (np.moveaxis(self.steering[index, :, bins], -1, 0) for index in (first, second))
        determinant = one[0] * other[1] - one[1] * other[0]
        solvable = ((shares > ACTIVE_SHARE).sum(axis=0) <= 2) & (np.abs(determinant) > ILL_POSED)
        solved = one * (self.spectra[0] * other[1] - self.spectra[1] * other[0]) / np.where(solvable, determinant, 1)
        taken = self.alone.any(axis=0)
        for source, share in enumerate(shares):
            pair = solved * (first == source) + (self.spectra - solved) * (second == source)
            lows = np.where(taken, self.spectra * self.alone[source], np.where(solvable, pair, self.spectra * share))
            yield lows, self.whole[..., len(bins) :] * share[:, -len(bins) // 4 :].mean(axis=1, keepdims=True)

    def sound(self, lows: Array, highs: Array) -> Array:
        return self.grid.inverse(np.concatenate([lows, highs], axis=-1).astype(np.complex64), self.length)


def split_blind(samples: Array, rate: int, seats: list[StereoPosition]) -> Iterator[Array]:
    """Yield a stem (2, n) for each seat, taking each source to play one note at a time."""
    sources = _Sources(samples, rate, seats)
    expected = np.stack(
        [sources.scaled(number, sources.comb(pitches)) for number, pitches in enumerate(sources.pitches)]
    )
    for lows, highs in sources.share(expected, BLIND_POWER_FLOOR):
        yield sources.sound(lows, highs)


def _note_frames(excerpt: Excerpt, grid: Stft, count: int) -> Iterator[tuple[int, slice]]:
    for number, (_, _, start, end, _) in enumerate(excerpt.score.notes.tolist()):
        first, last = (int(np.clip(time / grid.hop_seconds, 0, count)) for time in (start - 0.03, end + 0.08))
        yield number, slice(first, last)


def voice_agreement(excerpt: Excerpt, seats: list[StereoPosition]) -> Array:
    """Count the frames (parts, seats) in which a source's pitch is one of a part's (section 5.1)."""
    sources, notes = _Sources(excerpt.samples, excerpt.rate, seats), excerpt.score.notes
    counts = np.zeros((len(excerpt.score.parts), len(seats)))
    for number, frames in _note_frames(excerpt, sources.grid, sources.pitches.shape[1]):
        counts[notes["part"][number]] += (np.abs(sources.pitches[:, frames] - notes["pitch"][number]) < SAME_PITCH).sum(
            axis=1
        )
    return counts


def match_voices(agreement: Array, seats: list[StereoPosition]) -> list[StereoPosition]:
    """Give each part its own seat, for the greatest `voice_agreement` in all."""
    return [seats[column] for column in optimize.linear_sum_assignment(agreement, maximize=True)[1]]


def split(excerpt: Excerpt, seats: list[StereoPosition]) -> Iterator[Array]:
    """Yield each stem, given a seat for each part. The score replaces the pitch tracks where they disagree with it."""
    sources, notes = _Sources(excerpt.samples, excerpt.rate, seats), excerpt.score.notes
    combs = np.zeros((excerpt.stem_count, *sources.magnitudes.shape), np.float32)
    part_of_stem = np.minimum(np.arange(excerpt.stem_count), len(seats) - 1)
    part_of_stem[excerpt.stem_of_note] = notes["part"]
    pitched = excerpt.score.pitched()
    for number, frames in _note_frames(excerpt, sources.grid, combs.shape[1]):
        tracked, written = sources.pitches[notes["part"][number], frames], notes["pitch"][number]
        comb = (
            sources.comb(np.where(np.abs(tracked - written) < SAME_PITCH / 2, tracked, written))
            if pitched[number]
            else 0.05
        )
        own = combs[excerpt.stem_of_note[number], frames]
        np.maximum(own, comb, out=own)
    totals = np.stack([combs[part_of_stem == part].sum(axis=0) for part in range(len(seats))])
    images = list(sources.share(np.stack([sources.scaled(part, comb) for part, comb in enumerate(totals)])))
    for comb, part in zip(combs, part_of_stem):
        lows, highs = images[part]
        fraction = comb / (totals[part] + TINY)
        yield sources.sound(lows * fraction, highs * fraction[:, -1:])
