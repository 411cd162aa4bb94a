"""Split a stereo track with no score, by where its sources are between the two channels."""

from collections.abc import Iterable
from functools import cached_property

from ...dsp import version
from ...dsp.arrays import Array
from ...dsp.separation.pipeline import PositionSplitter
from ..errors import ArgumentError
from .open_track import OpenTrack
from .separator import Separator
from .types import Split

MOST_SOURCES = 8


class PositionSeparator(Separator):
    def __init__(self, track: OpenTrack, split: Split) -> None:
        super().__init__(track, split)
        if split.sources is None or split.sources not in range(2, MOST_SOURCES + 1):
            raise ArgumentError(f"the number of sources lies between 2 and {MOST_SOURCES}; correct it")
        self._source_count = split.sources

    @property
    def parts(self) -> list[str]:
        return [f"source {number + 1}" for number in range(self._source_count)]

    @property
    def cache_key(self) -> object:
        return (version.separation_version(), self._source_count)

    @cached_property
    def _splitter(self) -> PositionSplitter:
        return PositionSplitter(self.track.recording, self._source_count)

    @property
    def block_seconds(self) -> float:
        return self._splitter.block_seconds

    def separate(self, start: int, stop: int) -> Iterable[Array]:
        return self._splitter.separate(start, stop)
