"""Save passages of tracks as audio files."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import soxr

from ...dsp.arrays import Array
from ...dsp.audio.decode import Decoder
from ...dsp.audio.encode import as_stereo, check_suffix, write_sound
from ...dsp.audio.output_tags import OutputTags
from ...indexer.progress import Observer, ProgressCounter
from ...store.database import Store
from ..arguments import StrPath
from ..errors import errors_naming
from ..track import Track
from ..tracks import lookup
from .kept_tags import kept_tags
from .writing import Outputs, file_names


def _name(track: Track) -> str:
    minutes, seconds = divmod(int(track.played[0]), 60)
    return f"{track.label[:50]} {minutes}m{seconds:02}s"


def _in_one_format(blocks: Iterator[tuple[Array, int]], channels: int, rate: int) -> Iterator[Array]:
    """Give blocks (channels, n) the rate and the channels of the first. A chained Ogg file changes them."""
    for block, block_rate in blocks:
        if len(block) != channels:
            mono = block.mean(axis=0, keepdims=True)
            block = as_stereo(block) if channels == 2 else np.repeat(mono, channels, axis=0)
        yield block if block_rate == rate else soxr.resample(block.T, block_rate, rate).T


def _write(recording: Path, start: float, end: float, partial: Path, suffix: str, tags: OutputTags) -> None:
    with errors_naming(recording):
        blocks = Decoder(recording, start, end).blocks()
        first, rate = next(blocks)
        shape = (len(first), round((end - start) * rate))
        write_sound(partial, suffix, chain([first], _in_one_format(blocks, len(first), rate)), rate, shape, tags)


def save(
    store: Store, tracks: Sequence[Track], out: StrPath, suffix: str, *, overwrite: bool, observer: Observer | None
) -> list[Path]:
    """Write each track's passage into the folder `out`. Every name is checked before the first is written."""
    check_suffix(suffix)
    rows = [lookup.playable_copy(store, lookup.resolve(store, track)) for track in tracks]
    inputs = [lookup.existing_path(row) for row in rows]
    names = file_names([_name(track) for track in reversed(tracks)], suffix)[::-1]  # the first keeps its plain name
    outputs = [
        Outputs(store, [Path(out, name)], overwrite=overwrite, inputs=[recording])
        for name, recording in zip(names, inputs)
    ]
    counter = ProgressCounter(observer, "Writing", len(outputs))
    for track, row, recording, output in zip(tracks, rows, inputs, outputs):
        start, end = track.played
        with output.writing() as (partial,):
            _write(recording, row.span.start + start, row.span.start + end, partial, suffix, kept_tags(row))
        counter.advance()
    return [output.targets[0] for output in outputs]
