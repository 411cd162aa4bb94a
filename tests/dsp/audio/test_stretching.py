"""Speed and pitch change apart from each other, and exactly."""

import io
import tracemalloc

import numpy as np
import pytest

from timbrel.dsp.audio import stretching
from timbrel.dsp.audio.sample_file import Recording

RATE = 22050


def recording(samples, rate=RATE):
    return Recording.write(io.BytesIO(), [(np.atleast_2d(samples), rate)])


def stretched(samples, rate=RATE, **changes):
    return np.concatenate(list(stretching.stretched(recording(samples, rate), **changes)), axis=1)


def sines(hertz, seconds, rate=RATE):
    return 0.1 * np.sin(2 * np.pi * np.outer(hertz, np.arange(round(seconds * rate)) / rate))


@pytest.mark.parametrize(("speed", "semitones"), [(0.75, 0), (1, -2), (0.5, 0.3), (1.6, 7), (0.25, 24), (4, -24)])
def test_a_chord_stays_clean_and_exactly_in_tune_across_blocks(speed, semitones):
    hertz = np.array([82.4, 220, 277.2, 329.6, 1318.5])
    chord = sines(hertz, 5 * speed).sum(axis=0)
    (sound,) = stretched(chord, speed=speed, semitones=semitones)
    assert len(sound) == round(len(chord) / speed)
    # Sines of constant level and phase explain it over seconds, so a hundredth of a cent would show.
    middle = sound[RATE:-RATE]
    phases = 2 * np.pi * np.outer(np.arange(len(middle)) / RATE, hertz * 2 ** (semitones / 12))
    weights, (error,), *_ = np.linalg.lstsq(np.hstack([np.sin(phases), np.cos(phases)]), middle)
    assert error < 0.003 * (middle**2).sum()
    assert np.hypot(*weights.reshape(2, -1)) == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(("speed", "semitones"), [(0.5, 0), (0.75, -2), (1.5, 0)])
def test_hits_stay_sharp_and_on_time(speed, semitones):
    times = np.arange(1, 12) * 0.437
    hits = np.zeros(6 * RATE)
    hits[np.rint(times * RATE).astype(int)] = 1
    (sound,) = stretched(hits, speed=speed, semitones=semitones)
    distances = np.abs(np.arange(len(sound))[:, None] / RATE - times / speed).min(axis=1)
    assert (sound[distances < 0.004] ** 2).sum() > 0.95 * (sound**2).sum()
    assert (sound**2).sum() > 0.3 * (hits**2).sum()


def test_each_sound_keeps_its_place_between_the_channels():
    low, high = sines([220, 700], 2)
    left, right = stretched([low + high, -low], speed=0.7)
    spectrum = np.abs(np.fft.rfft((left + right)[RATE : 2 * RATE] * np.hanning(RATE)))
    assert spectrum[220] < 0.001 * spectrum[700]


@pytest.mark.parametrize(("rate", "channels", "length"), [(1000, 1, 3000), (8000, 6, 1), (96000, 2, 5000)])
@pytest.mark.parametrize("level", [0, 1e-30, 1e4])
def test_any_rate_length_and_level_gives_finite_sound(rate, channels, length, level):
    noise = level * np.random.default_rng(0).normal(size=(channels, length))
    sound = stretched(noise, rate, speed=3, semitones=1)
    assert sound.shape == (channels, max(1, round(length / 3)))
    assert np.abs(sound).max() <= 10 * level


def test_memory_does_not_grow_with_the_length():
    def peak_bytes(seconds):
        sound = recording(sines([220], seconds, 4000), 4000)
        tracemalloc.start()
        for _ in stretching.stretched(sound, speed=0.8, semitones=1):
            pass
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(60) < 1.1 * peak_bytes(10)
