"""Write sound files, in the format that their names ask for."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

import av
import mutagen
import numpy as np

from ..arrays import Array
from ..errors import SoundError
from .output_tags import OutputTags, write_tags

LARGEST_WAV_BYTES = 2**32 - 2**24  # of samples: a WAV's sizes have 32 bits, and must cover its header and tags too
# libsndfile's format and subtype.
_LOSSLESS = {
    ".wav": ("WAV", "FLOAT"),
    ".flac": ("FLAC", "PCM_24"),
    ".aiff": ("AIFF", "PCM_24"),
    ".aif": ("AIFF", "PCM_24"),
}
# FFmpeg's format and codec.
_LOSSY = {
    ".mp3": ("mp3", "libmp3lame"),
    ".m4a": ("ipod", "aac"),
    ".opus": ("ogg", "libopus"),
    ".ogg": ("ogg", "libopus"),
}
_BIT_RATE = 128_000  # bits a second, for each channel
# The usual order of so many channels, as FLAC defines it: the front's Left, Right and Centre, the Subwoofer, and the
# left, right and centre of the rear and the sides.
_SURROUND_PLACES = {3: "LRC", 4: "LRlr", 5: "LRClr", 6: "LRCSlr", 7: "LRCSclr", 8: "LRCSlrlr"}
# After ITU-R BS.775. That drops the subwoofer, which here may hold a part that was asked for.
_STEREO_GAINS = {
    "L": (1, 0),
    "R": (0, 1),
    "C": (0.707, 0.707),
    "S": (0.5, 0.5),
    "l": (0.707, 0),
    "r": (0, 0.707),
    "c": (0.5, 0.5),
}
_CUT_OFF = "its end is missing"


def check_suffix(suffix: str) -> None:
    """Raise SoundError unless files with this suffix can be written."""
    suffixes = [*_LOSSLESS, *_LOSSY]
    if suffix.lower() not in suffixes:
        raise SoundError(f'cannot write "{suffix}" files; end the name in one of {", ".join(suffixes)}')


def can_clip(suffix: str) -> bool:
    """Tell whether a format loses samples beyond full scale. A WAV is written as floats, and keeps them."""
    return suffix.lower() != ".wav"


def write_sound(
    path: Path, suffix: str, blocks: Iterable[Array], rate: int, shape: tuple[int, int], tags: OutputTags | None = None
) -> None:
    """Write `blocks` (channels, n), of `shape` in all, in the format of `suffix`; a lossy one is stereo at most."""
    import soundfile

    path.touch()  # libsndfile would not say why it cannot create the file
    try:
        if suffix.lower() in _LOSSY:
            _write_lossy(path, suffix.lower(), blocks, rate, channels=shape[0])
        else:
            _write_lossless(path, suffix.lower(), blocks, rate, shape)
        if tags:
            _add_tags(path, suffix.lower(), tags)
    except soundfile.LibsndfileError as error:
        raise _not_written(suffix, error.error_string) from error
    except av.FFmpegError as error:
        raise _not_written(suffix, str(error.strerror)) from error


def _add_tags(path: Path, suffix: str, tags: OutputTags) -> None:
    try:
        write_tags(path, suffix, tags)
    except (OSError, mutagen.MutagenError) as error:
        raise _not_written(suffix, "its tags are missing") from error


def _not_written(suffix: str, cause: str) -> SoundError:
    remedy = "check the free space" if suffix.lower() == ".wav" else "check the free space, or try .wav"
    return SoundError(f"the {suffix} file could not be written ({cause.rstrip('.')}); {remedy}")


def as_stereo(block: Array) -> Array:
    """Turn (channels, n) into (2, n). Surround keeps its sides, and is turned down so that it cannot clip."""
    if len(block) <= 2:
        return np.broadcast_to(block, (2, block.shape[1]))
    places = _SURROUND_PLACES.get(len(block), "LR".ljust(len(block), "C"))
    gains = np.array([_STEREO_GAINS[place] for place in places], np.float32).T
    return np.asarray(gains / gains[0].sum() @ block)


def _frame_of(block: Array, rate: int) -> av.AudioFrame:
    """Turn (channels, n) into a mono or stereo frame for FFmpeg."""
    if len(block) > 2:
        block = as_stereo(block)
    layout = "mono" if len(block) == 1 else "stereo"
    frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block, np.float32), format="fltp", layout=layout)
    frame.sample_rate = rate
    return frame


def _write_lossless(path: Path, suffix: str, blocks: Iterable[Array], rate: int, shape: tuple[int, int]) -> None:
    import soundfile

    channels, length = shape
    format_name, subtype = _LOSSLESS[suffix]
    float_bytes = 4 * channels * length
    if format_name == "WAV" and float_bytes > LARGEST_WAV_BYTES:
        format_name = "RF64"  # WAV with sizes of 64 bits
    # By name, since on Windows libsndfile may not share Python's descriptors; elsewhere a name need not be UTF-8.
    name = str(path) if sys.platform == "win32" else os.fsencode(path)
    with soundfile.SoundFile(name, "w", rate, channels, subtype, format=format_name) as out:
        for block in blocks:
            try:
                out.write(block.T)
            except AssertionError:  # how soundfile reports a short write
                raise _not_written(suffix, _CUT_OFF) from None
        written = out.frames
    if not _ends_at(name, written):
        raise _not_written(suffix, _CUT_OFF)


def _ends_at(name: str | bytes, length: int) -> bool:
    """Read a file's last sample back. libsndfile reports no error in what it writes on closing: a FLAC's last frame."""
    import soundfile

    try:
        with soundfile.SoundFile(name) as file:
            file.seek(max(0, length - 1))
            return bool(file.frames == length and len(file.read(1)) == min(1, length))
    except soundfile.LibsndfileError:
        return False


def _write_lossy(path: Path, suffix: str, blocks: Iterable[Array], rate: int, channels: int) -> None:
    format_name, codec = _LOSSY[suffix]
    # Every codec takes 48 kHz, and all but Opus take 44.1 kHz. PyAV resamples what differs.
    encoded_rate = rate if rate == 44100 and codec != "libopus" else 48000
    layout = "mono" if channels == 1 else "stereo"
    # By name, since PyAV prints the errors of a Python file. It ignores those of the last flush, so leave none for it.
    with av.open(f"file:{path}", "w", format=format_name, container_options={"flush_packets": "1"}) as out:
        stream = out.add_stream(codec, rate=encoded_rate, layout=layout)
        assert isinstance(stream, av.AudioStream)
        stream.codec_context.bit_rate = _BIT_RATE * min(channels, 2)
        for block in blocks:
            out.mux(stream.encode(_frame_of(block, rate)))
        out.mux(stream.encode(None))  # flush the encoder
