"""Put the seeds of a search into one vector space: the one in which the search reaches most."""

import json
import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...dsp.arrays import Array, unit_rows
from ...dsp.tagging.detections import CURVE_LEVELS, Detections
from ...indexer import summaries
from ...indexer.plan import Plan
from ...indexer.vector_layout import current_layout, rescored
from ...store import query
from ...store.database import Store
from ...store.query import TrackRow
from ...store.selection import Selection
from ...store.tables import sounds
from ...store.tags.artists import song_of
from ...store.vectors import spaces
from ...store.vectors.faiss_file import matrix
from ...store.vectors.nearest import Neighbour
from ...store.vectors.spaces import Space
from ..errors import ArgumentError, TimbrelError
from ..track import labels_of, track_of
from .analysis import AnalysedTrack, analyse_now, load_or_analyse
from .coverage import Notices, SpaceChooser, tracks_text
from .seed_groups import Seed

SAMPLED_TRACKS = 200  # of a folder or a playlist, whose mean stands for it
COMMON_FRACTION = 1 / 3  # of those, that must have a name for the seed to have it
_NOT_STORED = 0  # stands for the id of the current models' space while the library has no vector in it


@dataclass(frozen=True)
class PlacedSeed:
    """One seed in the space that is to be searched."""

    group: Seed
    rows: list[TrackRow]
    """Its track, or a sample of its tracks."""
    points: list[Neighbour]
    """Each of those in the form of a search result, with the vector of the passage that was asked for."""

    @property
    def vector(self) -> Array:
        return (
            self.points[0].vector
            if self.group.row
            else unit_rows(np.sum([point.vector for point in self.points], axis=0))
        )

    @property
    def labels(self) -> set[str]:
        """The names that its track has, or that many of its tracks have."""
        counts = Counter(name for row in self.rows for name in labels_of(track_of(row)))
        return {name for name, count in counts.items() if count >= COMMON_FRACTION * len(self.rows)}


class Seeds(NamedTuple):
    """The seeds of one search."""

    placed: list[PlacedSeed]
    space: Space

    @property
    def ids(self) -> set[int]:
        return {track for seed in self.placed for track in seed.group.ids}


class _SeedTrack(NamedTuple):
    row: TrackRow
    analysed: AnalysedTrack | None = None
    """Set for what has no stored vector of its own: a passage, or a file that is not indexed."""

    @property
    def passage(self) -> tuple[float, float] | None:
        return self.analysed.passage if self.analysed else None


def neighbour_of(row: TrackRow, vector: Array) -> Neighbour:
    return Neighbour(
        similarity=1.0,
        track=row.id,
        path=row.path,
        duration=row.duration,
        song=song_of(row.tags),
        tags=json.dumps(row.tags),
        vector=vector,
    )


def _silent(row: TrackRow) -> TimbrelError:
    return TimbrelError(f"{os.fsdecode(row.path)} is silent there, so nothing is like it; choose another seed")


def _passage_probabilities(detections: Detections, first_fraction: float, last_fraction: float) -> dict[str, float]:
    """Average each stored curve between two fractions of a track's length."""
    probabilities = {}
    for name, detection in detections.items():
        curve = detection.curves.get("fused", "")
        first = int(first_fraction * len(curve))
        last = max(first + 1, round(last_fraction * len(curve)))
        if levels := [int(digit) for digit in curve[first:last]]:
            probabilities[name] = sum(levels) / len(levels) / CURVE_LEVELS
    return probabilities


