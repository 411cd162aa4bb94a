"""Demucs's real loaders and classes, with small random weights. The hub is a stand-in on loopback."""

import dataclasses
import hashlib
import json
import os
import shutil
import subprocess
import sys
import threading
from fractions import Fraction
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import soundfile

from duets import decibels
from sounds import free_port, timbrel, write
from timbrel.dsp.separation import demucs_model
from timbrel.search import Split, TimbrelError, UnreadableFileError
from timbrel.search.stems import by_demucs, separators

if not os.environ.get("TIMBREL_TEST_DEMUCS"):  # CI sets it, so that a broken extra is not skipped
    pytest.importorskip("demucs", reason="the demucs extra is not installed")

import torch
from demucs import apply, hf, states
from demucs.htdemucs import HTDemucs
from safetensors.torch import save_file

FOUR = ["drums", "bass", "other", "vocals"]
SIX = [*FOUR, "guitar", "piano"]
STEMS = ["voice", "drums", "bass", "residual"]
MODEL_RATE = 16000
SMALL = {"channels": 4, "depth": 2, "dconv_comp": 2, "nfft": 512, "t_layers": 0, "samplerate": MODEL_RATE}


def network(seed=0, sources=FOUR):
    torch.manual_seed(seed)
    return HTDemucs(sources=sources, segment=Fraction(1), **SMALL).eval()


def save(folder, model, name="htdemucs", **metadata):
    """Write a model as the hub has it."""
    folder.mkdir(exist_ok=True)
    settings = {"sources": model.sources, "segment": {"_type": "fraction", "numerator": 1, "denominator": 1}} | SMALL
    described = {"klass": "demucs.htdemucs.HTDemucs", "args": "[]", "kwargs": json.dumps(settings)}
    save_file(model.state_dict(), folder / "0a1b.safetensors", described | metadata)
    (folder / f"{name}.yaml").write_text("models: ['0a1b']")
    return folder


def save_checkpoint(path, model, **more):
    """Write a network as Demucs's training does, with a checksum in its name."""
    args, kwargs = model._init_args_kwargs
    package = {"klass": HTDemucs, "args": args, "kwargs": kwargs, "state": states.get_state(model, None)}
    states.save_with_checksum(package | {"metrics": [{"sdr": np.float64(1)}]} | more, path)


def chord(rate, channels=2, seconds=1.5):
    """Return (n, channels), with another pitch in each channel."""
    time = np.arange(int(seconds * rate) + 1)[:, None] / rate
    return (0.2 * np.sin(2 * np.pi * 110 * (2 + np.arange(channels)) * time)).astype(np.float32)


@pytest.fixture
def track(music):
    return write(music / "song.wav", chord(MODEL_RATE), MODEL_RATE, subtype="FLOAT")


@pytest.fixture
def folder(tmp_path):
    return save(tmp_path / "model", network())


@pytest.fixture
def calls(monkeypatch):
    """Run the model in this process, which saves importing PyTorch again, and list the functions that are called."""
    names = []

    def call(_, function, *arguments):
        names.append(function.__name__)
        return function(*arguments)

    demucs_model._load.cache_clear()
    monkeypatch.setattr(by_demucs.OnDemandWorker, "call", call)
    return names


def test_the_stems_are_those_of_demucs_under_our_names(library, track, tmp_path, calls):
    model = network(sources=SIX)
    arrays = library.stem_arrays(track, Split(model=save(tmp_path / "six", model)))
    assert list(arrays.samples) == ["voice", "drums", "bass", "guitar", "piano", "residual"]
    assert arrays.summary == "split with no score, by the Demucs model six"
    mix = torch.from_numpy(chord(MODEL_RATE).T.copy())
    expected = mix.std() * apply.apply_model(model, mix[None] / mix.std(), shifts=0)[0]
    for part, source in [("voice", "vocals"), ("drums", "drums"), ("bass", "bass"), ("piano", "piano")]:
        assert np.allclose(arrays.samples[part], expected[SIX.index(source)], atol=1e-4)


@pytest.mark.parametrize(("rate", "channels", "seconds"), [(8000, 1, 26), (44100, 2, 0.001), (48000, 6, 1.3)])
def test_the_stems_keep_the_shape_and_add_up(library, music, folder, calls, rate, channels, seconds):
    samples = chord(rate, channels, seconds)
    track = write(music / "song.wav", samples, rate, subtype="FLOAT")
    arrays = library.stem_arrays(track, Split(model=folder))
    assert arrays.rate == rate
    assert {stem.shape for stem in arrays.samples.values()} == {samples.T.shape}
    assert np.abs(sum(arrays.samples.values()) - samples.T).max() < 1e-5
    assert np.abs(arrays.samples["voice"]).max(axis=1).all()


