"""One track on the bench: its recording, its aligned score and its stems, each worked out once and cached."""

import contextlib
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import get_args

import numpy as np

from ...dsp import version
from ...dsp.alignment import align, features
from ...dsp.arrays import Array
from ...dsp.audio.decode import Decoder
from ...dsp.audio.sample_file import Recording
from ...dsp.scores.model import NOTE, RESIDUAL, Score
from ...dsp.scores.reading import read_score
from ...dsp.separation import pipeline
from ...dsp.separation.prints import Print, print_for
from ...indexer.crawl import is_unchanged
from ...indexer.progress import Observer, ProgressCounter
from ...store.cache import Cache, key_of
from ...store.database import Store
from ...store.errors import StoreError
from ...store.query import TrackRow
from ...store.tables import known_files, scores
from ...store.text import fold
from ..arguments import StrPath
from ..errors import ScoreMismatchError, TimbrelError, errors_naming
from ..outputs import protection
from ..tracks import lookup
from . import score_files
from .types import Method, Split

MOST_SOURCES = 8


class StemSession(contextlib.ExitStack):
    """Nothing is read before it is needed, so that a wrong name is refused at once."""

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
        self._given = score
        if split.method not in get_args(Method):
            raise TimbrelError(f'no method is called "{split.method}"; choose from {", ".join(get_args(Method))}')
        if split.sources is not None:
            if split.score or split.prints or split.method == "energy-split":
                raise TimbrelError("--sources is for the ase method with no score; leave out one or the other")
            if not 2 <= split.sources <= MOST_SOURCES:
                raise TimbrelError(f"the number of sources lies between 2 and {MOST_SOURCES}; correct it")
        self.path = lookup.existing_path(row)
        if (
            not is_unchanged(row.path, row.stamp)
            and (current := lookup.resolve(store, self.path)).span.digest != row.span.digest
        ):
            row = current
        self.store, self.row, self.split, self.observer, self.cache = store, row, split, observer, Cache(store)

    @property
    def sources(self) -> list[StrPath | None]:
        """The user's files that the results are made from."""
        return [self.path, self.split.score, score_files.beside(self.row), *self.split.prints.values()]

    @cached_property
    def _score_file(self) -> score_files.ScoreFile:
        return self._given or score_files.score_for(self.store, self.row, self.split.score)

    @cached_property
    def score(self) -> Score:
        with errors_naming(self._score_file.name):
            return read_score(self._score_file.data)

    @cached_property
    def names(self) -> list[str]:
        """The parts, and last the residual."""
        if self.split.sources:
            return [*(f"source {number + 1}" for number in range(self.split.sources)), RESIDUAL]
        return [*(part.name for part in self.score.parts), RESIDUAL]

    def part_number(self, name: str) -> int:
        for spell in (str, fold):
            if spell(name.strip()) in (spelt := list(map(spell, self.names))):
                return spelt.index(spell(name.strip()))
        raise TimbrelError(f'no part is called "{name}"; the parts are {", ".join(self.names)}')

    def metered(self, stage: str, blocks: Iterable[tuple[Array, int]]) -> Iterator[tuple[Array, int]]:
        counter = ProgressCounter(self.observer, stage, weight=self.row.duration)
        for samples, rate in blocks:
            yield samples, rate
            counter.advance(0, samples.shape[-1] / rate)

    @cached_property
    def recording(self) -> Recording:
        protection.remember_digests(self.store, [self.row.span.digest])
        blocks = Decoder(self.path, self.row.span.start, self.row.span.end).blocks()
        with errors_naming(self.path):
            return Recording.write(self.enter_context(self.cache.scratch()), self.metered("Reading", blocks))

    @cached_property
    def alignment(self) -> align.Alignment:
        """Raises for a score of another piece, before anything is written."""
        key = key_of(
            "alignment", version.alignment_version(), self.row.span, self.score.parts, self.score.notes.tobytes()
        )
        cached = self._cached_alignment(key)
        if cached is None:
            samples = self.recording.mono(features.RATE)
            counter = ProgressCounter(self.observer, "Following the score", weight=1)
            least = 0 if self.split.force else align.LEAST_CONFIDENCE
            with errors_naming(self.path):
                found = align.align(
                    samples, self.score, lambda share: counter.advance(0, share), least_confidence=least
                )
        else:
            found = cached
        if found.confidence < align.LEAST_CONFIDENCE and not self.split.force:
            raise ScoreMismatchError(
                f"{self._score_file.name} does not seem to be the score of this recording (confidence "
                f"{found.confidence:.2f}, below {align.LEAST_CONFIDENCE}); "
                "check the piece and its repeats, or add --force"
            )
        self._link()
        if cached is None:
            data = json.dumps([found.performed.notes.tolist(), found.confidence, found.transposition, found.tuning])
            self.cache.add(key, len(data), lambda file: file.write(data.encode())).close()
        return found

    def _cached_alignment(self, key: str) -> align.Alignment | None:
        if file := self.cache.open(key):
            with file:
                notes, *facts = json.load(file)
                return align.Alignment(replace(self.score, notes=np.array(list(map(tuple, notes)), NOTE)), *facts)
        return None

    def _link(self) -> None:
        """A library that cannot be written does not stop the work."""
        with (
            contextlib.suppress(sqlite3.OperationalError, StoreError),
            contextlib.closing(Store(self.store.folder, create=True)) as store,
        ):
            # They stay protected when the link is undone, or goes to another score.
            known_files.add_inputs(store, [self.row.span.digest, known_files.score_digest(self._score_file.data)])
            if self._score_file.given:
                scores.link(
                    store, self.row.span, scores.LinkedScore(os.fsencode(self._score_file.name), self._score_file.data)
                )

    @cached_property
    def _own_prints(self) -> dict[int, bytes]:
        return {self.part_number(name): score_files.read_limited(path) for name, path in self.split.prints.items()}

    @cached_property
    def separator(self) -> pipeline.Separator:
        prints = [print_for(part) for part in self.score.parts]
        for (number, data), path in zip(self._own_prints.items(), self.split.prints.values()):
            with errors_naming(path):
                prints[number : number + 1] = [Print.from_bytes(data)]
        return pipeline.Separator(self.recording, self.alignment.performed, prints, self.split.method)

    @cached_property
    def stems(self) -> Recording:
        """The channels of each of `names` in turn."""
        sources = self.split.sources
        recipe = sources or (
            self.split.method,
            self._own_prints,
            self.score.parts,
            self.alignment.performed.notes.tobytes(),
        )
        key = key_of("stems", version.separation_version(), self.row.span, recipe)
        file = self.cache.open(key)
        if file is None:
            whole = self.recording
            blocks = pipeline.separate_blind(whole, sources) if sources else self.separator.parts()
            rows = ((block.reshape(-1, block.shape[-1]), whole.rate) for block in blocks)
            size = 4 * len(self.names) * whole.channels * whole.length + 64
            file = self.cache.add(key, size, lambda file: Recording.write(file, self.metered("Separating", rows)))
        return Recording.open(self.enter_context(file))

    def stem_blocks(self) -> Iterator[Array]:
        """Yield (names, channels, n)."""
        return (block.reshape(len(self.names), -1, block.shape[1]) for block in self.stems.blocks())
