"""A few updates of the tagging network, with cuts of the example pieces as its rendered stems."""

import sys

import numpy as np
import pytest

from sounds import example

torch = pytest.importorskip("torch")

from timbrel.dsp.features.spectra import RATE  # noqa: E402
from timbrel.dsp.tagging.network import Network  # noqa: E402
from training import runs, train_tagger  # noqa: E402
from training.data.batches import Counts  # noqa: E402
from training.synthesis import stems  # noqa: E402
from training.train_tagger import Stage, Trained  # noqa: E402

STAGE = Stage(6, 2e-3, Counts(rendered=3, unisons=0, bands=0, genres=0, acoustic=0, clips=0))


@pytest.fixture(autouse=True)
def small_run(tmp_path, monkeypatch):
    cuts = [example(piece, RATE)[: stems.SAMPLES] * 9000 for piece in ("nocturne", "open-road", "reverie")]
    passage = np.resize(np.array(cuts, np.int16), (1, len(stems.SLOTS), stems.SAMPLES))
    monkeypatch.setattr(stems, "load", lambda split: passage)
    monkeypatch.setattr(runs, "MODELS", tmp_path / "models")
    monkeypatch.setattr(train_tagger, "RUN", tmp_path)
    monkeypatch.setattr(train_tagger, "FROM_SCRATCH", STAGE)
    monkeypatch.setattr(train_tagger, "SAVE_EVERY", 2)


def trained(checkpoint):
    torch.manual_seed(0)
    return train_tagger.train(Trained(train_tagger.TaggerNet(), []), STAGE, train_tagger.EVERY_FOLD, checkpoint)


def test_a_stopped_run_goes_on_to_the_same_network(tmp_path, monkeypatch):
    straight = trained(tmp_path / "straight.pt").model.state_dict()
    losses = []

    def stopping_loss(*arguments, loss=train_tagger.loss):
        losses.append(loss(*arguments))
        if len(losses) == 4:
            raise KeyboardInterrupt
        return losses[-1]

    monkeypatch.setattr(train_tagger, "loss", stopping_loss)
    with pytest.raises(KeyboardInterrupt):
        trained(tmp_path / "stopped.pt")
    resumed = trained(tmp_path / "stopped.pt").model.state_dict()
    assert len(losses) == 4 + 4  # the second start takes up the checkpoint of two updates
    assert all(torch.allclose(straight[name], resumed[name], atol=1e-5) for name in straight)


def test_the_network_is_written_into_the_run_with_its_ancestry(tmp_path):
    features = train_tagger.typical_features(STAGE, [])
    train_tagger.write_network(trained(tmp_path / "a.pt"), features)
    assert Network(tmp_path / "models" / runs.NETWORK).predict(features[0]).logits.shape == (15, 36)
    (stage,) = runs.provenance(tmp_path / "models")[runs.NETWORK]["ancestry"]
    assert (stage["updates"], stage["held_out_folds"]) == (6, [0, 1, 2])


def test_a_parent_that_saw_the_folds_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["train_tagger", "--parent", "shipped"])
    with pytest.raises(SystemExit, match="trained on the folds"):
        train_tagger.main()
    assert not (tmp_path / "parent.pt").exists()
