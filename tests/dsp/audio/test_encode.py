"""A sound file is written whole, or there is an error."""

import subprocess
import sys

import numpy as np
import pytest

from timbrel.dsp.audio.decode import read_mono
from timbrel.dsp.audio.encode import as_stereo, write_sound

SUFFIXES = (".wav", ".flac", ".aiff", ".mp3", ".m4a", ".opus")
# A limit on the size of files stands in for a disk that fills. It holds for a whole process.
FILL_THE_DISK = """
import resource, sys
from itertools import product
from pathlib import Path
import numpy as np
from timbrel.dsp.audio.encode import as_stereo, write_sound
from timbrel.dsp.audio.output_tags import Cover, OutputTags
from timbrel.dsp.errors import SoundError

TAGS = OutputTags(["Noise"], cover=Cover(bytes(3000), "image/png", 1, 1))
noise = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 15_000))
for path, tags in product(map(Path, sys.argv[1:]), (None, TAGS)):
    def write(room):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        write_sound(path, path.suffix, np.array_split(noise, 3, axis=1), 44100, noise.shape, tags)
    write(resource.RLIM_INFINITY)
    whole = path.stat().st_size
    for room in (0, 30, whole // 2, whole - 2000, whole - 100, whole - 2, whole - 1):
        try:
            write(room)
            print(path.suffix, "is saved without", whole - room, "bytes")
        except SoundError as error:
            assert "free space" in str(error)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on the size of a process's files")
def test_a_disk_that_fills_at_any_byte_is_one_error(tmp_path):
    paths = [tmp_path / f"noise{suffix}" for suffix in SUFFIXES]
    done = subprocess.run([sys.executable, "-c", FILL_THE_DISK, *paths], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("length", [4096, 4097, 30_001])
def test_any_length_is_written_under_a_name_that_ffmpeg_might_misread(tmp_path, suffix, length):
    path = tmp_path / f"café %d #1{suffix}"
    write_sound(path, suffix, [np.sin(np.arange(length) / 9)[None] / 2], 48000, (1, length))
    assert len(read_mono(path, 48000)) == pytest.approx(length, abs=2048)  # AAC pads its ends


@pytest.mark.parametrize("sides", ["LRC", "LRLR", "LRCLR", "LRCCLR", "LRCCCLR", "LRCCLRLR"])
def test_surround_keeps_its_sides_in_stereo_and_cannot_clip(sides):
    left, right = as_stereo(np.eye(len(sides), dtype=np.float32))
    assert (left > 0).tolist() == [side != "R" for side in sides]
    assert (right > 0).tolist() == [side != "L" for side in sides]
    assert (left.sum(), right.sum()) == pytest.approx((1, 1))
