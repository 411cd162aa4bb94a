"""Lists for a player: of what it can play, and without what it has played."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..connection import read_snapshot
from ..track import Track
from ..tracks import playlists, seed_groups
from ..tracks.coverage import Notices
from ..tracks.filters import Filters, Variety, selection_of, with_timelines
from ..tracks.lookup import OnChoice
from ..tracks.seed_groups import SeedGroup, SeedRef
from ..tracks.seeds import place_seeds
from ..tracks.similar import similar
from ..tracks.variety import Audience


@dataclass(frozen=True)
class MixMaker:
    """Makes every list of one radio or bridge, with the options that it was started with."""

    library: Path
    filters: Filters
    variety: Variety
    chance: random.Random | None = None
    """Set if lists are shuffled."""

    def _shuffle(self) -> int | None:
        return self.chance.getrandbits(32) if self.chance else None

    def check(self, seeds: Sequence[SeedRef] = (), explain: OnChoice = None) -> list[SeedGroup]:
        """Raise now if the filters or the seeds are wrong. Return the seeds, so that they keep their meaning."""
        with_timelines(self.library, self.filters)
        with read_snapshot(self.library) as store:
            selection = selection_of(store, self.filters)
            groups = [seed_groups.resolve(store, seed, explain) for seed in seeds]
            if groups:
                place_seeds(store, groups, selection, Notices(None))
            return groups

    def nearest(self, seeds: Sequence[SeedRef | SeedGroup], count: int, audience: Audience) -> list[Track]:
        with read_snapshot(self.library) as store:
            selection = selection_of(store, self.filters)
            groups = [seed if isinstance(seed, SeedGroup) else seed_groups.resolve(store, seed, None) for seed in seeds]
            notices = Notices(None)
            placed = place_seeds(store, groups, selection, notices)
            return similar(
                store,
                placed,
                selection,
                self.variety,
                notices,
                limit=count,
                more=(),
                less=(),
                shuffle=self._shuffle(),
                audience=audience,
            )

    def path(self, start: SeedRef, end: SeedRef, count: int, audience: Audience) -> list[Track]:
        with read_snapshot(self.library) as store:
            selection = selection_of(store, self.filters)
            groups = [seed_groups.resolve(store, seed, None) for seed in (start, end)]
            placed = place_seeds(store, groups, selection, Notices(None))
            size = playlists.PlaylistSize(tracks=count, seconds=0)
            return playlists.playlist(store, placed, selection, size, self.variety, self._shuffle(), audience)
