"""One track's stems, from whichever separator was asked for, computed on first use and cached."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from ...dsp import version
from ...dsp.arrays import Array
from ...dsp.audio.sample_file import Recording
from ...dsp.separation.blocks import split_in_blocks
from ...indexer.progress import Observer
from ...store.cache import key_of
from ...store.database import Store
from ...store.query import TrackRow
from ..arguments import StrPath
from ..connection import open_store
from ..tracks import lookup
from . import choice, score_files, separators
from .open_track import OpenTrack
from .separator import Separator
from .types import Split

_BYTES_PER_SAMPLE = 4  # float32
_HEADER_BYTES = 64  # more than a Recording's header takes


class StemSession(OpenTrack):
    """An open track with its `separator` and its `stems`.

    Nothing is read before it is needed, so that a wrong name is refused at once.
    """

    def __init__(
        self,
        store: Store,
        row: TrackRow,
        split: Split,
        observer: Observer | None,
        uploaded_score: score_files.ScoreFile | None = None,
    ) -> None:
        separators.choose(split, has_uploaded_score=uploaded_score is not None)  # refuses options that clash
        super().__init__(store, row, observer, uploaded_score)
        self.split = split

    @cached_property
    def separator(self) -> Separator:
        """Choosing it may take an alignment or a download."""
        return choice.separator_for(self, self.split)

    @property
    def input_files(self) -> list[StrPath | None]:
        """The user's files that the results are made from."""
        return [self.path, self.split.score, score_files.beside(self.row), *self.split.prints.values()]

    @cached_property
    def stems(self) -> Recording:
        """All stems in one file: the channels of each of the separator's `stem_names` in turn."""
        maker = (version.SEPARATION_REVISION, *self.separator.maker)
        key = key_of("stems", maker, self.row.span, self.separator.stem_names, self.separator.cache_key)
        file = self.cache.open(key)
        if file is None:
            file = self._separate_into_cache(key)
        return Recording.open(self.enter_context(file))

    def _separated_blocks(self) -> Iterator[tuple[Array, int]]:
        """Yield (samples (stems * channels, n), rate)."""
        part_count = len(self.separator.parts)
        for block in split_in_blocks(self.recording, self.separator):
            if len(block) - 1 != part_count:  # or they would be cached under the wrong names
                raise ValueError(f"{type(self.separator).__name__} names {part_count} parts, and gave {len(block) - 1}")
            yield block.reshape(-1, block.shape[-1]), self.recording.rate

    def _separate_into_cache(self, key: str) -> BinaryIO:
        stem_count = len(self.separator.stem_names)
        size = _BYTES_PER_SAMPLE * stem_count * self.recording.channels * self.recording.length + _HEADER_BYTES
        blocks = self.with_progress("Separating", self._separated_blocks())
        with suppress(OSError):  # so that stems are cached before anything is indexed; if it fails, they are not
            self.store.folder.mkdir(parents=True, exist_ok=True)
        return self.cache.add(key, size, lambda file: Recording.write(file, blocks))

    def stem_blocks(self) -> Iterator[Array]:
        """Yield (stems, channels, n)."""
        stem_count = len(self.separator.stem_names)
        return (block.reshape(stem_count, -1, block.shape[1]) for block in self.stems.blocks())


@contextmanager
def open_session(
    folder: Path,
    track: lookup.TrackRef,
    split: Split | None,
    observer: Observer | None,
    *,
    on_choice: lookup.OnChoice = None,
    uploaded_score: score_files.ScoreFile | None = None,
) -> Iterator[StemSession]:
    """Open a track of the library in `folder`. Errors of the lower layers in the block become TimbrelError."""
    with open_store(folder) as store:
        row = lookup.resolve(store, track, on_choice)
        with StemSession(store, row, split or Split(), observer, uploaded_score) as session:
            yield session
