"""Lists for a player: of what it can play, and without what it has played."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...store import query
from ...store.database import Store
from ...store.selection import Selection
from ..connection import read_snapshot
from ..track import Track
from ..tracks import playlists, seed_groups
from ..tracks.coverage import Notices
from ..tracks.filters import Filters, Variety, selection_of, with_timelines
from ..tracks.lookup import OnChoice
from ..tracks.seed_groups import SeedGroup, SeedRef
from ..tracks.seeds import Seeds, place_seeds
from ..tracks.similar import similar
from ..tracks.variety import Audience


def _placed(store: Store, seeds: Sequence[SeedRef | SeedGroup], selection: Selection) -> Seeds:
    groups = [seed if isinstance(seed, SeedGroup) else seed_groups.resolve(store, seed, None) for seed in seeds]
    return place_seeds(store, groups, selection, Notices(None))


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
            return similar(
                store,
                _placed(store, seeds, selection),
                selection,
                self.variety,
                Notices(None),
                limit=count,
                more=(),
                less=(),
                shuffle=self._shuffle(),
                audience=audience,
            )

    def between(self, start: SeedRef, end: SeedRef, count: int, audience: Audience) -> list[Track]:
        """Return up to `count` tracks that lead from one seed to the other, without those two."""
        if count <= 0:
            return []
        with read_snapshot(self.library) as store:
            selection = selection_of(store, self.filters)
            ends = _placed(store, [start, end], selection)
            own_tracks = {seed.points[0].track for seed in ends.placed if seed.group.track}
            listed_ends = sum(query.is_selected(store, selection, track) for track in own_tracks)
            size = playlists.PlaylistSize(tracks=count + listed_ends, seconds=0)
            tracks = playlists.playlist(store, ends, selection, size, self.variety, self._shuffle(), audience)
            return [track for track in tracks if track.id not in ends.ids][:count]

    def similarity(self, one: SeedRef, other: SeedRef) -> float:
        with read_snapshot(self.library) as store:
            first, second = _placed(store, [one, other], selection_of(store, self.filters)).placed
            return min(1.0, float(first.vector @ second.vector))