class _SeedVectors:
    """Finds the vectors that seeds have, or can be given, in each space."""

    def __init__(self, store: Store, known: dict[int, Space]) -> None:
        self._store = store
        self._plan = Plan(store)
        self.spaces = dict(known)
        self.current = spaces.find(store, self._plan.space_version) or _NOT_STORED

    def at_hand(self, seed: _SeedTrack) -> dict[int, bytes]:
        """Return the vectors, by space, that need no further analysis."""
        row, analysed = seed
        vectors = spaces.vectors_of(self._store, row.sound)
        if row.id and not seed.passage and not vectors:
            raise _silent(row)
        if analysed and analysed.passage:
            vectors = self._estimates(analysed, analysed.passage, vectors)
        if analysed and analysed.is_fresh:
            vectors[self.current] = self._current_vector(analysed)
        elif self.current not in vectors and self._plan.gives_vector(row.sound):
            vectors[self.current] = self._current_vector(analysed or load_or_analyse(self._store, row))
        return vectors

    def analysed_now(self, row: TrackRow) -> bytes:
        """Return the vector that the current models give an outdated seed."""
        path = os.fsdecode(row.path)
        if not os.path.isfile(path):
            raise TimbrelError(
                f"{path} is outdated and not there, so it cannot be compared; connect its drive and run `timbrel index`"
            )
        return self._current_vector(analyse_now(self._store, row))

    def _current_vector(self, seed: AnalysedTrack) -> bytes:
        vector = seed.combined.vector
        if vector is None or seed.combined.profile is None:
            raise _silent(seed.row)
        if self.current not in self.spaces:
            layout = current_layout(seed.combined.profile)
            self.spaces[self.current] = Space(self.current, self._plan.space_version, layout)
        return vector

    def _estimates(
        self, seed: AnalysedTrack, passage: tuple[float, float], whole: dict[int, bytes]
    ) -> dict[int, bytes]:
        """Estimate a passage's vectors in the spaces whose models are gone, from the timelines that those left."""
        start, end = passage
        estimates = {}
        for space in whole.keys() - {self.current}:
            detections = summaries.detections_behind(sounds.results(self._store, seed.row.sound), space)
            probabilities = _passage_probabilities(detections, start / seed.row.duration, end / seed.row.duration)
            probabilities |= dict.fromkeys(
                seed.corrections, 0.0
            )  # a passage has only the corrections that remove a name
            layout = self.spaces[space].layout
            if any(probabilities.get(name) for name in layout.weights):
                estimates[space] = rescored(whole[space], layout, probabilities)
        return estimates


def _tracks_of(store: Store, group: Seed, start: float | None, end: float | None) -> list[_SeedTrack]:
    is_passage = start is not None or end is not None
    if group.row and group.row.id and not is_passage:
        return [_SeedTrack(group.row)]
    if group.row:
        analysed = load_or_analyse(store, group.row, start, end)
        return [_SeedTrack(analysed.row, analysed)]
    if is_passage:
        raise ArgumentError(f"a passage is part of one track, and not of {group.name}; name a track")
    step = math.ceil(len(group.ids) / SAMPLED_TRACKS) or 1
    rows = [row for row in query.track_rows(store, group.ids[::step]) if spaces.vectors_of(store, row.sound)]
    if not rows:
        raise TimbrelError(f"there is nothing to hear in {group.name}; choose another seed")
    return [_SeedTrack(row) for row in rows]


def place_seeds(
    store: Store,
    groups: Sequence[Seed],
    selection: Selection,
    notices: Notices,
    start: float | None = None,
    end: float | None = None,
) -> Seeds:
    """Choose the space to search for these seeds or a passage of one, and note what it leaves out."""
    tracks_by_group = [_tracks_of(store, group, start, end) for group in groups]
    tracks = [track for members in tracks_by_group for track in members]
    chooser = SpaceChooser(store, selection)
    finder = _SeedVectors(store, chooser.spaces)
    vectors = [finder.at_hand(track) for track in tracks]
    shared = set(vectors[0]).intersection(*vectors)
    space = chooser.best(shared or [finder.current])
    if chooser.misses_all(space) and not chooser.misses_all(finder.current):
        space = finder.current

    if chooser.misses_all(space):
        newcomers = [track for track, found in zip(tracks, vectors) if found.keys() <= {space}]
        path = os.fsdecode((newcomers or tracks)[0].row.path)
        raise TimbrelError(
            f"{path} cannot be compared with tracks that other models analysed; run `timbrel index` to update them"
        )
    if left_out := chooser.left_out(space):
        notices.add(f"this list leaves out {tracks_text(left_out)} that other models analysed")
    if space != finder.current and any(track.passage for track in tracks):
        notices.add("the passage is estimated from its track's old timeline")

    placed = []
    remaining = iter(vectors)
    for group, members in zip(groups, tracks_by_group):
        found = {member.row.id: (member.row, next(remaining).get(space)) for member in members}
        # Of many tracks, those will do that need no analysis.
        chosen = [(row, vector) for row, vector in found.values() if vector] or list(found.values())[:1]
        points = [neighbour_of(row, matrix([vector or finder.analysed_now(row)])[0]) for row, vector in chosen]
        placed.append(PlacedSeed(group, [row for row, _ in chosen], points))
    return Seeds(placed, finder.spaces[space])
