"""Each separation method, on a duet whose parts are known."""

import io
from dataclasses import replace

import numpy as np
import pytest
import soxr
from scipy import signal

from duets import RATE, decibels, duet, perform
from timbrel.dsp.alignment import features
from timbrel.dsp.alignment.align import align
from timbrel.dsp.audio.sample_file import Recording
from timbrel.dsp.errors import SoundError
from timbrel.dsp.separation import energy_split, mask_network, pipeline, prints
from timbrel.dsp.separation.blocks import split_in_blocks

SCORE = duet()
PARTS, ONSETS = perform(SCORE)


@pytest.fixture(scope="module")
def performed():
    return align(soxr.resample(PARTS.sum(axis=0), RATE, features.RATE), SCORE).performed


def recorded(images):
    return Recording.write(io.BytesIO(), [(images.sum(axis=0), RATE)])


def split(splitter_class, images, *arguments):
    recording = recorded(images)
    return np.concatenate(list(split_in_blocks(recording, splitter_class(recording, *arguments))), axis=-1)


def worst_decibels(images, score, method):
    """Mix `images` (parts, channels, n), split the mix, and rate the worst stem."""
    part_prints = [prints.print_for(part) for part in score.parts]
    stems = split(pipeline.ScoreSplitter, images, score, part_prints, method)
    assert np.abs(stems.sum(axis=0) - images.sum(axis=0)).max() < 1e-5
    return min(decibels(stem, image) for stem, image in zip(stems, images))


# The flute is on the left, and a sample later on the right; the cello is on the right.
RIGHT_CHANNEL = np.stack([0.5 * np.roll(PARTS[0], 1), 1.7 * PARTS[1]])
APART = np.stack([PARTS, RIGHT_CHANNEL], axis=1)


@pytest.mark.parametrize(("method", "least"), [("auto", 12), ("energy-split", 7)])
def test_mono_is_split(performed, method, least):
    assert worst_decibels(PARTS[:, None], performed, method) > least


def test_stereo_helps_where_it_can_and_does_no_harm_where_it_cannot(performed):
    mono = worst_decibels(PARTS[:, None], performed, "auto")
    assert worst_decibels(APART, performed, "auto") > mono + 3
    assert worst_decibels(np.stack([PARTS, PARTS], axis=1), performed, "auto") > mono - 0.1


def test_stereo_in_a_hall_betters_each_channel_alone(performed):
    rng = np.random.default_rng(0)
    fade = np.exp(-7 * np.arange(RATE // 2) / (RATE // 2))
    echoes = rng.normal(0, 0.02, (2, 2, len(fade))) * fade
    images = signal.oaconvolve(PARTS[:, None], echoes, axes=-1)[..., : PARTS.shape[1]].astype(np.float32)
    alone = np.mean([worst_decibels(images[:, [channel]], performed, "auto") for channel in (0, 1)])
    assert worst_decibels(images, performed, "auto") > alone


def test_energy_split_adapts_prints_that_do_not_fit(performed, monkeypatch):
    adapted = worst_decibels(PARTS[:, None], performed, "energy-split")
    monkeypatch.setattr(energy_split, "ADAPTATION_ROUNDS", 0)
    assert adapted > worst_decibels(PARTS[:, None], performed, "energy-split") + 1


def test_the_network_betters_the_plain_masks(performed, monkeypatch):
    corrected = worst_decibels(PARTS[:, None], performed, "auto")
    monkeypatch.setattr(mask_network, "corrected", lambda _, shares: shares.astype(np.complex64))
    assert corrected > worst_decibels(PARTS[:, None], performed, "auto") + 0.5


def test_ase_with_a_score_and_without(performed):
    assert worst_decibels(APART, performed, "ase") > 12
    stems = split(pipeline.PositionSplitter, APART, 2)
    assert min(map(decibels, stems, APART)) > 12
    with pytest.raises(SoundError, match="alike"):
        pipeline.PositionSplitter(recorded(np.stack([PARTS, PARTS], axis=1)), 2)


def test_silence_rests_and_the_joins_of_a_long_recording_do_no_harm(performed, monkeypatch):
    images = np.pad(PARTS[:, None], ((0, 0), (0, 0), (0, 9 * RATE)))
    assert worst_decibels(images, performed, "auto") > 12
    monkeypatch.setattr(pipeline, "LONGEST_BLOCK_SECONDS", 4.0)
    assert worst_decibels(images, performed, "auto") > 12
    # The flute falls silent after the first eight notes.
    images[0, :, int(ONSETS[8] * RATE) :] = 0
    notes = performed.notes[(performed.notes["part"] == 1) | (np.arange(len(ONSETS)) < 8)]
    assert worst_decibels(images, replace(performed, notes=notes), "auto") > 12


def test_an_unknown_method_does_not_become_auto(performed):
    with pytest.raises(ValueError, match="magic"):
        worst_decibels(PARTS[:, None], performed, "magic")


def test_a_passage_can_be_split_alone(performed):
    part_prints = [prints.print_for(part) for part in performed.parts]
    splitters = [pipeline.ScoreSplitter(recorded(APART), performed, part_prints, "auto")]
    splitters.append(pipeline.PositionSplitter(recorded(APART), 2))
    for splitter in splitters:
        stems = list(splitter.separate(3 * RATE, 6 * RATE))
        assert min(map(decibels, stems, APART[..., 3 * RATE : 6 * RATE])) > 10
