"""Decode any audio file in blocks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import av
import numpy as np
import soxr
from av.container import InputContainer

from ..arrays import Array
from ..errors import BeyondEndError, SoundError
from .container import NOT_AUDIO, open_container

BLOCK_SAMPLES = 1 << 16
LOUDEST_SAMPLE = 1e5  # float files may hold 16-bit values; anything larger is damage
LOWEST_RATE = 1000
SEEK_RUN_UP = 1.0  # seconds that a codec gets to settle after a seek
OPPOSED_CORRELATION = -0.7  # below this, adding two channels would lose most of the sound
SHORTFALL_SECONDS = 1.0  # more than any codec's padding
CUT_OFF = "the file is cut off or damaged, and was indexed for what decodes"


def _promised_seconds(container: InputContainer) -> float:
    """Return the length that the header states, or 0 where FFmpeg only guesses it from the bit rate."""
    stream, kind = container.streams.audio[0], container.format.name
    # An MP3 that states its length states its encoder's delay as well.
    if kind in ("aac", "ac3", "eac3", "dts", "amr") or (kind == "mp3" and not stream.start_time):
        return 0
    return float((stream.duration or 0) * (stream.time_base or 0))


def _finite(samples: Array) -> Array:
    with np.errstate(all="ignore"):
        sound = samples @ samples < LOUDEST_SAMPLE**2  # one pass clears nearly every block
        return samples if sound else np.where(np.abs(samples) < LOUDEST_SAMPLE, samples, 0)


def _channels(frame: av.AudioFrame) -> list[Array]:
    """Return each channel (n,) float32, finite and with full scale at 1."""
    channels = frame.layout.nb_channels
    kind = np.dtype(av.audio.frame.format_dtypes[frame.format.name])
    if frame.format.is_planar and channels > 7:
        # PyAV miscounts planes from eight on, so have FFmpeg interleave them.
        return _channels(av.AudioResampler(frame.format.packed).resample(frame)[0])
    planes: Any = frame.planes
    if frame.format.is_planar:
        raw = [np.frombuffer(plane, kind, frame.samples) for plane in planes]
    else:
        raw = list(np.frombuffer(planes[0], kind, frame.samples * channels).reshape(-1, channels).T)
    if kind.kind == "f":
        return [np.ascontiguousarray(_finite(channel), np.float32) for channel in raw]
    scaled = [np.multiply(channel, 2.0 ** (1 - 8 * kind.itemsize), dtype=np.float32) for channel in raw]
    return [channel - 1 for channel in scaled] if kind.kind == "u" else scaled


def downmix(samples: Array | list[Array]) -> Array:
    """Average (channels, n) into (n,), turning over a channel that would cancel the first."""
    mono = first = samples[0]
    for other in samples[1:]:
        shared = float(first @ other)
        opposed = shared < 0 and shared < OPPOSED_CORRELATION * math.sqrt(float(first @ first) * float(other @ other))
        mono = mono - other if opposed else mono + other
    return np.asarray(mono * np.float32(1 / len(samples)))


@dataclass
class Decoder:
    """One pass over a file, or over its passage from `start` to `end` seconds.

    After the pass, `seconds` is the length that decoded and `warning` says what was damaged.
    Raises SoundError if nothing decodes, and OSError if the file cannot be read.
    """

    path: Path
    start: float = 0.0
    end: float | None = None
    seconds: float = field(default=0.0, init=False)
    warning: str | None = field(default=None, init=False)

    def blocks(self) -> Iterator[tuple[Array, int]]:
        """Yield (samples (channels, n) float32, rate). Both may change in mid-stream."""
        return ((np.stack(channels), rate) for channels, rate in self._channel_blocks())

    def _channel_blocks(self) -> Iterator[tuple[list[Array], int]]:
        with open_container(self.path) as container:
            promised = _promised_seconds(container)
            for position, frame in self._batches(container):
                if (rate := frame.sample_rate) < LOWEST_RATE:
                    continue
                first = max(0, round((self.start - position) * rate))
                last = frame.samples if self.end is None else min(frame.samples, round((self.end - position) * rate))
                if last <= 0:
                    break
                if first < last:
                    self.seconds += (last - first) / rate
                    yield [channel[first:last] for channel in _channels(frame)], rate
        if not self.seconds:
            raise (
                BeyondEndError("the passage lies beyond the end of the audio") if self.start else SoundError(NOT_AUDIO)
            )
        if self.end is None and self.start + self.seconds < promised - SHORTFALL_SECONDS:
            self.warning = CUT_OFF

    def mono(self, rate: int) -> Iterator[Array]:
        """Yield blocks (n,) float32, mixed to one channel and resampled to `rate`."""
        resampler, source_rate, nothing = None, 0, np.zeros(0, np.float32)
        for samples, block_rate in self._channel_blocks():
            if resampler is None or block_rate != source_rate:
                if resampler is not None:
                    yield resampler.resample_chunk(nothing, last=True)
                resampler, source_rate = soxr.ResampleStream(block_rate, rate, 1), block_rate
            yield resampler.resample_chunk(downmix(samples))
        if resampler is not None:
            yield resampler.resample_chunk(nothing, last=True)

    def _batches(self, container: InputContainer) -> Iterator[tuple[float, av.AudioFrame]]:
        """Join the codec's small frames into large ones, each with its start in seconds."""
        stream = container.streams.audio[0]
        origin = float((stream.start_time or 0) * (stream.time_base or 0))
        position = None if self._seek(container, origin) else 0.0
        queue = av.AudioFifo()
        for frame in self._frames(container):
            if position is None:
                position = frame.time - origin if frame.time is not None else self.start - SEEK_RUN_UP
            frame.pts = None
            try:
                queue.write(frame)
                if queue.samples < BLOCK_SAMPLES:
                    continue
                batch = queue.read()
            except ValueError:  # the rate or the channels changed
                batch, queue = queue.read(), av.AudioFifo()
                queue.write(frame)
            if batch is not None:
                yield position, batch
                position += batch.samples / batch.sample_rate
        if position is not None and (batch := queue.read()) is not None:
            yield position, batch

    def _seek(self, container: InputContainer, origin: float) -> bool:
        stream = container.streams.audio[0]
        if self.start <= SEEK_RUN_UP or not stream.time_base:
            return False
        try:
            container.seek(int((origin + self.start - SEEK_RUN_UP) / stream.time_base), stream=stream)
        except (av.FFmpegError, OverflowError):
            return False
        return True

    def _frames(self, container: InputContainer) -> Iterator[av.AudioFrame]:
        stream = container.streams.audio[0]
        stream.codec_context.thread_count = 1
        try:
            for packet in container.demux(stream):
                if packet.is_corrupt:
                    self.warning = CUT_OFF
                try:
                    frames = packet.decode()
                except av.FFmpegError:
                    self.warning = "parts of the file are damaged, and were skipped"
                    continue
                yield from frames
        except av.FFmpegError:
            self.warning = CUT_OFF


def read_mono(path: Path, rate: int, *, start: float = 0.0, end: float | None = None) -> Array:
    """Return a whole file or passage as (n,) float32 at `rate`. For short recordings."""
    return np.concatenate(list(Decoder(path, start, end).mono(rate)))