@pytest.mark.parametrize(("rate", "channels"), [(11025, 1), (96000, 2), (44100, 5)])
def test_each_channel_comes_back_in_its_place_and_time(library, music, folder, calls, monkeypatch, rate, channels):
    monkeypatch.setattr(HTDemucs, "forward", lambda _, mix: torch.stack([0 * mix, 0 * mix, 0 * mix, mix], dim=1))
    samples = chord(rate, channels, 26 if channels == 1 else 2)
    track = write(music / "song.wav", samples, rate, subtype="FLOAT")
    voice = library.stem_arrays(track, Split(model=folder)).samples["voice"]
    assert min(decibels(found, true) for found, true in zip(voice, samples.T)) > 40


def test_a_melody_gets_the_voice_of_demucs_and_its_other_parts(library, track, tmp_path, calls):
    (tmp_path / "melody.txt").write_text("#BPM:150\n: 0 5 -3 la\n: 5 5 -3 la\nE")
    six = save(tmp_path / "six", network(sources=SIX))
    both = library.stem_arrays(track, Split(model=six, score=tmp_path / "melody.txt", force=True))
    alone = library.stem_arrays(track, Split(model=six))
    assert both.summary.endswith("; split by the score and the Demucs model six")
    assert list(both.samples) == list(alone.samples)
    assert np.allclose([*both.samples.values()], [*alone.samples.values()], atol=1e-6)


def test_silence_gives_silence(library, music, folder, calls):
    track = write(music / "song.wav", np.zeros((8000, 2)), 8000)
    assert not any(stem.any() for stem in library.stem_arrays(track, Split(model=folder)).samples.values())


def test_stems_are_cached_by_the_weights_and_not_by_their_place(library, track, folder, tmp_path, calls):
    first = library.stem_arrays(track, Split(model=folder)).samples["voice"]
    library.stem_arrays(track, Split(model=shutil.copytree(folder, tmp_path / "copy")))
    assert calls.count("split") == 1
    second = library.stem_arrays(track, Split(model=save(folder, network(seed=1)))).samples["voice"]
    assert calls.count("split") == 2
    assert not np.allclose(first, second, atol=1e-4)


def test_a_bag_of_checkpoints_is_weighted(library, track, folder, tmp_path, calls):
    bag = tmp_path / "bag"
    bag.mkdir()
    save_checkpoint(bag / "12345678.th", network(seed=1))
    save_checkpoint(bag / "b.th", network())
    with pytest.raises(UnreadableFileError, match="holds several models; name one"):
        library.stem_arrays(track, Split(model=bag))
    (bag / "mine.yaml").write_text("models: [12345678, b]\nweights: [[1., 1., 1., 0.], [0., 0., 0., 1.]]")
    mixed, alone = (library.stem_arrays(track, Split(model=model)).samples for model in (bag / "mine.yaml", folder))
    assert np.allclose(mixed["voice"], alone["voice"], atol=1e-5)
    assert not np.allclose(mixed["drums"], alone["drums"], atol=1e-4)


@pytest.mark.parametrize(
    ("name", "contents", "words"),
    [
        ("htdemucs.yaml", "models: [", "does not describe a Demucs model"),
        ("htdemucs.yaml", "", "does not describe a Demucs model"),
        ("htdemucs.yaml", "models: []", "does not describe a Demucs model"),
        ("htdemucs.yaml", "models: [0a1b]\nsegment: 0", "does not describe a Demucs model"),
        ("htdemucs.yaml", "models: [gone]", "lacks the network 'gone'"),
        ("htdemucs.yaml", "models: [0a1b]\nweights: [[1]]", "do not fit together"),
        ("other.yaml", "models: [0a1b]", "holds several models"),
        ("0a1b.safetensors", "not found", "it is damaged"),
    ],
)
def test_a_faulty_folder_is_refused(library, track, folder, calls, name, contents, words):
    (folder / name).write_text(contents)
    with pytest.raises(UnreadableFileError, match=words):
        library.stem_arrays(track, Split(model=folder))


class MakesAFolder:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_a_model_file_runs_no_code_and_never_ends_the_process(library, track, tmp_path, calls):
    mark = tmp_path / "mark"
    calling = save(tmp_path / "calling", network(), klass="os.mkdir", args=json.dumps([str(mark)]), kwargs="{}")
    quantised = save(tmp_path / "quantised", network(), structure='{"_dict": [["__quantized", true]]}')
    (tmp_path / "pickled").mkdir()
    save_checkpoint(tmp_path / "pickled/a.th", network(), metrics=MakesAFolder(mark))
    cases = {calling: "no Demucs network", quantised: "is quantised", tmp_path / "pickled": "could run code"}
    for model, words in cases.items():
        with pytest.raises(UnreadableFileError, match=words):
            library.stem_arrays(track, Split(model=model))
    assert not mark.exists()


