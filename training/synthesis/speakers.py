"""Synthetic speech. Each function returns some twenty seconds (n,), and their rate."""

import io
import subprocess
from functools import cache

import numpy as np
import soundfile
from numpy.random import Generator

from timbrel.dsp.arrays import Array

from ..sources.paths import TRAINING
from ..sources.recordings import read_csv, stored
from .notes import pick

ESPEAK_VARIANTS = ("m1", "m2", "m3", "m4", "m7", "f1", "f2", "f3", "f4", "f5", "klatt", "klatt2", "croak")
PIPER_VOICES = ("en_US-ljspeech-medium", "en_US-john-medium", "en_GB-cori-high")
PIPER_RATE = 22050
PIPER_CAPTIONS = 8  # that each voice reads; about two minutes


@cache
def _captions() -> list[str]:
    return [row["caption"] for row in read_csv(TRAINING / "clips/labels.csv")]


def espeak(rng: Generator) -> tuple[Array, int]:
    text = " ".join(pick(rng, _captions()) for _ in range(3))[:450]
    voice = f"{pick(rng, ('en', 'en-us', 'de', 'fr', 'es'))}+{pick(rng, ESPEAK_VARIANTS)}"
    options = ["-v", voice, "-s", str(rng.integers(125, 215)), "-p", str(rng.integers(20, 80))]
    spoken = subprocess.run(["espeak-ng", "--stdout", *options], input=text.encode(), capture_output=True, check=True)
    return soundfile.read(io.BytesIO(spoken.stdout), dtype="float32")


def _read_by_piper(name: str) -> Array:
    """Download a voice from the Hugging Face hub, and have it read."""
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice

    locale, speaker, quality = name.split("-")
    path = f"en/{locale}/{speaker}/{quality}/{name}.onnx"
    voice = PiperVoice.load(*(hf_hub_download("rhasspy/piper-voices", each) for each in (path, f"{path}.json")))
    text = " ".join(_captions()[PIPER_VOICES.index(name) :: len(PIPER_VOICES)][:PIPER_CAPTIONS])
    pause = np.zeros(PIPER_RATE // 3, np.float32)
    return np.concatenate([part for sentence in voice.synthesize(text) for part in (sentence.audio_float_array, pause)])


def piper(rng: Generator) -> tuple[Array, int]:
    """Piper's voices were trained on real readers. With eSpeak's alone, real speech would be given a key."""
    name = pick(rng, PIPER_VOICES)
    sound = stored(f"piper {name}", lambda: _read_by_piper(name))
    return np.roll(sound, rng.integers(len(sound)))[: 20 * PIPER_RATE], PIPER_RATE
