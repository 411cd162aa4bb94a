import numpy as np
import pytest

torch = pytest.importorskip("torch")

from timbrel.dsp.onnx_session import open_session  # noqa: E402
from timbrel.dsp.separation import low_band  # noqa: E402
from timbrel.dsp.separation.band_features import BINS, STEMS, stft_for  # noqa: E402
from timbrel.dsp.separation.band_split import LOW_BAND_NAME, SHIPPED  # noqa: E402
from training import train_low_band  # noqa: E402
from training.data.low_band_examples import low_band_example, record  # noqa: E402
from training.data.stem_examples import Layer, mixture  # noqa: E402
from training.nets.averaged_training import Stage, load_parent  # noqa: E402
from training.nets.low_band import LowBandNet, squared_errors  # noqa: E402

RATE = 24000


@pytest.fixture(scope="module")
def stored():
    """Each stem is a tone that swells and fades, in both mid and side."""
    time = np.arange(RATE) / RATE
    tones = [np.sin(2 * np.pi * hertz * time) * np.hanning(RATE) for hertz in (220, 70, 82, 165)]
    spectra = [stft_for(RATE).forward(np.outer([1, 0.3], tone))[..., :BINS] for tone in tones]
    layers = [Layer(each, frozenset([name])) for each, name in zip(spectra, STEMS)]
    return record(mixture(layers, np.ones(BINS, np.float32)), SHIPPED.bands)


def test_the_error_is_that_of_the_sound_which_the_package_would_make(stored):
    example = low_band_example(stored)
    shape = (*example.taps.shape[1:], low_band.NAMED_STEMS, 2)
    pairs = np.random.default_rng(0).normal(0, 0.1, shape).astype(np.float32)
    arrays = (pairs, example.taps, example.weight_scales, example.wanted)
    errors = squared_errors(*(torch.from_numpy(np.array(each)[None]) for each in arrays))

    corrections = low_band.corrections(example.taps, pairs.view(np.complex64)[..., 0] * example.weight_scales)
    left = low_band.consistent(corrections - example.wanted.transpose(3, 0, 1, 2))
    np.testing.assert_allclose(errors[0], (abs(left) ** 2).sum(axis=(1, 2, 3)), rtol=0.03)


def test_the_shipped_network_can_be_trained_further(stored):
    model = LowBandNet()
    assert load_parent(model, LOW_BAND_NAME, "shipped")
    example = low_band_example(stored)
    inputs = {"low": example.low[None], "upper": example.upper[None]}
    (shipped,) = open_session(SHIPPED.low_band).run(None, inputs)
    np.testing.assert_allclose(model(*map(torch.from_numpy, inputs.values())).detach(), shipped, atol=1e-4)


def test_training_lowers_the_error(stored, tmp_path, monkeypatch):
    monkeypatch.setattr(train_low_band, "report", lambda _: "")
    monkeypatch.setattr(train_low_band, "EXAMPLES", 1)
    torch.manual_seed(0)
    model = LowBandNet()
    train_low_band.train(model, Stage(0, updates=25, learning_rate=0.03), [[stored]], tmp_path / "low.pt")
    corrected, uncorrected = train_low_band._errors(model, [low_band_example(stored)])
    assert corrected.sum() < 0.7 * uncorrected.sum()
