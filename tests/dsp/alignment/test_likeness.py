"""A score of another tune in the same style is refused."""

import numpy as np
import pytest
from recitals import play

from timbrel.dsp.alignment import following
from timbrel.dsp.alignment.align import LEAST_CONFIDENCE, evidence_for
from timbrel.dsp.alignment.features import STFT, recording_bands
from timbrel.dsp.scores.model import Part, assemble

BEATS = 64
SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
LOWEST_PITCHES = np.array([67, 60, 53, 43])


def hymn(seed):
    """Return pitches (4, BEATS). Each phrase of eight chords ends in the cadence that all these hymns share."""
    rng = np.random.default_rng(seed)
    roots = rng.integers(0, 6, (BEATS // 8, 8))
    roots[:, -3:] = (3, 4, 0)
    degrees = np.array([[*rng.permutation([0, 2, 4]), 0] for _ in range(BEATS)]).T + roots.ravel()
    return LOWEST_PITCHES[:, None] + (SCALE[degrees % 7] - LOWEST_PITCHES[:, None]) % 12


def written(voices):
    notes = [(part, pitch, beat / 2, (beat + 1) / 2, 80) for (part, beat), pitch in np.ndenumerate(voices)]
    return assemble([Part(f"voice {number}", 73) for number in range(len(voices))], notes)


SAMPLES = sum(map(play, hymn(0)))
BANDS = recording_bands(SAMPLES, np.zeros(len(SAMPLES) // STFT.hop + 1))


def confidence(voices):
    return following.follow(BANDS, written(voices)).confidence


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_another_tune_that_ends_each_phrase_on_the_same_notes_is_refused(seed):
    other = hymn(seed)
    in_cadence = np.arange(BEATS) % 8 >= 5
    other[:, in_cadence] = hymn(0)[:, in_cadence]
    assert confidence(other) < LEAST_CONFIDENCE


def test_a_score_with_some_other_notes_and_octaves_is_accepted():
    edition = hymn(0)
    edition[3] -= 12
    edition[1, ::3] += 2
    assert confidence(edition) > 0.9


def test_more_of_the_parts_give_more_evidence():
    assert evidence_for(SAMPLES, written(hymn(0))) > evidence_for(SAMPLES, written(hymn(0)[:2])) > 0
