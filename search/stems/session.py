"""One track's stems, from whichever separator was asked for, computed on first use and cached."""

from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path

from ...dsp import version
from ...dsp.arrays import Array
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
from .stem_file import GrowingStems, Stems
from .types import Split

CONTEXT_SECONDS = 3.0  # separated on each side of a passage, since every method is weaker at the ends of what it hears
_BYTES_PER_SAMPLE = 4  # float32
_HEADER_BYTES = 64  # more than a Recording's header takes


class StemSession(OpenTrack):
    """An open track with its `separator` and its stems.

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
        self._whole_stems: Stems | None = None

    @cached_property
    def separator(self) -> Separator:
        """Choosing it may take an alignment or a download."""
        return choice.separator_for(self, self.split)

    @property
    def input_files(self) -> list[StrPath | None]:
        """The user's files that the results are made from."""
        return [self.path, self.split.score, score_files.beside(self.row), *self.split.prints.values()]

    def open_stems(self) -> Stems:
        """Return the stems of the whole track. Unless they are cached, they are separated as they are needed."""
        if self._whole_stems is None:
            self._whole_stems = self._cached_stems(None) or self._new_stems(None)
        return self._whole_stems

    def stems_covering(self, passage: range) -> Stems:
        """Return the whole track's stems if they are open or cached, and else separate only the samples `passage`."""
        self._whole_stems = self._whole_stems or self._cached_stems(None)
        if self._whole_stems:
            return self._whole_stems
        context = round(CONTEXT_SECONDS * self.recording.rate)
        span = range(max(0, passage.start - context), min(passage.stop + context, self.recording.length))
        is_whole = len(span) == self.recording.length
        stems = self.open_stems() if is_whole else self._cached_stems(span) or self._new_stems(span)
        stems.split_until(span.stop)  # so that they are cached for another speed or balance
        return stems

    def _cache_key(self, span: range | None) -> str:
        maker = (version.SEPARATION_REVISION, *self.separator.maker)
        key = key_of("stems", maker, self.row.span, self.separator.stem_names, self.separator.cache_key)
        return key if span is None else key_of(key, span)

    def _cached_stems(self, span: range | None) -> Stems | None:
        file = self.cache.open(self._cache_key(span))
        if file is None:
            return None
        stems = Stems.cached(self.enter_context(file), len(self.separator.stem_names), span.start if span else 0)
        return self.enter_context(closing(stems))

    def _new_stems(self, span: range | None) -> Stems:
        key = self._cache_key(span)
        span = span or range(self.recording.length)
        stem_count = len(self.separator.stem_names)
        size = _BYTES_PER_SAMPLE * stem_count * self.recording.channels * len(span) + _HEADER_BYTES
        with suppress(OSError):  # so that stems are cached before anything is indexed; if it fails, they are not
            self.store.folder.mkdir(parents=True, exist_ok=True)
        entry = self.enter_context(closing(self.cache.begin(key, size)))
        stems = GrowingStems(entry, self._separated(span), stem_count, self.recording, span)
        return self.enter_context(closing(stems))

    def _separated(self, span: range) -> Generator[Array, None, None]:
        """Yield pieces (stems, channels, n)."""
        part_count = len(self.separator.parts)
        rate = self.recording.rate
        pieces = ((piece, rate) for piece in split_in_blocks(self.recording, self.separator, span))
        for piece, _ in self.with_progress("Separating", pieces, len(span) / rate):
            if len(piece) - 1 != part_count:  # or they would be cached under the wrong names
                raise ValueError(f"{type(self.separator).__name__} names {part_count} parts, and gave {len(piece) - 1}")
            yield piece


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
