"""What a way of splitting a track must offer. `separators.py` lists the ways."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import final

from ...dsp.arrays import Array
from ...dsp.scores.model import RESIDUAL
from ...store.text import fold
from ..errors import ArgumentError
from .open_track import OpenTrack
from .track_score import TrackScore
from .types import Split


class Separator(ABC):
    """Splits one track. The session joins its blocks, adds the residual and caches the stems.

    One is made for every request, also when the stems are cached. So load a model, or read `track.recording`, only
    in `separate` and `block_seconds`. Raise TimbrelError for a track or an option that cannot be used.
    """

    score: TrackScore | None = None
    """The score that it follows, if any."""

    def __init__(self, track: OpenTrack, split: Split) -> None:
        self.track = track
        self.split = split

    @property
    @abstractmethod
    def parts(self) -> list[str]:
        """The names of the parts, without the residual."""

    @property
    @abstractmethod
    def cache_key(self) -> object:
        """All that the stems depend on besides the audio and the method, as plain values: versions and options."""

    @abstractmethod
    def separate(self, start: int, stop: int) -> Iterable[Array]:
        """Give each of `parts` (channels, stop - start) in the samples of `track.recording` from `start` to `stop`.

        They have the recording's rate, and need not add up to it. Any stretch may be asked for, in any order.
        """

    @property
    def block_seconds(self) -> float:
        """About how much `separate` is asked for at once, which bounds the memory."""
        return 30.0

    @property
    def summary(self) -> str:
        """What the user should know about this split, in one line; or nothing."""
        return self.score.summary if self.score else ""

    def note(self, number: int) -> tuple[int, Array]:
        """Return the first sample of a note of `score.alignment`, and its sound (channels, n). Only with a score."""
        raise ArgumentError(f"the {self.split.method} method cannot change single notes; change the whole part")

    @final
    @property
    def stem_names(self) -> list[str]:
        """The parts, and last the residual."""
        return [*self.parts, RESIDUAL]

    @final
    def stem_number(self, name: str) -> int:
        """Find a name in `stem_names`: exactly, or else without regard to case and accents."""
        names = self.stem_names
        wanted = name.strip()
        if wanted in names:
            return names.index(wanted)
        folded_names = [fold(each) for each in names]
        if fold(wanted) in folded_names:
            return folded_names.index(fold(wanted))
        raise ArgumentError(f'no part is called "{name}"; the parts are {", ".join(names)}')
