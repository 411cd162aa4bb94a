"""What workers do with a file. Arguments and results are plain, so that they can cross a pipe or a network."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from ..dsp.errors import SoundError
from ..store.tags.values import Tags
from . import file_types
from .workers.process import heartbeat

if TYPE_CHECKING:
    from ..dsp.arrays import Array
    from ..dsp.requests import Request

T = TypeVar("T")
# What `learn` takes of each track that it samples.
EXCERPTS = 6
EXCERPT_SECONDS = 5.0
SILENCE_DB = -55  # below full scale; a judgement that takes in dither and the hiss of most records
SELF_TEST_RATE = 44100
SELF_TEST_SECONDS = 2


@dataclass(frozen=True)
class Identity:
    """What a file tells without being decoded: the digest of its audio, its estimated length, and its tags."""

    digest: bytes
    seconds: float
    tags: Tags
    embedded_sheet: str | None
    cue_track_tags: dict[int, Tags]


@dataclass(frozen=True)
class Analysis:
    """The length that decoded, any damage that was met, and the results by name."""

    duration: float
    warning: str | None
    results: dict[str, bytes] = field(repr=False)


def as_path(path: bytes) -> Path:
    return Path(os.fsdecode(path))


def _with_heartbeat(items: Iterable[T]) -> Iterator[T]:
    for item in items:
        heartbeat()
        yield item


def warm_up() -> None:
    """Load the code and the models that the other tasks need."""
    from ..dsp import analyse  # noqa: F401
    from ..dsp.hearing_model import shipped_model
    from .metadata import tags  # noqa: F401

    shipped_model()


def identify(path: bytes, has_sheet: bool = False) -> Identity | None:
    """Read a file's tags and the digest of its audio, without decoding it. Return None if it is not music."""
    named_as_audio = has_sheet or file_types.suffix(os.path.basename(path)) in file_types.AUDIO_SUFFIXES
    with open(path, "rb") as file:
        if not named_as_audio and not file_types.starts_like_audio(file.read(file_types.SIGNATURE_BYTES)):
            return None
    from ..dsp.audio.container import survey
    from .metadata.tags import read_tags

    try:
        found = survey(as_path(path), heartbeat)
    except SoundError:
        if named_as_audio:
            raise
        return None
    return Identity(found.digest, found.seconds, *read_tags(path, found.metadata))


def read_again(path: bytes, digest: bytes) -> Identity | None:
    """Read the tags of a file whose audio is known to have this digest. Its length is not measured."""
    from ..dsp.audio.container import read_header
    from .metadata.tags import read_tags

    header = read_header(as_path(path))
    if header.is_chained:  # in formats 1 and 2, its digest may be that of only a part
        return identify(path)
    return Identity(digest, 0.0, *read_tags(path, header.metadata))


def is_silent(path: bytes, end: float) -> bool:
    """Tell whether a file has nothing to hear in its first `end` seconds."""
    from ..dsp.audio.decode import Decoder

    for samples, _ in _with_heartbeat(Decoder(as_path(path), 0.0, end).blocks()):
        if (samples**2).mean() > 10 ** (SILENCE_DB / 10):
            return False
    return True


def analyse(path: bytes, start: float, end: float | None, requests: "Mapping[str, Request]") -> Analysis:
    """Decode a passage once, and run the requested analysers on it."""
    from ..dsp import analyse as analysers
    from ..dsp.audio.decode import Decoder
    from ..dsp.features.spectra import RATE
    from ..dsp.hearing_model import shipped_model

    decoder = Decoder(as_path(path), start, end)
    results = analysers.analyse(shipped_model(), _with_heartbeat(decoder.mono(RATE)), decoder, requests)
    return Analysis(decoder.seconds, decoder.warning, results)


def _write_test_sound(folder: str, suffix: str) -> bytes | None:
    """Write some noise in the format of `suffix` if that can be done, else as WAV. None means that there is no room."""
    import numpy as np

    from ..dsp.audio.encode import check_suffix, write_sound

    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (1, SELF_TEST_SECONDS * SELF_TEST_RATE))
    for attempt in (suffix, ".wav"):
        with contextlib.suppress(SoundError, OSError, ValueError):  # ValueError: this FFmpeg lacks the encoder
            check_suffix(attempt)
            path = Path(folder, "noise" + attempt)
            write_sound(path, attempt, [noise], SELF_TEST_RATE, (1, noise.size))
            return os.fsencode(path)
    return None


def self_test(suffix: str, requests: "Mapping[str, Request]") -> None:
    """Identify and analyse a file that is known to be good. Whatever this raises is a fault of Timbrel's own."""
    import tempfile

    try:
        scratch = tempfile.TemporaryDirectory(prefix="timbrel-")
    except OSError:
        return  # without room for the file there is no test
    with scratch as folder:
        if path := _write_test_sound(folder, suffix):
            identify(path)
            analyse(path, 0.0, None, requests)


def fit_dictionary(songs: "list[Array]") -> bytes:
    """Learn a dictionary from `excerpt_features`.

    This is a worker's task so that scikit-learn never shares a process with FAISS: on macOS each brings its own
    OpenMP runtime, and the second to start aborts the process.
    """
    from ..dsp.similarity.dictionary_learning import learn_dictionary

    return learn_dictionary(songs, on_progress=heartbeat).to_bytes()


def excerpt_features(path: bytes, start: float, duration: float) -> "Array":
    """Return the `sparse_features` of each second of a few excerpts that are spread over a track."""
    from ..dsp.audio.decode import Decoder
    from ..dsp.features.spectra import RATE
    from ..dsp.similarity.sparse_coding import sparse_features
    from ..dsp.tagging.chunks import sounding_seconds

    spacing = max(duration / EXCERPTS, EXCERPT_SECONDS)
    decoders = []
    for number in range(max(1, int(duration / spacing))):
        first = start + number * spacing
        last = min(first + EXCERPT_SECONDS, start + duration)
        decoders.append(Decoder(as_path(path), first, last))
    blocks = (block for decoder in decoders for block in decoder.mono(RATE))
    return sparse_features(sounding_seconds(blocks))
