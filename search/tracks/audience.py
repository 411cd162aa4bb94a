"""What a player knows of its listener, and adds to the user's own options."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..argument_types import check_fields
from ..arguments import check_counts


@dataclass(frozen=True, kw_only=True)
class Audience:
    """Makes a list go on from what a player has played, with only the tracks that it can play.

    >>> library.similar("nocturne", audience=Audience(heard=[4, 9]), limit=3)
    """

    heard: Sequence[int] = ()
    """The ids of the tracks that it has had, the latest last. Neither they nor their copies come again."""
    counted: int = 0
    """How many of the latest count towards the caps of `Variety`."""
    can_play: Callable[[int], bool] | None = None
    """Tells by its id whether the player has a track."""

    def __post_init__(self) -> None:
        check_fields(self)
        check_counts(counted=self.counted)
