"""Woodruff, Pardo and Dannenberg's active source estimation (ASE), for stereo recordings, with a score or without."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, optimize

from ..arrays import TINY, Array
from ..features.stft import Stft, hertz_of
from .excerpt import Excerpt, share_of_highs
from .prints import strongest_pitches
from .stereo import StereoPosition, joint_magnitudes, off_axis_share

# The paper's.
FRAME_SECONDS = 0.186
OVERLAP = 8
SAME_PITCH = 0.5  # semitones

# Chosen on the rendered pieces of bench/support/pieces.py.
SINGLE_SOURCE_OFF_AXIS = 0.002  # a bin that fits a position this well holds that source alone
PARTIAL_BINS = 1.2  # the spread of a partial in the harmonic model
ACTIVE_SHARE = 0.02  # of a bin's expected power, from which a source counts as active in it
LEAST_DETERMINANT = 0.1  # positions closer than this in a bin cannot be solved for
# Without a score the pitch tracks are often wrong, so every source may have this share of a bin's power,
# and the more the nearer the bin is to its position, down to this share off its axis.
BLIND_POWER_FLOOR = 0.003
BLIND_OFF_AXIS_FLOOR = 0.01
HIGHEST_HERTZ = 8000
LEAD_SECONDS = 0.03  # in which a note may sound before its start,
RELEASE_SECONDS = 0.08  # and after its end
DRUM_LEVEL = 0.05  # a drum's flat spectrum, against a fundamental of 1
# The histogram of level and delay.
ANGLE_BINS = 90
DELAY_BINS = 121
LONGEST_DELAY = 3e-4  # seconds


def position_histogram(samples: Array, rate: int) -> Array:
    """Count the levels and delays (ANGLE_BINS, DELAY_BINS) between the channels of `samples` (2, n)."""
    stft = Stft.from_seconds(rate, FRAME_SECONDS, 2)
    low = stft.bins_below(150)
    high = stft.bins_below(1 / LONGEST_DELAY)
    left, right = stft.forward(samples)[..., low:high]
    hertz = np.arange(low, high) * stft.bin_hertz
    angles = np.arctan2(np.abs(right), np.abs(left))
    delays = -np.angle(right * left.conj()) / (2 * np.pi * hertz)
    weights = np.sqrt(np.abs(left) + np.abs(right))
    ranges = [(0, np.pi / 2), (-LONGEST_DELAY, LONGEST_DELAY)]
    return np.histogram2d(angles.ravel(), delays.ravel(), (ANGLE_BINS, DELAY_BINS), ranges, weights=weights.ravel())[0]


def find_positions(histogram: Array, count: int) -> list[StereoPosition]:
    """Take the `count` highest peaks of a `position_histogram` as sources, from left to right."""
    # Peaks stand out from the haze of bins that several sources share.
    peaks = ndimage.gaussian_filter(histogram, 0.7) - ndimage.gaussian_filter(histogram, 3)
    positions = []
    for _ in range(count):
        row, column = map(int, np.unravel_index(peaks.argmax(), peaks.shape))
        top = max(0, row - 1)
        left = max(0, column - 1)
        centre = ndimage.center_of_mass(histogram[top : row + 2, left : column + 2] + TINY)
        angle_bin, delay_bin = np.add(centre, (top + 0.5, left + 0.5))
        angle = angle_bin / ANGLE_BINS * np.pi / 2
        delay = (2 * delay_bin / DELAY_BINS - 1) * LONGEST_DELAY
        positions.append(StereoPosition(angle, delay))
        peaks[max(0, row - 3) : row + 4, max(0, column - 3) : column + 4] = -np.inf
    return sorted(positions, key=lambda position: position.angle)


class _SourceEstimator:
    """The paper's three stages. The first, on construction, finds each source's own bins and its pitch in each frame.

    Only the bins below HIGHEST_HERTZ are modelled.
    """

    def __init__(self, samples: Array, rate: int, positions: list[StereoPosition]) -> None:
        self.stft = Stft.from_seconds(rate, FRAME_SECONDS, OVERLAP)
        self._length = samples.shape[1]
        all_bins = self.stft.forward(samples)
        top = self.stft.bins_below(HIGHEST_HERTZ)
        self._spectra = all_bins[..., :top]
        self._high_spectra = all_bins[..., top:]
        self._hertz = (np.arange(top) * self.stft.bin_hertz).astype(np.float32)

        self._steering = np.stack([position.steering(self._hertz) for position in positions])
        self._off_axis = np.stack([off_axis_share(self._spectra, vectors) for vectors in self._steering])
        is_nearest = self._off_axis.argmin(axis=0) == np.arange(len(positions))[:, None, None]
        self._alone = is_nearest & (self._off_axis < SINGLE_SOURCE_OFF_AXIS)

        self.magnitudes = joint_magnitudes(self._spectra)
        tracks = [strongest_pitches(self.magnitudes * alone, self.stft.bin_hertz)[0] for alone in self._alone]
        self.pitches = ndimage.median_filter(np.stack(tracks), (1, 9))
        """(sources, frames)"""

    def comb(self, pitches: Array) -> Array:
        """Return partials (frames, bins) that fall with their number, for a pitch in each frame."""
        fundamentals = hertz_of(pitches).astype(np.float32)[:, None]
        numbers = np.maximum(np.rint(self._hertz / fundamentals), 1)
        spread = PARTIAL_BINS * self.stft.bin_hertz + 0.003 * self._hertz
        distances = (self._hertz - numbers * fundamentals) / spread
        return np.asarray(np.exp(np.maximum(-0.5 * distances**2, -20)) / numbers)

    def expected_magnitudes(self, source: int, comb: Array) -> Array:
        """Scale a source's `comb` (frames, bins) by its amplitude over time in the partials that it has to itself."""
        weights = self._alone[source] * comb

        def smoothed_sum(values: Array) -> Array:
            return np.asarray(ndimage.uniform_filter1d((weights * values).sum(axis=1), 7).clip(0))

        # The amplitude that the source would have if all the sound under its comb were its own.
        ceiling = (self.magnitudes * comb).sum(axis=1) / ((comb**2).sum(axis=1) + TINY)
        amplitudes = (smoothed_sum(self.magnitudes) + 0.01 * ceiling) / (smoothed_sum(comb) + 0.02)
        return np.asarray(comb * np.minimum(amplitudes, ceiling)[:, None])

    def images(self, expected: Array, power_floor: float = 0.0) -> Iterator[tuple[Array, Array]]:
        """The second and third stages: yield each source's low and high bins, given all their expected magnitudes.

        A bin with one source goes to it whole, one with two is solved for them, and any other is shared by power.
        """
        spectra = self._spectra
        powers = expected**2 + 1e-6 * expected.max(axis=2, keepdims=True) ** 2 + TINY
        if power_floor:  # where the model expects little, a bin goes to the positions that it lies nearest
            powers = (powers + power_floor * self.magnitudes**2) / (self._off_axis + BLIND_OFF_AXIS_FLOOR)
        shares = powers / powers.sum(axis=0)

        # Solve each bin for its two strongest sources, by Cramer's rule.
        second_rank = min(1, len(shares) - 1)
        first, second = np.argsort(-shares, axis=0)[[0, second_rank]]
        bins = np.arange(len(self._hertz))
        first_steering = np.moveaxis(self._steering[first, :, bins], -1, 0)
        second_steering = np.moveaxis(self._steering[second, :, bins], -1, 0)
        determinant = first_steering[0] * second_steering[1] - first_steering[1] * second_steering[0]
        active_count = (shares > ACTIVE_SHARE).sum(axis=0)
        solvable = (active_count <= 2) & (np.abs(determinant) > LEAST_DETERMINANT)
        numerator = spectra[0] * second_steering[1] - spectra[1] * second_steering[0]
        first_image = first_steering * numerator / np.where(solvable, determinant, 1)

        has_one_source = self._alone.any(axis=0)
        for source, share in enumerate(shares):
            lows = first_image * (first == source) + (spectra - first_image) * (second == source)
            lows = np.where(solvable, lows, spectra * share)
            lows = np.where(has_one_source, spectra * self._alone[source], lows)
            yield lows, self._high_spectra * share_of_highs(share)

    def to_samples(self, lows: Array, highs: Array) -> Array:
        """Join one of the `images` and undo the STFT: (2, n)."""
        return self.stft.inverse(np.concatenate([lows, highs], axis=-1).astype(np.complex64), self._length)


