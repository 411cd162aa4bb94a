"""One track's recording, aligned score and stems, each computed on first use and cached."""

import contextlib
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import BinaryIO, get_args

import numpy as np

from ...dsp import version
from ...dsp.alignment import align, features
from ...dsp.arrays import Array
from ...dsp.audio.decode import Decoder
from ...dsp.audio.sample_file import Recording
from ...dsp.scores.model import RESIDUAL, Score
from ...dsp.scores.reading import read_score
from ...dsp.separation import pipeline
from ...dsp.separation.prints import Print, print_for
from ...indexer.progress import Observer, ProgressCounter
from ...indexer.scanning.crawl import is_unchanged
from ...store.cache import Cache, key_of
from ...store.database import Store
from ...store.query import TrackRow
from ...store.text import fold
from ..arguments import StrPath
from ..errors import ScoreMismatchError, TimbrelError, errors_naming
from ..outputs import protection
from ..tracks import lookup
from . import linking, score_files
from .summary import summary
from .types import Method, Split

MOST_SOURCES = 8

_BYTES_PER_SAMPLE = 4  # float32
_HEADER_BYTES = 64  # more than a Recording's header takes


def _check(split: Split) -> None:
    methods = get_args(Method)
    if split.method not in methods:
        raise TimbrelError(f'no method is called "{split.method}"; choose from {", ".join(methods)}')
    if split.sources is not None:
        if split.score or split.movement is not None or split.prints or split.method == "energy-split":
            raise TimbrelError("--sources is for the ase method with no score; leave out one or the other")
        if not 2 <= split.sources <= MOST_SOURCES:
            raise TimbrelError(f"the number of sources lies between 2 and {MOST_SOURCES}; correct it")


