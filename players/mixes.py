"""The lists of one radio or bridge, made with the options that it was started with."""

import logging
import random
from collections.abc import Callable, Sequence

from ..search import Audience, Filters, Flow, Library, Seed, SeedRef, Track, Variety

_log = logging.getLogger(__name__)


class MixMaker:
    """Tells `say` once if outdated tracks limit its lists."""

    def __init__(
        self, library: Library, filters: Filters, variety: Variety, *, shuffle: bool, say: Callable[[str], None]
    ) -> None:
        self.library = library
        self._filters = filters
        self._variety = variety
        self._is_shuffled = shuffle
        self._say = say
        self._has_notified = False

    def _shuffle(self) -> int | None:
        return random.getrandbits(32) if self._is_shuffled else None

    def _notify(self, notice: str) -> None:
        if self._has_notified:  # its numbers change with every list while `index` runs
            _log.info("%s", notice)
        else:
            self._has_notified = True
            self._say(notice)

    def check(self, names: Sequence[str] = ()) -> list[Seed]:
        """Raise now if the filters or the seeds are wrong. Return the seeds, so that they keep their meaning."""
        self.library.find(filters=self._filters, limit=1)
        seeds = [self.library.seed(name) for name in names]
        if seeds:
            self.nearest(seeds, 1, Audience())
        return seeds

    def nearest(self, seeds: Sequence[SeedRef], count: int, audience: Audience) -> list[Track]:
        return self.library.similar(
            *seeds,
            filters=self._filters,
            variety=self._variety,
            limit=count,
            shuffle=self._shuffle(),
            audience=audience,
            notify=self._notify,
        )

    def next_tracks(self, seeds: Sequence[SeedRef], count: int, flow: Flow, audience: Audience) -> list[Track]:
        return self.library.radio(
            *seeds,
            filters=self._filters,
            variety=self._variety,
            limit=count,
            flow=flow,
            shuffle=self._shuffle(),
            audience=audience,
            notify=self._notify,
        )

    def between(self, start: SeedRef, end: SeedRef, count: int, audience: Audience) -> list[Track]:
        """Return up to `count` tracks that lead from one seed to the other, without those two."""
        if count <= 0:
            return []
        first = self.library.seed(start)
        last = self.library.seed(end)
        end_ids = {*first.ids, *last.ids}
        # A playlist spends its first places on those of its ends that pass the filters.
        shortest = self.library.playlist(first, last, filters=self._filters, length=2)
        tracks = self.library.playlist(
            first,
            last,
            filters=self._filters,
            variety=self._variety,
            length=count + sum(track.id in end_ids for track in shortest),
            shuffle=self._shuffle(),
            audience=audience,
            notify=self._notify,
        )
        return [track for track in tracks if track.id not in end_ids][:count]
