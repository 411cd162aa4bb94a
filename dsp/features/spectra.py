"""The one short-time spectrum that all analysers share, and the mel bands made from it."""

from functools import cache

import numpy as np

from ..arrays import TINY, Array, centred_sums

# This rate gives whole frames a second, and stays below the roll-off of 16 kHz recordings, so that
# narrow-band and full-band copies of a recording look alike.
RATE = 15360
FRAME = 1024  # samples; 67 ms, as in Fujihara's paper (64 ms)
HOP = 320  # samples
FRAMES_PER_SECOND = RATE // HOP
STEPS_PER_SECOND = 3  # every analyser gives one row of evidence for each step
FRAMES_PER_STEP = FRAMES_PER_SECOND // STEPS_PER_SECOND
STEP = RATE // STEPS_PER_SECOND  # samples
BIN_HZ = RATE / FRAME
BINS = 480  # up to 7.2 kHz, where the resampler's filter begins
MEL_BANDS = 128
LOWEST_HZ = 30.0  # the lower edge of the first mel band

LEVEL_REACH = 72  # frames on either side that set the local level: about a bar in all
MEL_FLOOR = 3e-7  # 65 dB under the local level; lossy codecs disagree about what lies below

_BATCH_FRAMES = 96  # transformed at once, so that they stay in the processor's cache
_MEL_GROUPS = 4
# A periodic Hann window, scaled so that a spectrum's power sums to the mean square of its samples.
_WINDOW = (np.hanning(FRAME + 1)[:-1] / np.sqrt(3 * FRAME / 16)).astype(np.float32)


def front_end() -> dict[str, float]:
    """Return the settings that a model depends on, as its manifest lists them."""
    return {
        "rate": RATE,
        "frame": FRAME,
        "hop": HOP,
        "steps_per_second": STEPS_PER_SECOND,
        "bins": BINS,
        "mel_bands": MEL_BANDS,
        "lowest_hz": LOWEST_HZ,
        "level_reach": LEVEL_REACH,
        "mel_floor": MEL_FLOOR,
    }


def power_spectra(samples: Array) -> Array:
    """Return (n // HOP, BINS) float32 power for mono `samples` (n,) at RATE.

    Frame t is centred on the middle of hop t. A row sums to the mean square of the samples around it.
    """
    count = len(samples) // HOP
    padded = np.pad(samples.astype(np.float32, copy=False), ((FRAME - HOP) // 2, FRAME))
    frames = np.lib.stride_tricks.sliding_window_view(padded, FRAME)[::HOP][:count]
    power = np.empty((count, BINS), np.float32)
    for first in range(0, count, _BATCH_FRAMES):
        batch = slice(first, first + _BATCH_FRAMES)
        # With a norm, NumPy keeps to its single-precision transform.
        spectra = np.fft.rfft(frames[batch] * _WINDOW, norm="ortho")
        # Square the interleaved real and imaginary parts in place, then add each pair.
        squares = spectra.view(np.float32)
        np.square(squares, out=squares)
        np.add(squares[:, 0 : 2 * BINS : 2], squares[:, 1 : 2 * BINS : 2], out=power[batch])
    return power


@cache
def mel_filters(bands: int) -> Array:
    """Return (BINS, bands) triangles of height 1, evenly spaced in mel (Heittola's equation 2)."""
    # The mel scale's constant factor cancels, and is left out.
    lowest_mel, highest_mel = np.log10(1 + np.array([LOWEST_HZ, BINS * BIN_HZ]) / 700)
    edges_hertz = 700 * (10 ** np.linspace(lowest_mel, highest_mel, bands + 2) - 1)
    lower = edges_hertz[:-2]
    centre = edges_hertz[1:-1]
    upper = edges_hertz[2:]
    hertz = np.arange(BINS)[:, None] * BIN_HZ
    rising = (hertz - lower) / (centre - lower)
    falling = (upper - hertz) / (upper - centre)
    return np.asarray(np.maximum(0, np.minimum(rising, falling)), np.float32)


@cache
def _mel_blocks() -> list[tuple[slice, Array]]:
    """Cut the filters into groups, each with the bins that it reaches: most of the matrix is zeros."""
    blocks = []
    for group in np.hsplit(mel_filters(MEL_BANDS), _MEL_GROUPS):
        reached = np.flatnonzero(group.any(axis=1))
        bins = slice(reached[0], reached[-1] + 1)
        blocks.append((bins, group[bins].copy()))
    return blocks


def mel_power(power: Array) -> Array:
    """Pool power (frames, BINS) into (frames, MEL_BANDS)."""
    return np.hstack([power[:, bins] @ filters for bins, filters in _mel_blocks()])


def level_free(bands: Array) -> Array:
    """Divide band power (frames, bands) by the local level, so that loudness drops out.

    The level is a mean in which each frame weighs as much as its power: silence nearby does not move it.
    """
    totals = bands.sum(axis=1, dtype=np.float64)
    level = centred_sums(totals**2, LEVEL_REACH) / (centred_sums(totals, LEVEL_REACH) + TINY)
    # Running sums cancel badly after a loud passage; the frame's own power bounds the damage.
    lowest_level = np.maximum(totals / LEVEL_REACH, 1e-12)
    gain = 1 / np.maximum(level, lowest_level)
    return np.asarray(bands * gain.astype(np.float32)[:, None])


def log_mel(mel: Array) -> Array:
    """Return the network's input for mel power (frames, MEL_BANDS): level-free, and about -1 to 2."""
    log_power = np.log(level_free(mel) + np.float32(MEL_FLOOR))
    return np.asarray(log_power * np.float32(0.25) + np.float32(2.5))


def by_step(frames: Array) -> Array:
    """Average (frames, …) into (steps, …). The frames must fill whole steps."""
    return np.asarray(frames.reshape(-1, FRAMES_PER_STEP, *frames.shape[1:]).mean(axis=1))
