"""Write sound files, in the format that their names ask for."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

import av
import numpy as np

from ..arrays import Array
from ..errors import SoundError

LARGEST_WAV_BYTES = 2**32 - 4096
_LOSSLESS = {
    ".wav": ("WAV", "FLOAT"),
    ".flac": ("FLAC", "PCM_24"),
    ".aiff": ("AIFF", "PCM_24"),
    ".aif": ("AIFF", "PCM_24"),
}
_LOSSY = {
    ".mp3": ("mp3", "libmp3lame"),
    ".m4a": ("ipod", "aac"),
    ".opus": ("ogg", "libopus"),
    ".ogg": ("ogg", "libopus"),
}
_BIT_RATE = 128_000  # for each channel


def check_suffix(suffix: str) -> None:
    if suffix.lower() not in _LOSSLESS | _LOSSY:
        raise SoundError(f'cannot write "{suffix}" files; end the name in one of {", ".join(_LOSSLESS | _LOSSY)}')


def can_clip(suffix: str) -> bool:
    return suffix.lower() != ".wav"


def write_sound(path: Path, suffix: str, blocks: Iterable[Array], rate: int, shape: tuple[int, int]) -> None:
    """Write `blocks` (channels, n), of `shape` in all, in the format of `suffix`; a lossy one is stereo at most."""
    import soundfile

    try:
        if suffix.lower() in _LOSSY:
            return _write_lossy(path, *_LOSSY[suffix.lower()], blocks, rate, shape[0])
        kind, subtype = _LOSSLESS[suffix.lower()]
        kind = "RF64" if kind == "WAV" and 4 * shape[0] * shape[1] > LARGEST_WAV_BYTES else kind
        path.touch()  # libsndfile would not say why it cannot create the file
        # By name, since on Windows libsndfile may not share Python's descriptors; elsewhere a name need not be UTF-8.
        name = str(path) if sys.platform == "win32" else os.fsencode(path)
        with soundfile.SoundFile(name, "w", rate, shape[0], subtype, format=kind) as out:
            for block in blocks:
                out.write(block.T)
    except (soundfile.SoundFileError, av.FFmpegError) as error:
        raise SoundError(
            f"the {suffix} file could not be written ({error}); check the free space, or try .wav"
        ) from error


def as_stereo(block: Array) -> Array:
    """Turn (channels, n) into (2, n). Channels beyond the first two go to the middle."""
    if len(block) > 2:
        return np.asarray((block[:2] + block[2:].sum(axis=0) / 2) / (len(block) / 2))
    return np.broadcast_to(block, (2, block.shape[1]))


def _frame_of(block: Array, rate: int) -> av.AudioFrame:
    block = as_stereo(block) if len(block) > 2 else block
    layout = "mono" if len(block) == 1 else "stereo"
    frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block, np.float32), format="fltp", layout=layout)
    frame.sample_rate = rate
    return frame


def _write_lossy(path: Path, kind: str, codec: str, blocks: Iterable[Array], rate: int, channels: int) -> None:
    own_rate = rate if rate == 44100 and codec != "libopus" else 48000
    with open(path, "wb") as file, av.open(file, "w", format=kind) as out:
        stream = out.add_stream(codec, rate=own_rate, layout="mono" if channels == 1 else "stereo")
        assert isinstance(stream, av.AudioStream)
        stream.codec_context.bit_rate = _BIT_RATE * min(channels, 2)
        for block in blocks:
            out.mux(stream.encode(_frame_of(block, rate)))
        out.mux(stream.encode(None))
