import io

import numpy as np
import pytest
import soxr

from timbrel.dsp.audio.sample_file import Recording
from timbrel.dsp.separation import band_split, low_band
from timbrel.dsp.separation.band_features import BINS, CELLS, FEATURES, features, in_cells, mid_and_side, stft_for
from timbrel.dsp.separation.band_split import BandSplitter
from timbrel.dsp.separation.blocks import split_in_blocks

RATE = 44100
VOICE, DRUMS, BASS, RESIDUAL = range(4)


def bass_line(seconds):
    time = np.arange(RATE // 2) / RATE
    envelope = np.exp(-2 * time) * np.minimum(1, 100 * time) * np.minimum(1, 50 * time[::-1])
    notes = [
        envelope * sum(np.sin(2 * np.pi * hertz * harmonic * time) / harmonic**1.5 for harmonic in range(1, 7))
        for hertz in (55, 55, 82.4, 73.4)
    ]
    return np.resize(np.concatenate(notes), seconds * RATE) / 6


def snare_strokes(seconds):
    time = np.arange(seconds * RATE) / RATE % 0.25
    noise = np.random.default_rng(0).standard_normal(len(time))
    return (noise + np.sin(2 * np.pi * 190 * time)) * np.exp(-30 * time) / 6


def split(samples, rate=RATE):
    recording = Recording.write(io.BytesIO(), [(np.atleast_2d(samples), rate)])
    return np.concatenate(list(split_in_blocks(recording, BandSplitter(recording))), axis=2)


def sdr(estimate, true):
    return 10 * np.log10(np.sum(true**2) / np.sum((true - estimate) ** 2))


@pytest.mark.parametrize(
    ("rate", "gains"), [(44100, [1, 0.8]), (8000, [1]), (11025, [1, 1]), (96000, [1, 1, 0.5, 0, 1, 1])]
)
def test_a_bass_is_parted_from_drums_at_any_rate_and_channels(rate, gains):
    bass, drums = (np.outer(gains, soxr.resample(part, RATE, rate)) for part in (bass_line(4), snare_strokes(4)))
    stems = split(bass + drums, rate)
    np.testing.assert_allclose(stems.sum(axis=0), bass + drums, atol=1e-5)
    assert sdr(stems[BASS], bass) > 6
    assert sdr(stems[DRUMS], drums) > 3
    assert np.sum(stems[VOICE] ** 2) < 0.01 * np.sum((bass + drums) ** 2)


def kick_strokes(seconds):
    time = np.arange(seconds * RATE) / RATE % 0.375
    return np.sin(2 * np.pi * (52 * time + 2 * (1 - np.exp(-35 * time)))) * np.exp(-18 * time) / 3


def test_the_low_band_network_parts_a_kick_from_a_bass_better_than_masks_alone(monkeypatch):
    bass, drums = bass_line(6), kick_strokes(6) + snare_strokes(6) / 2
    corrected = split(bass + drums)
    corrections = low_band.corrections
    monkeypatch.setattr(low_band, "corrections", lambda taps, weights: corrections(taps, 0 * weights))
    masked = split(bass + drums)
    assert sdr(corrected[BASS, 0], bass) > sdr(masked[BASS, 0], bass) + 1
    assert sdr(corrected[DRUMS, 0], drums) > sdr(masked[DRUMS, 0], drums) + 1


def test_a_silent_channel_of_a_surround_recording_stays_silent_in_every_stem():
    stems = split(np.outer([1, 0.5, 0, 1], bass_line(2) + kick_strokes(2)))
    assert not stems[:, 2].any()
    np.testing.assert_allclose(stems[:, 1], stems[:, 0] / 2, atol=1e-5)


def test_the_level_does_not_change_the_split():
    mix = bass_line(3) + snare_strokes(3)
    assert sdr(1000 * split(mix / 1000), split(mix)) > 50


def test_blocks_join_as_if_the_song_were_split_at_once(monkeypatch):
    mix = bass_line(12) + snare_strokes(12)
    at_once = split(mix)
    monkeypatch.setattr(band_split, "BLOCK_SECONDS", 4.0)
    in_blocks = split(mix)
    for second in (4, 8):
        join = slice(second * RATE, (second + 1) * RATE)
        assert sdr(in_blocks[..., join], at_once[..., join]) > 20


@pytest.mark.parametrize("length", [1, 500, RATE])
def test_silence_of_any_length_stays_silent(length):
    stems = split(np.zeros((2, length)))
    assert stems.shape == (4, 2, length)
    assert not stems.any()


def test_cells_hold_all_the_power():
    power = np.random.default_rng(0).random((3, BINS), np.float32)
    np.testing.assert_allclose(in_cells(power).sum(axis=1), power.sum(axis=1), rtol=1e-5)


def test_features_tell_a_tone_s_offset_width_and_position():
    tone = np.sin(2 * np.pi * 503 * np.arange(RATE) / RATE)  # 3 Hz above bin 40
    spectra = stft_for(RATE).forward(mid_and_side(np.stack([tone, 0 * tone])))
    found = features(spectra[..., :BINS])
    assert found.shape[1:] == (FEATURES, CELLS)
    _, _, offset, partial, stroke, width, position = found[15, :, 40]
    assert offset == pytest.approx(np.sin(2 * np.pi * 3 * 0.08 / 3) / 2, abs=0.01)
    assert partial > 1
    assert (stroke, width, position) == pytest.approx((0, np.sqrt(2), 1), abs=0.01)
