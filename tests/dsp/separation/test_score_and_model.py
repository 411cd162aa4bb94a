import dataclasses
import io

import numpy as np
import pytest
from recitals import FIRST, NOTE_SECONDS, RATE, pitches_of, play

from duets import decibels
from timbrel.dsp.audio.sample_file import Recording
from timbrel.dsp.scores.model import Part, assemble
from timbrel.dsp.separation.pipeline import ScoreSplitter
from timbrel.dsp.separation.prints import print_for
from timbrel.dsp.separation.score_and_model import ScoreAndModelSplitter, Sharing, is_sung_melody

BAND = ["voice", "drums", "bass"]
VOICE = Part("voice", 53)
VIOLIN = Part("violin", 40)
PITCHES = pitches_of(FIRST)[:8]


def score_of(*parts, has_lyrics=False):
    notes = [(number, 60, 0, 1, 80) for number in range(len(parts))]
    return dataclasses.replace(assemble(list(parts), notes), has_lyrics=has_lyrics)


@pytest.mark.parametrize(
    ("score", "is_melody", "twins", "added"),
    [
        (score_of(VOICE), True, {0: 0}, [1, 2]),
        (score_of(Part("Lead Vocals", 73)), True, {0: 0}, [1, 2]),
        (score_of(Part("Melody", 73), has_lyrics=True), True, {0: 0}, [1, 2]),
        (score_of(VOICE, VOICE), True, {}, [1, 2]),
        (score_of(VOICE, VOICE, VOICE), False, {}, [1, 2]),
        (score_of(Part("Melody", 73)), False, {}, [1, 2]),
        (score_of(VIOLIN), False, {}, [1, 2]),
        (score_of(Part("Track 1", 33)), False, {0: 2}, [0, 1]),
        (score_of(VOICE, Part("piano", 0), has_lyrics=True), False, {0: 0}, [1, 2]),
        (score_of(VIOLIN, Part("Kit", 0, True), Part("Bass", 0)), False, {1: 1, 2: 2}, []),
    ],
)
def test_the_model_gives_what_the_score_lacks(score, is_melody, twins, added):
    assert is_sung_melody(score) == is_melody
    assert Sharing.between(score, BAND) == Sharing(twins, added)


class PerfectModel:
    block_seconds = 20

    def __init__(self, *stems):
        self.stems = stems

    def separate(self, start, stop):
        return [stem[None, start:stop].astype(np.float32) for stem in self.stems]


def split(part, mix, model, melody_weight=0.5):
    """Return the line by its score alone, and the stems by both. The score lacks the second half."""
    notes = [(0, pitch, n * NOTE_SECONDS, (n + 1) * NOTE_SECONDS, 80) for n, pitch in enumerate(PITCHES[:4])]
    score = assemble([part], notes)
    recording = Recording.write(io.BytesIO(), [(mix[None], RATE)])
    (alone,) = ScoreSplitter(recording, score, [print_for(part)], "auto").separate(0, len(mix))
    both = ScoreAndModelSplitter(
        recording, score, [print_for(part)], model, Sharing.between(score, BAND), melody_weight
    )
    return alone[0], [stem[0] for stem in both.separate(0, len(mix))]


LINE = play(PITCHES)
BASS = play(np.array(PITCHES) - 12)  # in octaves, so that the score cannot tell it from the line
DRUMS = 0.3 * LINE.std() * np.random.default_rng(0).standard_normal(len(LINE))
WRITTEN = slice(0, round(4 * NOTE_SECONDS * RATE))
UNWRITTEN = slice(round(5 * NOTE_SECONDS * RATE), None)


def test_a_line_is_cleaner_once_the_rhythm_section_is_gone():
    alone, (line, drums, bass) = split(VIOLIN, LINE + BASS + DRUMS, PerfectModel(LINE, DRUMS, BASS))
    assert decibels(line[WRITTEN], LINE[WRITTEN]) > decibels(alone[WRITTEN], LINE[WRITTEN]) + 6
    assert np.allclose([drums, bass], [DRUMS, BASS], atol=1e-6)


@pytest.mark.parametrize("weight", [0, 0.5])
def test_a_voice_is_blended_during_its_notes_and_is_the_models_elsewhere(weight):
    _, (voice, _, _) = split(VOICE, LINE + BASS + DRUMS, PerfectModel(-LINE, DRUMS, BASS), weight)
    assert voice[WRITTEN].std() / LINE[WRITTEN].std() == pytest.approx(1 - 2 * weight, abs=0.15)
    assert np.allclose(voice[UNWRITTEN], -LINE[UNWRITTEN], atol=1e-6)
