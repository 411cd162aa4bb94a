"""The labels and shares of a mixture follow from its layers."""

import numpy as np
import pytest

from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.vocabulary import COLUMN, GROUPS, UNNAMED
from training.data.layers import Layer, mixed, possible_groups, with_gap
from training.sources.recordings import label_row


def noise(level, *names, unclear=None):
    sound = np.random.default_rng(len(str(names))).normal(0, level, 5 * RATE).astype(np.float32)
    return Layer(sound, label_row(list(names), unclear=unclear))


@pytest.mark.parametrize(("level", "label"), [(0.3, 1), (0.03, np.nan), (0.003, 0)])
def test_a_layer_is_present_unknown_or_absent_by_its_level(level, label):
    mixture = mixed([noise(1, "drums"), noise(level, "electric guitar")])
    for name in ("electric guitar", "guitar"):
        assert mixture.whole[COLUMN[name]] == pytest.approx(label, nan_ok=True)
    assert mixture.shares[1].mean() == pytest.approx(level / (1 + level), rel=0.05)


def test_a_family_is_unknown_while_a_layer_may_hold_one_of_its_members():
    keys = noise(1, unclear=["piano", "electric guitar"])
    assert np.isnan(mixed([keys]).whole[COLUMN["guitar"]])
    assert set(np.compress(possible_groups(keys.labels), GROUPS)) == {"piano", "guitar", UNNAMED}


def test_a_silenced_layer_is_absent_at_those_steps():
    (drums,) = with_gap([noise(1, "drums")], np.random.default_rng(0))
    labels = mixed([drums, noise(1, "piano", "voice")]).steps[:, COLUMN["drums"]]
    assert 0 < labels.sum() < len(labels)
    assert (labels == drums.playing).all()
