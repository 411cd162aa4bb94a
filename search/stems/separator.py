"""What a way of splitting a track must offer. `separators.py` lists the ways."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import final

from ...dsp.arrays import Array
from ...dsp.scores.model import RESIDUAL
from ...dsp.vocabulary import known_name, tidy_name
from ...indexer.progress import announce
from ...store.text import fold
from ..errors import ArgumentError
from .open_track import OpenTrack
from .track_score import TrackScore
from .types import Split

BAND_PARTS = ("voice", "drums", "bass")
# What other separators call the residual, and what bands call the bass. The vocabulary has the rest.
_STEM_ALIASES = {"other": RESIDUAL, "others": RESIDUAL, "rest": RESIDUAL, "electric bass": "bass"}


def _meaning(name: str) -> str:
    """Return one spelling for all the names of an instrument, such as "voice" for "Vocals"."""
    label = known_name(name) or tidy_name(name)
    return _STEM_ALIASES.get(label, label)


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
    def tell(self, stage: str, notice: str) -> None:
        """Tell the user something now, as before a long wait. The `stage` is shown until the next one begins."""
        announce(self.track.observer, stage, notice)

    @final
    @property
    def maker(self) -> tuple[str, str]:
        """The method and the class, which keep its cached stems apart from those of other separators."""
        return self.split.method, f"{type(self).__module__}:{type(self).__qualname__}"

    @final
    @property
    def stem_names(self) -> list[str]:
        """The parts, and last the residual."""
        return [*self.parts, RESIDUAL]

    @final
    def stem_number(self, name: str) -> int:
        """Find a name in `stem_names`: exactly, else without regard to case and accents, else by its meaning."""
        names = self.stem_names
        wanted = name.strip()
        for spelling in (str, fold, _meaning):
            spelled = [spelling(each) for each in names]
            if spelling(wanted) in spelled:
                return spelled.index(spelling(wanted))
        message = f'no part is called "{name}"; the parts are {", ".join(names)}'
        if self.score and _meaning(wanted) in BAND_PARTS:
            message += '; to split with no score, give `method="model"`'
        raise ArgumentError(message)
