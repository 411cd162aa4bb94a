"""Split by a score that has only some of a band's parts, with a model for the others.

bench/accuracy/partial_scores.py measures each choice that is made here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..audio.sample_file import Recording
from ..scores.model import Score
from ..scores.part_labels import label_of
from ..vocabulary import DRUMS, FAMILY_OF, tidy_name
from .blocks import Splitter
from .pipeline import ScoreSplitter
from .prints import Print

MELODY_WEIGHT = 1 / 3  # of the score's estimate of a voice, against that of the built-in model
FADE_SECONDS = 0.1  # over which that weight comes before a note, and goes after it
MOST_SINGERS = 2  # of a karaoke file; more parts are a choir's whole score
RHYTHM_SECTION = (DRUMS, "bass")


def _kind(score: Score, number: int) -> str | None:
    """Say what a part is in the words of a model: "voice", "drums", "bass", "guitar" and so on."""
    part = score.parts[number]
    if part.percussion:
        return DRUMS
    label = label_of(part, (), has_lyrics=score.has_lyrics)
    if label is None and score.has_lyrics and len(score.parts) == 1:
        return "voice"
    return FAMILY_OF.get(label, label) if label else None


def is_sung_melody(score: Score) -> bool:
    """Tell whether a score has nothing but what one or two people sing."""
    count = len(score.parts)
    return count <= MOST_SINGERS and all(_kind(score, number) == "voice" for number in range(count))


@dataclass(frozen=True)
class Sharing:
    """What a model gives to a split by a score, as numbers of the model's parts."""

    twins: dict[int, int]
    """By the number of a part of the score, the model's part that is the same sound."""
    added: list[int]
    """The parts that the score lacks, which become stems of their own."""

    @classmethod
    def between(cls, score: Score, model_parts: Sequence[str]) -> "Sharing":
        names = [tidy_name(part.name) for part in score.parts]
        # A name comes first, so that no two stems get the same one.
        kinds = [name if name in model_parts else _kind(score, number) for number, name in enumerate(names)]
        # The model cannot tell two singers apart, so they have no twin.
        lone_kinds = [kind for kind in model_parts if kinds.count(kind) == 1]
        twins = {kinds.index(kind): model_parts.index(kind) for kind in lone_kinds}
        lacking = [kind for kind in model_parts if kind not in kinds]
        # The model would take a violin for a voice, and it would be in two stems.
        if not set(kinds) <= set(model_parts):
            lacking = [kind for kind in lacking if kind in RHYTHM_SECTION]
        return cls(twins, [model_parts.index(kind) for kind in lacking])


def _near_notes(notes: Array, times: Array) -> Array:
    """Return, for each of the rising `times` (n,) in seconds, 1 during a note, fading to 0 around it."""
    nearness = np.zeros(len(times), np.float32)
    for start, end in notes[["start", "end"]].tolist():
        near = slice(*np.searchsorted(times, [start - FADE_SECONDS, end + FADE_SECONDS]))
        distance = np.maximum(start - times[near], times[near] - end).clip(0)
        nearness[near] = np.maximum(nearness[near], 1 - distance / FADE_SECONDS)
    return nearness


class ScoreAndModelSplitter(ScoreSplitter):
    """Gives the score's parts, and then those that the model adds.

    The score's method hears the recording without the added parts. A part with a twin is the model's, since that
    measures better. Only a voice keeps `melody_weight` of the score's estimate, and only during its notes: rap and
    backing singers are not in the score.
    """

    def __init__(
        self,
        recording: Recording,
        score: Score,
        prints: list[Print],
        model: Splitter,
        sharing: Sharing,
        melody_weight: float,
    ) -> None:
        super().__init__(recording, score, prints, "auto")
        self.block_seconds = min(self.block_seconds, model.block_seconds)
        self._model = model
        self._sharing = sharing
        self._twin_weights = {
            number: melody_weight if _kind(score, number) == "voice" else 0 for number in sharing.twins
        }

    def separate(self, start: int, stop: int) -> Iterator[Array]:
        """Yield each part (channels, n) of the samples from `start` to `stop`."""
        by_model = list(self._model.separate(start, stop))
        added = [by_model[number] for number in self._sharing.added]
        times = np.arange(start, stop) / self._recording.rate
        notes = self._score.notes
        for number, by_score in enumerate(self._by_score(start, stop, added)):
            if number in self._sharing.twins:
                weights = self._twin_weights[number] * _near_notes(notes[notes["part"] == number], times)
                yield weights * by_score + (1 - weights) * by_model[self._sharing.twins[number]]
            else:
                yield by_score
        yield from added

    def _by_score(self, start: int, stop: int, without: list[Array]) -> Iterator[Array]:
        """Yield the score's estimate of each of its parts, in what is left of the recording."""
        excerpt = self._excerpt_by_part(start, stop)
        part_count = len(self._score.parts)
        if not any(self._twin_weights.get(number, 1) for number in range(part_count)):  # none would be used
            return iter([np.zeros_like(excerpt.samples)] * part_count)
        return self._split(replace(excerpt, samples=excerpt.samples - sum(without)))