def test_output_that_is_not_finite_is_not_cached(library, track, folder, calls):
    (folder / "htdemucs.yaml").write_text("models: [0a1b]\nweights: [[0, 0, 0, 0]]")
    with pytest.raises(TimbrelError, match="not finite"):
        library.stem_arrays(track, Split(model=folder))
    assert library.status().cache_bytes == 0


@pytest.mark.skipif(torch.cuda.is_available(), reason="the GPU would work")
def test_a_gpu_is_tried_and_the_work_goes_on_if_it_fails(library, track, folder, calls, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    reports = []
    arrays = library.stem_arrays(track, Split(model=folder), progress=reports.append)
    (notice,) = [report.notice for report in reports if report.notice]
    assert "failed on the GPU" in notice
    assert arrays.samples["voice"].any()


def test_pytorch_stays_out_of_the_callers_process(library, track, folder):
    script = f"""
import sys, psutil, timbrel
timbrel.Library({str(library.folder)!r}).stem_arrays({str(track)!r}, timbrel.Split(model={str(folder)!r}))
print("torch" in sys.modules, psutil.Process().children())
"""
    assert subprocess.check_output([sys.executable, "-P", "-c", script], text=True).strip() == "False []"


def test_the_names_are_those_of_demucs():
    for name, repository in separators.DEMUCS_REPOSITORIES.items():
        assert repository == f"{hf.DEFAULT_NAMESPACE}/{hf.hf_repo_name(name)}"
        assert os.path.exists(os.path.join(os.path.dirname(hf.__file__), "remote", f"{name}.yaml"))


@dataclasses.dataclass
class Hub:
    environment: dict
    files: dict = dataclasses.field(default_factory=dict)
    """By the path of their URL. Any other is refused."""
    requests: list = dataclasses.field(default_factory=list)

    def publish(self, repository, folder):
        self.files |= {f"/{repository}/resolve/main/{path.name}": path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def hub(tmp_path):
    class Handler(BaseHTTPRequestHandler):
        def do_HEAD(self):
            state.requests.append(self.path)
            data = state.files.get(self.path, b"")
            self.send_response(200 if data else 403)
            self.send_header("Content-Length", str(len(data)))
            self.send_header("ETag", hashlib.sha256(data).hexdigest())
            self.send_header("X-Repo-Commit", 40 * "a")
            self.end_headers()

        def do_GET(self):
            self.do_HEAD()
            self.wfile.write(state.files.get(self.path, b""))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        address = f"http://127.0.0.1:{server.server_port}"
        cache = {"HF_HOME": str(tmp_path / "hub"), "HF_HUB_CACHE": str(tmp_path / "hub/files")}
        quiet = {"HF_HUB_DISABLE_TELEMETRY": "1", "NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
        state = Hub({"HF_ENDPOINT": address, "HF_HUB_OFFLINE": "0"} | cache | quiet)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield state
        server.shutdown()


def stems(library, track, hub, *options):
    """Run the command. Return what it said, and the voice."""
    out = track.parent.with_name("out")
    done = timbrel(library.folder, "stems", track, "--out", out, "--overwrite", *options, env=hub.environment)
    assert done.returncode == 0, done.stderr
    assert {path.stem for path in out.iterdir()} == set(STEMS)
    return done.stderr.splitlines(), soundfile.read(out / "voice.wav")[0]


def test_the_default_falls_back_until_it_is_downloaded_and_then_needs_no_hub(library, track, folder, hub):
    (downloading, failure, summary), built_in_voice = stems(library, track, hub)
    assert downloading.startswith("downloading the Demucs model htdemucs")
    assert failure.startswith("using the built-in model, since htdemucs could not be downloaded (the hub answered 403)")
    assert "built-in" in summary

    hub.publish("adefossez/HTDemucs", folder)
    (downloading, summary), voice = stems(library, track, hub)
    assert downloading.startswith("downloading the Demucs model htdemucs")
    assert summary == "split with no score, by the Demucs model htdemucs"
    assert not np.allclose(voice, built_in_voice, atol=1e-4)

    hub.requests.clear()
    assert stems(library, track, hub)[0] == [summary]
    assert np.array_equal(stems(library, track, hub, "--model", "built-in")[1], built_in_voice)
    assert hub.requests == []


def test_a_named_model_that_cannot_be_downloaded_is_an_error(library, track, hub, tmp_path):
    unreachable = hub.environment | {"HF_ENDPOINT": f"http://127.0.0.1:{free_port()}"}
    done = timbrel(library.folder, "stems", track, "-o", tmp_path / "out", "--model", "htdemucs_6s", env=unreachable)
    assert done.returncode == 1
    _, failure = done.stderr.splitlines()
    assert "htdemucs_6s could not be downloaded" in failure
    assert failure.endswith("give its folder with --model")
    assert not (tmp_path / "out").exists()
