"""A track that is being aligned or split: its sound, and the files and progress of that work."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import BinaryIO

from ...dsp.arrays import Array
from ...dsp.audio.decode import Decoder
from ...dsp.audio.output_tags import OutputTags
from ...dsp.audio.sample_file import Recording
from ...indexer.progress import Observer, ProgressCounter
from ...indexer.scanning.crawl import is_unchanged
from ...store.cache import Cache
from ...store.database import Store
from ...store.query import TrackRow
from ..errors import errors_naming
from ..outputs import protection
from ..outputs.kept_tags import kept_tags
from ..tracks import lookup
from .score_files import ScoreFile


class OpenTrack(contextlib.ExitStack):
    """The track is decoded when `recording` is first used. Leaving the context closes its files."""

    def __init__(
        self, store: Store, row: TrackRow, observer: Observer | None, uploaded_score: ScoreFile | None
    ) -> None:
        """An `uploaded_score` is already in memory, and takes the place of one that is named by its path."""
        super().__init__()
        row = lookup.playable_copy(store, row)
        self.path = lookup.existing_path(row)
        if not is_unchanged(row.path, row.stamp):
            # The cache is keyed by the audio, so describe the file as it is now.
            current = lookup.resolve(store, self.path)
            if current.span.digest != row.span.digest:
                row = current
            elif not row.cue_number:
                row = row._replace(tags=current.tags)
        self.store = store
        self.row = row
        self.observer = observer
        self.uploaded_score = uploaded_score
        self.cache = Cache(store)

    def scratch_file(self) -> BinaryIO:
        """Open a temporary file that lasts until the track is closed."""
        return self.enter_context(self.cache.scratch())

    def with_progress(
        self, stage: str, blocks: Iterable[tuple[Array, int]], seconds: float | None = None
    ) -> Iterator[tuple[Array, int]]:
        """Pass on (samples, rate), telling the observer how much of `seconds`, or of the track, has gone by."""
        counter = ProgressCounter(self.observer, stage, weight=seconds or self.row.duration)
        for samples, rate in blocks:
            yield samples, rate
            counter.advance(0, samples.shape[-1] / rate)

    @cached_property
    def recording(self) -> Recording:
        """The track, decoded into a scratch file."""
        with errors_naming(self.path):
            return self.decode(self.scratch_file(), 0.0, None)

    def decode(self, file: BinaryIO, start: float, end: float | None) -> Recording:
        """Decode from `start` to `end` seconds into the track, or to its end, into an empty file. Raises SoundError."""
        protection.remember_digests(self.store, [self.row.span.digest])
        span = self.row.span
        end_in_file = span.end if end is None else min(span.start + end, span.end or math.inf)
        blocks = Decoder(self.path, span.start + start, end_in_file).blocks()
        return Recording.write(file, self.with_progress("Reading", blocks, (end or self.row.duration) - start))

    @cached_property
    def tags(self) -> OutputTags:
        """What its stems and remixes keep."""
        return kept_tags(self.row)