def split_blind(samples: Array, rate: int, positions: list[StereoPosition]) -> Iterator[Array]:
    """Yield a stem (2, n) for each position, taking each source to play one note at a time."""
    estimator = _SourceEstimator(samples, rate, positions)
    combs = map(estimator.comb, estimator.pitches)
    expected = np.stack([estimator.expected_magnitudes(source, comb) for source, comb in enumerate(combs)])
    for lows, highs in estimator.images(expected, BLIND_POWER_FLOOR):
        yield estimator.to_samples(lows, highs)


def _note_frames(excerpt: Excerpt, stft: Stft, frame_count: int) -> Iterator[slice]:
    """Yield the frames in which each note may sound."""

    def frame_at(seconds: float) -> int:
        return int(np.clip(seconds / stft.hop_seconds, 0, frame_count))

    for _, _, start, end, _ in excerpt.score.notes.tolist():
        yield slice(frame_at(start - LEAD_SECONDS), frame_at(end + RELEASE_SECONDS))


def voice_agreement(excerpt: Excerpt, positions: list[StereoPosition]) -> Array:
    """Count the frames (parts, positions) in which a source's pitch is one of a part's (section 5.1)."""
    estimator = _SourceEstimator(excerpt.samples, excerpt.rate, positions)
    note_frames = _note_frames(excerpt, estimator.stft, len(estimator.magnitudes))
    counts = np.zeros((len(excerpt.score.parts), len(positions)))
    for note, frames in zip(excerpt.score.notes, note_frames):
        agrees = np.abs(estimator.pitches[:, frames] - note["pitch"]) < SAME_PITCH
        counts[note["part"]] += agrees.sum(axis=1)
    return counts


