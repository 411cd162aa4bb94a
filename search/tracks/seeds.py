"""Put the seeds of a search into one vector space: the one in which the search reaches most."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass

from ...dsp.arrays import Array
from ...dsp.tagging.detections import CURVE_LEVELS, Detections
from ...indexer import summaries
from ...indexer.plan import Plan
from ...indexer.vector_layout import current_layout, rescored
from ...store.database import Store
from ...store.query import TrackRow
from ...store.selection import Selection
from ...store.tables import sounds
from ...store.tags.artists import song_of
from ...store.vectors import spaces
from ...store.vectors.faiss_file import matrix
from ...store.vectors.nearest import Neighbour
from ...store.vectors.spaces import Space
from ..errors import TimbrelError
from .analysis import AnalysedTrack, analyse_now
from .coverage import Notices, SpaceChooser, tracks_text

_NOT_STORED = 0  # stands for the id of the current models' space while the library has no vector in it


@dataclass(frozen=True)
class Seeds:
    """The seeds of one search, in the space that is to be searched."""

    tracks: Sequence[AnalysedTrack]
    space: Space
    points: list[Neighbour]
    """Each seed in the form of a search result, with the vector of the passage that was asked for."""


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


def _silent(seed: AnalysedTrack) -> TimbrelError:
    return TimbrelError(f"{os.fsdecode(seed.row.path)} is silent there, so nothing is like it; choose another seed")


def _passage_scores(detections: Detections, first_share: float, last_share: float) -> dict[str, float]:
    """Average each stored curve between two shares of a track's length."""
    scores = {}
    for name, detection in detections.items():
        curve = detection.curves.get("fused", "")
        first = int(first_share * len(curve))
        last = max(first + 1, round(last_share * len(curve)))
        if levels := [int(digit) for digit in curve[first:last]]:
            scores[name] = sum(levels) / len(levels) / CURVE_LEVELS
    return scores


class _SeedVectors:
    """Finds the vectors that seeds have, or can be given, in each space."""

    def __init__(self, store: Store, known: dict[int, Space]) -> None:
        self._store = store
        self._plan = Plan(store)
        self.spaces = dict(known)
        self.current = spaces.find(store, self._plan.space_version) or _NOT_STORED

    def at_hand(self, seed: AnalysedTrack) -> dict[int, bytes]:
        """Return the vectors, by space, that need no further analysis."""
        vectors = spaces.vectors_of(self._store, seed.row.sound)
        if seed.row.id and not seed.passage and not vectors:
            raise _silent(seed)
        if seed.passage:
            vectors = self._estimates(seed, seed.passage, vectors)
        if seed.is_fresh or self._plan.gives_vector(seed.row.sound):
            vectors[self.current] = self._current_vector(seed)
        return vectors

    def analysed_now(self, seed: AnalysedTrack) -> bytes:
        """Return the vector that the current models give an outdated seed."""
        path = os.fsdecode(seed.row.path)
        if not os.path.isfile(path):
            raise TimbrelError(
                f"{path} is outdated and not there, so it cannot be compared; connect its drive and run `timbrel index`"
            )
        return self._current_vector(analyse_now(self._store, seed.row))

    def _current_vector(self, seed: AnalysedTrack) -> bytes:
        vector = seed.combined.vector
        if vector is None or seed.combined.profile is None:
            raise _silent(seed)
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
            scores = _passage_scores(detections, start / seed.row.duration, end / seed.row.duration)
            scores |= dict.fromkeys(seed.corrections, 0.0)  # a passage has only the corrections that remove a name
            layout = self.spaces[space].layout
            if any(scores.get(name) for name in layout.weights):
                estimates[space] = rescored(whole[space], layout, scores)
        return estimates


def place_seeds(store: Store, tracks: Sequence[AnalysedTrack], selection: Selection, notices: Notices) -> Seeds:
    """Choose the space to search for these seeds, and note what it leaves out."""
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

    points = []
    for track, found in zip(tracks, vectors):
        vector = found.get(space) or finder.analysed_now(track)
        points.append(neighbour_of(track.row, matrix([vector])[0]))
    return Seeds(tracks, finder.spaces[space], points)
