"""Split a track into the parts of its score."""

from collections.abc import Iterable
from functools import cached_property

from ...dsp import version
from ...dsp.arrays import Array
from ...dsp.separation.pipeline import ScoreSplitter
from ...dsp.separation.prints import Print, print_for
from ..arguments import StrPath
from ..errors import errors_naming
from . import score_files
from .open_track import OpenTrack
from .separator import Separator
from .track_score import TrackScore
from .types import Split


class ScoreSeparator(Separator):
    """Runs the method that the split names: auto, ase or energy-split."""

    score: TrackScore

    def __init__(self, track: OpenTrack, split: Split, score: TrackScore | None = None) -> None:
        """A `score` that is already read is not read or aligned again."""
        super().__init__(track, split)
        self.score = score or TrackScore(track, split)

    @property
    def parts(self) -> list[str]:
        return [part.name for part in self.score.written.parts]

    @property
    def cache_key(self) -> object:
        own_prints = self._own_prints  # a wrong name is refused before the score is aligned
        notes = self.score.alignment.performed.notes
        return (version.separation_version(), own_prints, self.score.written.parts, notes.tobytes())

    @cached_property
    def _print_paths(self) -> dict[int, StrPath]:
        """The user's print files, by stem number."""
        return {self.stem_number(name): path for name, path in self.split.prints.items()}

    @cached_property
    def _own_prints(self) -> dict[int, bytes]:
        return {number: score_files.read_limited(path) for number, path in self._print_paths.items()}

    @cached_property
    def _prints(self) -> list[Print]:
        prints = [print_for(part) for part in self.score.written.parts]
        for number, data in self._own_prints.items():
            with errors_naming(self._print_paths[number]):
                own = Print.from_bytes(data)
            if number < len(prints):
                prints[number] = own
            else:  # given for the residual
                prints.append(own)
        return prints

    @cached_property
    def _splitter(self) -> ScoreSplitter:
        prints = self._prints  # a faulty one is refused before the recording is read
        return ScoreSplitter(self.track.recording, self.score.alignment.performed, prints, self.split.method)

    @property
    def block_seconds(self) -> float:
        return self._splitter.block_seconds

    def separate(self, start: int, stop: int) -> Iterable[Array]:
        return self._splitter.separate(start, stop)

    def note(self, number: int) -> tuple[int, Array]:
        return self._splitter.note(number)