def match_voices(agreement: Array, positions: list[StereoPosition]) -> list[StereoPosition]:
    """Give each part its own position, for the greatest `voice_agreement` in all."""
    _, columns = optimize.linear_sum_assignment(agreement, maximize=True)
    return [positions[column] for column in columns]


def _stem_combs(excerpt: Excerpt, estimator: _SourceEstimator) -> Array:
    """Return the partials (stems, frames, bins) of the score's notes, at the tracked pitch where that is near."""
    combs = np.zeros((excerpt.stem_count, *estimator.magnitudes.shape), np.float32)
    note_frames = _note_frames(excerpt, estimator.stft, len(estimator.magnitudes))
    score = excerpt.score
    for note, is_pitched, stem, frames in zip(score.notes, score.pitched(), excerpt.stem_of_note, note_frames):
        tracked = estimator.pitches[note["part"], frames]
        pitches = np.where(np.abs(tracked - note["pitch"]) < SAME_PITCH, tracked, note["pitch"])
        comb = estimator.comb(pitches) if is_pitched else DRUM_LEVEL
        combs[stem, frames] = np.maximum(combs[stem, frames], comb)
    return combs


def split(excerpt: Excerpt, positions: list[StereoPosition]) -> Iterator[Array]:
    """Yield each stem (2, n), given each part's position. The score replaces the pitch tracks where they disagree."""
    estimator = _SourceEstimator(excerpt.samples, excerpt.rate, positions)
    stem_combs = _stem_combs(excerpt, estimator)
    part_of_stem = np.minimum(np.arange(excerpt.stem_count), len(positions) - 1)
    part_of_stem[excerpt.stem_of_note] = excerpt.score.notes["part"]
    part_combs = np.stack([stem_combs[part_of_stem == part].sum(axis=0) for part in range(len(positions))])
    expected = np.stack([estimator.expected_magnitudes(part, comb) for part, comb in enumerate(part_combs)])
    images = list(estimator.images(expected))
    for comb, part in zip(stem_combs, part_of_stem):
        lows, highs = images[part]
        share_of_part = comb / (part_combs[part] + TINY)
        yield estimator.to_samples(lows * share_of_part, highs * share_of_part[:, -1:])