class StemSession(contextlib.ExitStack):
    """The steps from a track to its stems, as properties: `score` and `recording`, `alignment`, `separator`, `stems`.

    Nothing is read before it is needed, so that a wrong name is refused at once. Leaving the session closes its files.
    """

    def __init__(
        self,
        store: Store,
        row: TrackRow,
        split: Split,
        observer: Observer | None,
        score: score_files.ScoreFile | None = None,
    ) -> None:
        """A `score` that is already in memory takes the place of the one that `split` names."""
        super().__init__()
        _check(split)
        row = lookup.playable_copy(store, row)
        self.path = lookup.existing_path(row)
        if not is_unchanged(row.path, row.stamp):
            # The cache is keyed by the audio, so describe the file as it is now.
            current = lookup.resolve(store, self.path)
            if current.span.digest != row.span.digest:
                row = current
        self.store = store
        self.row = row
        self.split = split
        self.observer = observer
        self.cache = Cache(store)
        self._loaded_score = score
        self._link_notice = ""

    @property
    def sources(self) -> list[StrPath | None]:
        """The user's files that the results are made from."""
        return [self.path, self.split.score, score_files.beside(self.row), *self.split.prints.values()]

    @cached_property
    def _score_file(self) -> score_files.ScoreFile:
        return self._loaded_score or score_files.score_for(self.store, self.row, self.split.score)

    @cached_property
    def score(self) -> Score:
        """The score, or the movement of it that was asked for."""
        with errors_naming(self._score_file.name):
            whole = read_score(self._score_file.data)
            return whole if self.split.movement is None else whole.only_movement(self.split.movement)

    @cached_property
    def names(self) -> list[str]:
        """The parts, and last the residual."""
        if self.split.sources:
            parts = [f"source {number + 1}" for number in range(self.split.sources)]
        else:
            parts = [part.name for part in self.score.parts]
        return [*parts, RESIDUAL]

    def part_number(self, name: str) -> int:
        """Find a name in `names`: exactly, or else without regard to case and accents."""
        wanted = name.strip()
        if wanted in self.names:
            return self.names.index(wanted)
        folded_names = [fold(each) for each in self.names]
        if fold(wanted) in folded_names:
            return folded_names.index(fold(wanted))
        raise TimbrelError(f'no part is called "{name}"; the parts are {", ".join(self.names)}')

    def scratch_file(self) -> BinaryIO:
        """Open a temporary file that lasts as long as the session."""
        return self.enter_context(self.cache.scratch())

    def with_progress(self, stage: str, blocks: Iterable[tuple[Array, int]]) -> Iterator[tuple[Array, int]]:
        """Pass on (samples, rate), telling the observer how much of the track has gone by."""
        counter = ProgressCounter(self.observer, stage, weight=self.row.duration)
        for samples, rate in blocks:
            yield samples, rate
            counter.advance(0, samples.shape[-1] / rate)

    @cached_property
    def recording(self) -> Recording:
        """The track, decoded into a scratch file."""
        protection.remember_digests(self.store, [self.row.span.digest])
        blocks = Decoder(self.path, self.row.span.start, self.row.span.end).blocks()
        with errors_naming(self.path):
            return Recording.write(self.scratch_file(), self.with_progress("Reading", blocks))

    @cached_property
    def alignment(self) -> align.AlignedScore:
        """The score, aligned with the recording. Raises for a score of another piece, before anything is written."""
        contents = (self.score.parts, self.score.notes.tobytes(), self.score.bars, self.score.movement_starts)
        key = key_of("alignment", version.alignment_version(), self.row.span, *contents)
        cached = self._cached_alignment(key)
        found = cached or self._align()
        is_mismatch = found.confidence < align.LEAST_CONFIDENCE
        if is_mismatch and not self.split.force:
            raise ScoreMismatchError(
                f"{self._score_file.name} does not seem to be the score of this recording (confidence "
                f"{found.confidence:.2f}, below {align.LEAST_CONFIDENCE}); "
                "check the piece, or add --force"
            )
        self._link_notice = linking.remember_score(
            self.store.folder, self.row.span, self._score_file, self._samples, is_forced=is_mismatch
        )
        if cached is None:
            self._cache_alignment(key, found)
        return found

    @property
    def written_notes(self) -> Array:
        """The notes of `alignment.performed`, as the score has them."""
        return np.asarray(self.score.notes[self.alignment.note_numbers])

    @property
    def summary(self) -> str:
        """What the recording plays of the score, and what became of another linked score; empty with no score."""
        if self.split.sources:
            return ""
        played = summary(self.score, self.alignment, self.row.duration)
        return f"{played}; {self._link_notice}" if self._link_notice else played

    def _samples(self) -> Array:
        return self.recording.mono(features.RATE)

    def _align(self) -> align.AlignedScore:
        samples = self._samples()
        counter = ProgressCounter(self.observer, "Following the score", weight=1)
        least = 0 if self.split.force else align.LEAST_CONFIDENCE
        with errors_naming(self.path):
            return align.align(samples, self.score, lambda share: counter.advance(0, share), least_confidence=least)

    def _cache_alignment(self, key: str, found: align.AlignedScore) -> None:
        data = found.to_json()
        cached_file = self.cache.add(key, len(data), lambda file: file.write(data.encode()))
        cached_file.close()

    def _cached_alignment(self, key: str) -> align.AlignedScore | None:
        file = self.cache.open(key)
        if file is None:
            return None
        with file:
            return align.AlignedScore.from_json(file.read(), self.score)

    @cached_property
    def _print_paths(self) -> dict[int, StrPath]:
        """The user's print files, by part number."""
        return {self.part_number(name): path for name, path in self.split.prints.items()}

    @cached_property
    def _own_prints(self) -> dict[int, bytes]:
        return {number: score_files.read_limited(path) for number, path in self._print_paths.items()}

    @cached_property
    def separator(self) -> pipeline.Separator:
        prints = [print_for(part) for part in self.score.parts]
        for number, data in self._own_prints.items():
            with errors_naming(self._print_paths[number]):
                own = Print.from_bytes(data)
            if number < len(prints):
                prints[number] = own
            else:  # given for the residual
                prints.append(own)
        return pipeline.Separator(self.recording, self.alignment.performed, prints, self.split.method)

    @cached_property
    def stems(self) -> Recording:
        """All stems in one file: the channels of each of `names` in turn."""
        key = self._stems_key()
        file = self.cache.open(key)
        if file is None:
            file = self._separate_into_cache(key)
        return Recording.open(self.enter_context(file))

    def _stems_key(self) -> str:
        """Return a cache key that covers everything on which the stems depend."""
        settings: object
        if self.split.sources:
            settings = self.split.sources
        else:
            settings = (self.split.method, self._own_prints, self.score.parts, self.alignment.performed.notes.tobytes())
        return key_of("stems", version.separation_version(), self.row.span, settings)

    def _separate_into_cache(self, key: str) -> BinaryIO:
        recording = self.recording
        sources = self.split.sources
        blocks = pipeline.separate_blind(recording, sources) if sources else self.separator.parts()
        # From (names, channels, n) to (names * channels, n).
        flattened = ((block.reshape(-1, block.shape[-1]), recording.rate) for block in blocks)
        size = _BYTES_PER_SAMPLE * len(self.names) * recording.channels * recording.length + _HEADER_BYTES
        return self.cache.add(
            key, size, lambda file: Recording.write(file, self.with_progress("Separating", flattened))
        )

    def stem_blocks(self) -> Iterator[Array]:
        """Yield (names, channels, n)."""
        return (block.reshape(len(self.names), -1, block.shape[1]) for block in self.stems.blocks())
