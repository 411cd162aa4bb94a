import numpy as np
import pytest

torch = pytest.importorskip("torch")

from timbrel.dsp.manifest import MODEL_FOLDER  # noqa: E402
from timbrel.dsp.onnx_session import open_session  # noqa: E402
from timbrel.dsp.separation.band_features import BINS, CELL_WIDTHS, CELLS, FRAME_SECONDS, STEMS  # noqa: E402
from timbrel.dsp.separation.band_split import NETWORK_NAME  # noqa: E402
from training import train_separator  # noqa: E402
from training.data import studio  # noqa: E402
from training.data.stem_examples import Layer, example, mixture, stems_of  # noqa: E402
from training.nets import averaged_training  # noqa: E402
from training.nets.separator import SeparatorNet  # noqa: E402
from training.sources.recordings import label_row  # noqa: E402

UNCHANGED = np.ones(BINS, np.float32)


def layers(rng, frames=6):
    """Give each stem noise in a quarter of the bins, and a little in all."""
    noise = rng.standard_normal((len(STEMS), 2, frames, 2 * BINS), np.float32).view(np.complex64)
    in_own_bins = np.arange(BINS) // 8 % len(STEMS) == np.arange(len(STEMS))[:, None]
    return [
        Layer(sound * np.float32(0.1 + own), frozenset([name])) for sound, own, name in zip(noise, in_own_bins, STEMS)
    ]


class NoiseMixer:
    def draw(self, rng):
        return mixture(layers(rng), UNCHANGED)


def test_the_errors_are_those_of_the_masked_spectra():
    rng = np.random.default_rng(0)
    sounds = layers(rng)
    masks = rng.random((6, 1, 2, len(STEMS), CELLS), np.float32)
    errors, _ = train_separator._errors(lambda _: torch.from_numpy(masks), [example(mixture(sounds, UNCHANGED))])
    stems = np.stack([layer.spectra for layer in sounds])
    mix = stems.sum(axis=0)
    estimates = masks[:, 0].transpose(2, 1, 0, 3).repeat(CELL_WIDTHS, axis=3) * mix
    expected = (abs(estimates - stems) ** 2).sum(axis=(1, 2, 3)) / studio.power(mix)
    np.testing.assert_allclose(errors[0].sum(dim=1), expected, rtol=1e-3)


def test_a_stem_that_shares_a_layer_is_not_known():
    voice, drums, *_ = layers(np.random.default_rng(0))
    backing = drums._replace(stems=stems_of(label_row(["guitar"], unclear=["bass"])))
    assert mixture([voice, backing], UNCHANGED).is_known.tolist() == [True, True, False, False]


@pytest.mark.parametrize(("rate", "speed"), [(24000, 1), (16000, 1.25), (15360, 0.8)])
def test_a_cut_at_any_rate_changes_the_pitch_by_its_speed(rate, speed):
    tone = np.sin(2 * np.pi * 1000 * np.arange(2 * rate) / rate)
    spectra = studio.cut(tone[None], rate, 0, speed)
    assert spectra.shape[1] == studio.FRAMES
    assert abs(spectra[0, 10]).argmax() / FRAME_SECONDS == pytest.approx(1000 * speed, rel=0.025)


def test_the_shipped_network_can_be_trained_further():
    model = SeparatorNet()
    ancestry = averaged_training.load_parent(model, NETWORK_NAME, "shipped")
    features = example(mixture(layers(np.random.default_rng(0), frames=20), UNCHANGED)).features[:, None]
    (shipped,) = open_session(MODEL_FOLDER / NETWORK_NAME).run(None, {"features": features})
    np.testing.assert_allclose(model(torch.from_numpy(features)).detach(), shipped, atol=1e-4)
    assert ancestry


def test_training_lowers_the_error_and_goes_on_after_a_stop(tmp_path, monkeypatch):
    monkeypatch.setattr(train_separator, "StemMixer", NoiseMixer)
    monkeypatch.setattr(train_separator, "report", lambda _: "")
    monkeypatch.setattr(averaged_training, "SAVE_EVERY", 5)
    stage = train_separator.Stage(0, updates=10, learning_rate=0.04)
    trial = [example(NoiseMixer().draw(np.random.default_rng(99)))]

    def new_model():
        torch.manual_seed(0)
        return SeparatorNet()

    def error(model):
        return train_separator._errors(model, trial)[0].sum().item()

    unbroken = new_model()
    train_separator.train(unbroken, stage, tmp_path / "unbroken.pt")
    assert error(unbroken) < 0.9 * error(new_model())

    def stop_at_seven(mixer, seed, draw=train_separator._draw):
        if seed[0] == 7:
            raise InterruptedError
        return draw(mixer, seed)

    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr(train_separator, "_draw", stop_at_seven)
        train_separator.train(new_model(), stage, tmp_path / "stopped.pt")
    resumed = new_model()
    train_separator.train(resumed, stage, tmp_path / "stopped.pt")
    assert error(resumed) == pytest.approx(error(unbroken), rel=1e-4)
