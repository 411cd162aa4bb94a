"""Decode any audio file in blocks."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, islice, pairwise, repeat
from pathlib import Path
from typing import Any

import av
import numpy as np
import soxr
from av.container import InputContainer

from ..arrays import Array
from ..errors import BeyondEndError, SoundError
from .container import NOT_AUDIO, open_links

BLOCK_SAMPLES = 1 << 16
LOUDEST_SAMPLE = 1e5  # float files may hold 16-bit values; anything larger is damage
LOWEST_RATE = 1000  # hertz; frames at a lower rate are skipped
SEEK_RUN_UP = 1.0  # seconds that a codec gets to settle after a seek
OPPOSED_CORRELATION = -0.7  # below this, adding two channels would lose most of the sound
SHORTFALL_SECONDS = 1.0  # more than any codec's padding
CUT_OFF = "the file is cut off or damaged, and was indexed for what decodes"
DAMAGED = "parts of the file are damaged, and were skipped"
_JOINED_PACKETS = 32
_DOUBTED_FRAMES = 5  # after a seek; they last far less than SEEK_RUN_UP
# By the fields of a frame's header, from ISO/IEC 11172-3. 0 is free or forbidden.
_MP3_KILOBITS = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_MP3_RATES = (44100, 48000, 32000, 0)
_FORMATS_WITHOUT_LENGTH = ("aac", "ac3", "eac3", "dts", "amr")


def _stated_seconds(container: InputContainer) -> float:
    """Return the length that the header states, or 0 where FFmpeg only guesses it from the bit rate."""
    stream = container.streams.audio[0]
    format_name = container.format.name
    if format_name in _FORMATS_WITHOUT_LENGTH:
        return 0
    # An MP3 that states its length states its encoder's delay as well.
    if format_name == "mp3" and not stream.start_time:
        return 0
    return float((stream.duration or 0) * (stream.time_base or 0))


def _without_damage(samples: Array) -> Array:
    """Replace float samples (n,) that are NaN, infinite or beyond LOUDEST_SAMPLE with silence."""
    with np.errstate(all="ignore"):
        energy = samples @ samples
        if energy < LOUDEST_SAMPLE**2:  # one pass clears nearly every block
            return samples
        return np.where(np.abs(samples) < LOUDEST_SAMPLE, samples, 0)


def _channels(frame: av.AudioFrame) -> list[Array]:
    """Return each channel (n,) float32, finite and with full scale at 1."""
    channel_count = frame.layout.nb_channels
    dtype = np.dtype(av.audio.frame.format_dtypes[frame.format.name])
    if frame.format.is_planar and channel_count > 7:
        # PyAV miscounts planes from eight on, so have FFmpeg interleave them.
        interleaver = av.AudioResampler(frame.format.packed)
        return _channels(interleaver.resample(frame)[0])
    planes: Any = frame.planes
    if frame.format.is_planar:
        raw = [np.frombuffer(plane, dtype, frame.samples) for plane in planes]
    else:
        interleaved = np.frombuffer(planes[0], dtype, frame.samples * channel_count)
        raw = list(interleaved.reshape(-1, channel_count).T)
    if dtype.kind == "f":
        return [np.ascontiguousarray(_without_damage(channel), np.float32) for channel in raw]
    bits = 8 * dtype.itemsize
    scaled = [np.multiply(channel, 2.0 ** (1 - bits), dtype=np.float32) for channel in raw]
    if dtype.kind == "u":  # unsigned samples now run from 0 to 2
        return [channel - 1 for channel in scaled]
    return scaled


def _are_opposed(first: Array, other: Array) -> bool:
    """Tell whether the correlation of two channels is below OPPOSED_CORRELATION."""
    product = float(first @ other)
    if product < 0:  # which is rare, so the norms are seldom needed
        norms = math.sqrt(float(first @ first) * float(other @ other))
        return product < OPPOSED_CORRELATION * norms
    return False


def downmix(samples: Array | list[Array]) -> Array:
    """Average (channels, n) into (n,), inverting the polarity of a channel that would cancel the first."""
    first = samples[0]
    total = first
    for other in samples[1:]:
        total = total - other if _are_opposed(first, other) else total + other
    # A sum is a new array, which can be scaled in place.
    return np.asarray(np.multiply(total, np.float32(1 / len(samples)), out=None if total is first else total))


def flush(resampler: soxr.ResampleStream) -> Array:
    """End the stream of a mono resampler, and return the samples (n,) that it still holds."""
    return np.asarray(resampler.resample_chunk(np.zeros(0, np.float32), last=True))


def _joined(packets: Iterator[Any]) -> Iterator[tuple[Any, int]]:
    """Join the packets of an MP3, which then decodes a twentieth faster. Yield each with its number of frames, or 0.

    Those at the ends stay apart, since they say what to trim, and so do those near damage.
    """
    batch = list(islice(packets, _JOINED_PACKETS))
    is_first = True
    while batch:
        following = list(islice(packets, _JOINED_PACKETS))
        frames = [bytes(packet) for packet in batch]
        is_sound = all(len(frame) == _mp3_frame_size(frame[:3]) for frame in frames)
        if is_sound and not is_first and len(following) == _JOINED_PACKETS:
            yield av.Packet(b"".join(frames)), len(frames)
        else:
            yield from zip(batch, repeat(0))
        batch = following
        is_first = False


@lru_cache(1024)
def _mp3_frame_size(header: bytes) -> int:
    """Return the bytes of an MPEG-1 layer III frame, from the first three of them; for anything else, -1."""
    if len(header) < 3 or header[0] != 0xFF or header[1] | 1 != 0xFB:
        return -1
    bit_rate = _MP3_KILOBITS[header[2] >> 4]
    rate = _MP3_RATES[header[2] >> 2 & 3]
    padding = header[2] >> 1 & 1
    return 144_000 * bit_rate // rate + padding if bit_rate and rate else -1


def _from_rightly_dated(frames: Iterator[av.AudioFrame]) -> Iterator[av.AudioFrame]:
    """Skip to a frame that ends where the next begins. FFmpeg misdates the first short Vorbis frame after long ones."""
    first_frames = list(islice(frames, _DOUBTED_FRAMES))
    for number, (frame, following) in enumerate(pairwise(first_frames)):
        if frame.pts is not None and frame.pts + frame.samples == following.pts:
            return chain(first_frames[number:], frames)
    return chain(first_frames, frames)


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

    def mono(self, rate: int) -> Iterator[Array]:
        """Yield blocks (n,) float32, mixed to one channel and resampled to `rate`."""
        resampler = None
        source_rate = 0
        for channels, block_rate in self._channel_blocks():
            if resampler is None or block_rate != source_rate:
                if resampler is not None:
                    yield flush(resampler)
                resampler = soxr.ResampleStream(block_rate, rate, 1)
                source_rate = block_rate
            yield resampler.resample_chunk(downmix(channels))
        if resampler is not None:
            yield flush(resampler)

    def _channel_blocks(self) -> Iterator[tuple[list[Array], int]]:
        """Yield (channels, rate), cut to the passage."""
        stated_seconds = 0.0
        with open_links(self.path) as links:
            link_start = 0.0
            for container, _, is_only in links:
                stated_seconds = link_start + _stated_seconds(container)
                if not is_only and link_start < stated_seconds < self.start:
                    link_start = stated_seconds
                    continue
                link_start = yield from self._link_blocks(container, link_start)
                if self.end is not None and link_start >= self.end:
                    break
        if not self.seconds:
            if self.start:
                raise BeyondEndError("the passage lies beyond the end of the audio")
            raise SoundError(NOT_AUDIO)
        if self.end is None and self.start + self.seconds < stated_seconds - SHORTFALL_SECONDS:
            self.warning = CUT_OFF

    def _link_blocks(self, container: InputContainer, start: float) -> Generator[tuple[list[Array], int], None, float]:
        """Yield the passage's part of a link that begins `start` seconds into the file. Return the time reached."""
        reached = start
        for position, batch in self._batches(container, start):
            rate = batch.sample_rate
            reached = position + batch.samples / rate
            if rate < LOWEST_RATE:
                continue
            first = max(0, round((self.start - position) * rate))
            last = batch.samples
            if self.end is not None:
                last = min(last, round((self.end - position) * rate))
            if last <= 0:
                break
            if first < last:
                self.seconds += (last - first) / rate
                yield [channel[first:last] for channel in _channels(batch)], rate
        return reached

    def _batches(self, container: InputContainer, link_start: float) -> Iterator[tuple[float, av.AudioFrame]]:
        """Join the codec's small frames into large ones, each with its start in seconds into the file."""
        stream = container.streams.audio[0]
        origin = float((stream.start_time or 0) * (stream.time_base or 0)) - link_start
        is_far = self.start > link_start + SEEK_RUN_UP
        # After a seek, only the first frame can tell where it landed.
        position = None if is_far and self._seek(container, origin) else link_start
        queue = av.AudioFifo()
        frames = self._frames(container)
        if position is None and (container.format.name, stream.codec_context.name) == ("ogg", "vorbis"):
            frames = _from_rightly_dated(frames)
        for frame in frames:
            if position is None:
                position = frame.time - origin if frame.time is not None else self.start - SEEK_RUN_UP
            frame.pts = None  # the queue would refuse a gap in the timestamps
            try:
                queue.write(frame)
                if queue.samples < BLOCK_SAMPLES:
                    continue
                batch = queue.read()
            except ValueError:  # the rate or the channels changed
                batch = queue.read()
                queue = av.AudioFifo()
                queue.write(frame)
            if batch is not None:
                yield position, batch
                position += batch.samples / batch.sample_rate
        if position is not None:
            batch = queue.read()
            if batch is not None:
                yield position, batch

    def _seek(self, container: InputContainer, origin: float) -> bool:
        """Try to skip to a little before `start`, and tell whether that was done. `origin` is the stream's time 0."""
        stream = container.streams.audio[0]
        if not stream.time_base:
            return False
        target_seconds = origin + self.start - SEEK_RUN_UP
        try:
            container.seek(int(target_seconds / stream.time_base), stream=stream)
        except (av.FFmpegError, OverflowError):
            return False
        return True

    def _frames(self, container: InputContainer) -> Iterator[av.AudioFrame]:
        """Yield the frames that decode, and set `warning` if some do not."""
        stream = container.streams.audio[0]
        stream.codec_context.thread_count = 1
        decode = stream.codec_context.decode
        packets = container.demux(stream)
        try:
            for packet, frame_count in _joined(packets) if container.format.name == "mp3" else zip(packets, repeat(0)):
                if packet.is_corrupt:
                    self.warning = CUT_OFF
                try:
                    frames = decode(packet)
                except av.FFmpegError:
                    self.warning = DAMAGED
                    continue
                if len(frames) < frame_count:
                    self.warning = DAMAGED
                yield from frames
        except av.FFmpegError:
            self.warning = CUT_OFF


def read_mono(path: Path, rate: int, *, start: float = 0.0, end: float | None = None) -> Array:
    """Return a whole file or passage as (n,) float32 at `rate`. For short recordings."""
    return np.concatenate(list(Decoder(path, start, end).mono(rate)))
