"""The shipped fusion on made-up detector output, in which it is known what plays and when."""

import numpy as np
import pytest

from timbrel.dsp.features.spectra import STEPS_PER_SECOND
from timbrel.dsp.hearing_model import shipped_model
from timbrel.dsp.tagging.evidence import DETECTOR_OUTPUT, Evidence
from timbrel.dsp.vocabulary import COLUMN, GROUP_OF, GROUPS, LABELS, UNNAMED


def rows_of(seconds, **logits):
    """Return rows in which both heads give the named logits and deny everything else, and these share the sound."""
    values = np.full(len(LABELS), -6.0)
    for name, logit in logits.items():
        values[COLUMN[name]] = logit
    rows = np.zeros(seconds * STEPS_PER_SECOND, DETECTOR_OUTPUT)
    rows["network"] = values
    rows["line_up"] = values
    groups = [GROUPS.index(GROUP_OF[name]) for name in logits]
    rows["shares"][:, groups] = 1 / max(len(groups), 1)
    return rows


def detect(*pieces):
    rows = np.concatenate(pieces)
    evidence = Evidence(0.0, np.ones(len(rows), bool), {"": rows})
    return shipped_model().fusion.detect(evidence, "", len(rows) / STEPS_PER_SECOND)


def present_names(found):
    return {name for name, detection in found.items() if detection.present}


@pytest.mark.parametrize("seed", range(5))
def test_repeating_a_sound_changes_no_judgement_of_the_whole(seed):
    rng = np.random.default_rng(seed)
    rows = rows_of(10)
    for output in DETECTOR_OUTPUT.names:
        rows[output] += rng.uniform(0, 9, rows[output].shape[1:])
    rows["network"][::4] -= 3
    once = shipped_model().fusion.track_logits(rows)
    looped = shipped_model().fusion.track_logits(np.tile(rows, 24))
    assert looped.whole == pytest.approx(once.whole, abs=0.01)
    assert (looped.either <= once.either + 0.05).all()


def test_a_doubtful_instrument_that_plays_throughout_is_not_lost_to_length():
    clip = rows_of(10, bass=1.0)
    assert detect(clip)["bass"].present
    assert detect(*[clip] * 24)["bass"].present


def test_chance_peaks_in_an_hour_add_no_tag():
    rows = rows_of(3600, piano=5)
    phrases = np.random.default_rng(0).normal(3, 1, 360).astype(np.float16)
    rows["network"][:, COLUMN["harp"]] += np.repeat(phrases, 10 * STEPS_PER_SECOND)
    assert rows["network"][:, COLUMN["harp"]].max() > -0.5
    assert present_names(detect(rows)) == {"piano"}


def test_a_clear_solo_overrules_the_whole_and_is_placed():
    piano = rows_of(110, piano=5)
    found = detect(piano, rows_of(20, piano=5, saxophone=4), piano)
    assert present_names(found) == {"piano", "saxophone", "woodwinds"}
    assert found["saxophone"].ranges == [pytest.approx((110, 130), abs=1)]
    assert found["saxophone"].evidence["network"] > 0.9


def test_a_family_is_shown_alone_when_its_members_are_doubtful():
    found = detect(rows_of(60, brass=4, trumpet=-2.5, trombone=-2.5, tuba=-2.5))
    assert present_names(found) == {"brass"}


@pytest.mark.parametrize("name", ["voice", "drums", "bass", "guitar", "piano", "synthesizer"])
def test_a_rest_of_four_seconds_is_placed_while_the_band_plays_on(name):
    playing = rows_of(20, organ=3, **{name: 3})
    resting = rows_of(4, organ=3)
    resting["network"][:, COLUMN[name]] = -2
    ranges = detect(playing, resting, playing)[name].ranges
    assert ranges == [pytest.approx((0, 20), abs=0.7), pytest.approx((24, 44), abs=0.7)]


def test_a_melody_that_gets_no_name_is_noted_where_it_plays():
    drums = rows_of(20, drums=5)
    with_melody = rows_of(10, drums=5, synthesizer=-3, guitar=-3)
    found = detect(drums, with_melody, drums)
    assert present_names(found) == {"drums", UNNAMED}
    assert found[UNNAMED].ranges == [pytest.approx((20, 30), abs=0.4)]
    assert present_names(detect(drums)) == {"drums"}


def test_a_last_note_that_dies_away_is_no_unnamed_sound():
    assert present_names(detect(rows_of(20, piano=5), rows_of(10, piano=-9))) == {"piano"}
