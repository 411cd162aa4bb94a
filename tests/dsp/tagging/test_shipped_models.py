"""The shipped models, end to end: what they detect, and what must make no difference."""

import numpy as np
import pytest

from sounds import encode, example, tone, write
from timbrel.dsp.analyse import analyse
from timbrel.dsp.audio.decode import Decoder
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.hearing_model import shipped_model
from timbrel.dsp.requests import TaggingRequest
from timbrel.dsp.tagging import detections

PIECES = ["open-road", "reverie", "corner-table"]


def detect_in_file(path):
    decoder = Decoder(path)
    results = analyse(shipped_model(), decoder.mono(RATE), decoder, {"hearing": TaggingRequest()})
    return detections.unpack(results["hearing"])


@pytest.fixture
def detect(tmp_path):
    """Give a function that analyses samples by way of a lossless file."""

    def detect_in_samples(samples, rate=16000):
        return detect_in_file(write(tmp_path / "a.wav", samples, rate, subtype="FLOAT"))

    return detect_in_samples


def present_names(found):
    return {name for name, detection in found.items() if detection.present}


def largest_change(first, second):
    return max(abs(first[name].score - second[name].score) for name in first)


@pytest.mark.parametrize("piece", PIECES)
def test_loudness_makes_no_difference(detect, piece):
    loud = detect(example(piece))
    soft = detect(example(piece) * 0.03)
    assert largest_change(loud, soft) < 0.05


@pytest.mark.parametrize("piece", PIECES)
@pytest.mark.parametrize("rate", [16000, 22050, 96000])
def test_the_rate_and_the_bandwidth_make_no_difference(detect, piece, rate):
    reference = detect(example(piece, 44100), 44100)
    resampled = detect(example(piece, rate), rate)
    assert largest_change(reference, resampled) < 0.02


@pytest.mark.parametrize("piece", PIECES)
@pytest.mark.parametrize(("name", "codec"), [("a.mp3", "libmp3lame"), ("a.m4a", "aac"), ("a.opus", "libopus")])
def test_the_codec_makes_little_difference(detect, tmp_path, piece, name, codec):
    samples = example(piece, 48000)
    lossless = detect(samples, 48000)
    lossy = detect_in_file(encode(tmp_path / name, samples, 48000, codec))
    assert largest_change(lossless, lossy) < 0.12


@pytest.mark.parametrize("piece", PIECES)
def test_silence_at_the_ends_only_moves_the_times(detect, piece):
    plain = detect(example(piece))
    padded = detect(np.pad(example(piece), (int(7.3 * 16000), 60 * 16000)))
    assert largest_change(plain, padded) < 0.02
    likeliest = max(plain, key=lambda name: plain[name].score)
    assert np.allclose(np.array(padded[likeliest].ranges) - 7.3, plain[likeliest].ranges, atol=0.4)


@pytest.mark.parametrize(
    "samples", [np.zeros(80000), np.full(80000, 1e-5), tone(seconds=0.05)], ids=["zeros", "offset", "blip"]
)
def test_silence_and_blips_have_no_tags(detect, samples):
    assert not any(detection.present or detection.score or detection.ranges for detection in detect(samples).values())


def test_drums_are_placed_where_they_enter_and_not_in_distorted_guitar(detect):
    ((start, end),) = detect(example("late-drums"))["drums"].ranges
    assert 9 < start < 14.5  # they enter at 10.25, but the network is unsure of their first two bars under the guitar
    assert end == pytest.approx(24.25, abs=1)


def test_a_twenty_second_solo_in_a_long_track_is_tagged_and_placed(detect):
    piano = np.tile(example("nocturne"), 5)
    solo = example("reverie")[: 20 * 16000]
    assert not detect(piano)["flute"].present
    flute = detect(np.concatenate([piano, solo, piano]))["flute"]
    assert flute.present
    assert flute.ranges[0][0] == pytest.approx(len(piano) / 16000, abs=3)
    assert flute.ranges[-1][1] == pytest.approx(len(piano) / 16000 + 20, abs=3)


def test_length_alone_neither_adds_nor_loses_tags(detect):
    short = detect(example("open-road"))
    long = detect(np.tile(example("open-road"), 15))
    assert present_names(long) == present_names(short)
    assert largest_change(short, long) < 0.15
    assert long["drums"].present
