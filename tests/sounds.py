"""Sounds with known answers, and other things that several test files need."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import time
from concurrent.futures import Future
from functools import cache
from pathlib import Path

import av
import mutagen
import numpy as np
import psutil
import pytest
import soundfile
import soxr

PROJECT = Path(__file__).parent.parent
EXAMPLES = PROJECT / "examples/music"
COMMAND = shutil.which("timbrel", path=sysconfig.get_path("scripts"))
WINDOWS = sys.platform == "win32"
posix_only = pytest.mark.skipif(WINDOWS, reason="needs POSIX signals, limits, permissions or names")
# Windows and macOS take only Unicode as a file name.
NOT_UTF8 = os.fsdecode(b"\xe9") if sys.platform == "linux" else "é"


def tone(hertz=440.0, seconds=2.0, rate=16000, partials=6):
    """A harmonic tone whose nth partial has 1/n of the amplitude of the first."""
    times = np.arange(round(seconds * rate)) / rate
    waves = (np.sin(2 * np.pi * hertz * n * times) / n for n in range(1, partials + 1) if hertz * n < rate / 2)
    return (0.2 * sum(waves)).astype(np.float32)


def clicks(seconds, rate, period):
    """Bursts of noise, one each `period` seconds."""
    times = np.arange(round(seconds * rate)) / rate
    noise = 0.3 * np.random.default_rng(0).normal(size=len(times))
    envelope = np.exp(-(times % period) / 0.03)
    return (noise * envelope).astype(np.float32)


@cache
def example(name, rate=16000):
    """Return an example piece as mono samples."""
    samples, own_rate = soundfile.read(EXAMPLES / f"{name}.ogg", dtype="float32")
    return soxr.resample(samples.mean(axis=1), own_rate, rate)


def write(path, samples, rate=16000, **options):
    """Write samples in the format that the suffix names, making the folder if need be."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with open(path, "wb") as file:
        soundfile.write(file, samples, rate, **{"format": Path(path).suffix[1:], **options})
    return path


def encode(path, samples, rate, codec, container=None, layout="mono", **metadata):
    """Write mono samples through FFmpeg, to as many channels as `layout` has."""
    with av.open(str(path), "w", format=container) as out:
        out.metadata.update(metadata)
        stream = out.add_stream(codec, rate=rate, layout=layout)
        stream.codec_context.bit_rate = 128000
        frame = av.AudioFrame.from_ndarray(np.asarray(samples, np.float32)[None], format="flt", layout="mono")
        frame.sample_rate = rate
        frame.pts = 0
        for packet in (*stream.encode(frame), *stream.encode(None)):
            out.mux(packet)
    return path


def timbrel(library, *words, **options):
    """Run the installed command. Whatever happens, it must not print a traceback."""
    environment = {**os.environ, "TIMBREL_LIBRARY": str(library), **options.pop("env", {})}
    done = subprocess.run(
        [COMMAND, *map(str, words)],
        env=environment,
        capture_output=True,
        encoding="utf-8",
        errors="surrogateescape",
        **options,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def link(path, target, *, hard=False):
    """Make a link, or skip the test where that is not allowed."""
    try:
        if hard:
            path.hardlink_to(target)
        else:
            path.symlink_to(target, target_is_directory=Path(target).is_dir())
    except (OSError, NotImplementedError):
        pytest.skip("links cannot be made here")
    if not os.path.lexists(path):  # Wine reports success
        pytest.skip("links cannot be made here")
    return path


def failing_on(name, task, error):
    """Wrap a task so that it raises `error` for the one file, and still works on others."""

    def wrapped(path, *rest):
        if os.path.basename(path) == name.encode():
            raise error
        return task(path, *rest)

    return wrapped


def exported(library):
    """Return all that a library says of its tracks, except for their ids."""
    return [track.to_dict() | {"id": None} for track in library.export(neighbours=3)]


def wait_for(condition, seconds=60):
    """Poll `condition`, and return its first true result."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return result


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def program(name):
    """Return a program's path, or skip the test that needs it. In CI, nothing may be skipped."""
    path = shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name)
    if not path and os.environ.get("TIMBREL_TEST_ALL"):
        pytest.fail(f"{name} is not installed")
    if not path:
        pytest.skip(f"{name} is not installed")
    return path


class InlineWorkers:
    """Runs tasks at once in this process, so that a test can patch them and need not wait for workers to start."""

    size = 1

    def __init__(self, *_):
        pass

    def submit(self, function, *arguments):
        future = Future()
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future

    def close(self):
        pass


def tagged(path, samples, **tags):
    """Write a FLAC file with Vorbis comments."""
    file = mutagen.File(write(path, samples))
    file.update(tags)
    file.save()
    return path
