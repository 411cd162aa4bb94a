"""The shipped models, end to end: what they hear, and what must make no difference."""

import numpy as np
import pytest

from sounds import encode, example, tone, write
from timbrel.dsp.analyse import TaggingRequest, analyse
from timbrel.dsp.audio.decode import Decoder
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.tagging import detections

PIECES = ["open-road", "reverie", "corner-table"]


def lanes_of(path):
    decoder = Decoder(path)
    return detections.unpack(analyse(decoder.mono(RATE), decoder, {"hearing": TaggingRequest()})["hearing"])


@pytest.fixture
def hear(tmp_path):
    return lambda samples, rate=16000: lanes_of(write(tmp_path / "a.wav", samples, rate, subtype="FLOAT"))


def largest_change(first, second):
    return max(abs(first[name].score - second[name].score) for name in first)


@pytest.mark.parametrize("piece", PIECES)
def test_loudness_makes_no_difference(hear, piece):
    assert largest_change(hear(example(piece)), hear(example(piece) * 0.03)) < 0.05


@pytest.mark.parametrize("piece", PIECES)
@pytest.mark.parametrize("rate", [16000, 22050, 96000])
def test_the_rate_and_the_bandwidth_make_no_difference(hear, piece, rate):
    assert largest_change(hear(example(piece, 44100), 44100), hear(example(piece, rate), rate)) < 0.02


@pytest.mark.parametrize("piece", PIECES)
@pytest.mark.parametrize(("name", "codec"), [("a.mp3", "libmp3lame"), ("a.m4a", "aac"), ("a.opus", "libopus")])
def test_the_codec_makes_little_difference(hear, tmp_path, piece, name, codec):
    samples = example(piece, 48000)
    assert largest_change(hear(samples, 48000), lanes_of(encode(tmp_path / name, samples, 48000, codec))) < 0.08


@pytest.mark.parametrize("piece", PIECES)
def test_silence_at_the_ends_only_moves_the_times(hear, piece):
    plain, padded = hear(example(piece)), hear(np.pad(example(piece), (int(7.3 * 16000), 60 * 16000)))
    assert largest_change(plain, padded) < 0.02
    surest = max(plain, key=lambda name: plain[name].score)
    assert np.allclose(np.array(padded[surest].ranges) - 7.3, plain[surest].ranges, atol=0.4)


@pytest.mark.parametrize(
    "samples", [np.zeros(80000), np.full(80000, 1e-5), tone(seconds=0.05)], ids=["zeros", "offset", "blip"]
)
def test_silence_and_blips_have_no_tags(hear, samples):
    assert not any(lane.present or lane.score or lane.ranges for lane in hear(samples).values())


def test_drums_are_placed_where_they_enter_and_not_in_distorted_guitar(hear):
    ((start, end),) = hear(example("late-drums"))["drums"].ranges
    assert start == pytest.approx(10.25, abs=1.2)
    assert end == pytest.approx(24.25, abs=1)


def test_a_twenty_second_solo_in_a_long_track_is_tagged_and_placed(hear):
    piano, solo = np.tile(example("nocturne"), 5), example("reverie")[: 20 * 16000]
    assert not hear(piano)["flute"].present
    flute = hear(np.concatenate([piano, solo, piano]))["flute"]
    assert flute.present
    assert flute.ranges[0][0] == pytest.approx(len(piano) / 16000, abs=3)
    assert flute.ranges[-1][1] == pytest.approx(len(piano) / 16000 + 20, abs=3)


def test_length_alone_adds_no_tags(hear):
    short, long = hear(example("open-road")), hear(np.tile(example("open-road"), 15))
    assert {name for name in long if long[name].present} <= {name for name in short if short[name].present}
    assert long["drums"].present
