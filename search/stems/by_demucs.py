"""Split a track with no score, by a Demucs model."""

import math
from collections.abc import Iterable
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from ...dsp.arrays import Array
from ...dsp.errors import SoundError
from ...dsp.scores.model import RESIDUAL
from ...dsp.separation import demucs_model
from ...indexer.errors import describe
from ...indexer.progress import ProgressCounter
from ...indexer.workers.on_demand import OnDemandWorker
from ..errors import TimbrelError, UnreadableFileError
from . import demucs_files
from .open_track import OpenTrack
from .separator import BAND_PARTS, Separator
from .separators import DEMUCS_REPOSITORIES
from .types import Split

BLOCK_SECONDS = 16.0  # with its overlap, a block then nearly fills three of HT Demucs's windows
_OUR_NAMES = {"vocals": "voice", "other": RESIDUAL}


class DemucsSeparator(Separator):
    """The constructor downloads and loads `split.model`, since only the model knows its parts."""

    def __init__(self, track: OpenTrack, split: Split) -> None:
        super().__init__(track, split)
        assert split.model
        if isinstance(split.model, str) and split.model in DEMUCS_REPOSITORIES:
            self.name = f"the Demucs model {split.model}"
            self._bag = demucs_files.from_hub(split.model, partial(self.tell, "Downloading the model"))
        else:
            path = Path(split.model).absolute()
            self.name = f"the Demucs model {path.name}"
            self._bag = demucs_files.on_disk(path)
        self._worker = OnDemandWorker()
        track.callback(self._worker.close)
        self._traits = self._inspect()
        self._device = self._traits.device

    def _inspect(self) -> demucs_model.Traits:
        ProgressCounter(self.track.observer, "Loading the model")
        try:
            return self._worker.call(demucs_model.inspect, self._bag)
        except SoundError as error:
            raise UnreadableFileError(str(error)) from error
        except Exception as error:  # a broken PyTorch raises anything, or kills the worker
            raise TimbrelError(f"Demucs could not start ({describe(error)}); install its extra again") from error

    @cached_property
    def _source_numbers(self) -> dict[str, int]:
        """The place of each part among the model's sources, in the order of the built-in model's parts."""
        numbers = {_OUR_NAMES.get(source, source): number for number, source in enumerate(self._traits.sources)}
        order = dict.fromkeys([*BAND_PARTS, *numbers])
        return {part: numbers[part] for part in order if part in numbers and part != RESIDUAL}

    @property
    def parts(self) -> list[str]:
        return list(self._source_numbers)

    @property
    def cache_key(self) -> object:
        return self._traits.identity

    @property
    def block_seconds(self) -> float:
        return BLOCK_SECONDS

    @property
    def summary(self) -> str:
        return f"split with no score, by {self.name}"

    @cached_property
    def _level(self) -> float:
        """The root mean square of the whole recording, so that all blocks are scaled alike."""
        recording = self.track.recording
        energy = sum(float(np.square(block, dtype=np.float64).sum()) for block in recording.blocks())
        return math.sqrt(energy / (recording.length * recording.channels))

    def separate(self, start: int, stop: int) -> Iterable[Array]:
        sources = self._sources(self.track.recording.read(start, stop))
        return [sources[number] for number in self._source_numbers.values()]

    def _sources(self, samples: Array) -> Array:
        arguments = (self._bag, samples, self.track.recording.rate, self._level, self._device)
        try:
            return self._worker.call(demucs_model.split, *arguments)
        except Exception as error:  # most often a lack of memory, under one of many names
            if self._device == "cpu":
                raise TimbrelError(
                    f'Demucs failed ({describe(error)}); close other programs, or give `model="built-in"`'
                ) from error
            self.tell("Separating", f"Demucs failed on the GPU ({describe(error)}); going on without it")
        self._worker.close()  # part of the model may be stuck on the GPU
        self._device = "cpu"
        return self._sources(samples)
