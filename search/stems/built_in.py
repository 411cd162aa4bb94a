"""Split a track into voice, drums and bass with the shipped network, which needs no score."""

from collections.abc import Iterable

from ...dsp import version
from ...dsp.arrays import Array
from ...dsp.separation.band_features import STEMS
from ...dsp.separation.band_split import BandSplitter
from .separator import Separator


class BuiltInSeparator(Separator):
    @property
    def parts(self) -> list[str]:
        return list(STEMS[:-1])

    @property
    def cache_key(self) -> object:
        return version.band_split_version()

    @property
    def summary(self) -> str:
        return "split with no score, by the built-in model"

    @property
    def block_seconds(self) -> float:
        return BandSplitter(self.track.recording).block_seconds

    def separate(self, start: int, stop: int) -> Iterable[Array]:
        return BandSplitter(self.track.recording).separate(start, stop)
