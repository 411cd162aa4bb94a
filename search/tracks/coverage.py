"""How much of a library a search can reach while its tracks are analysed anew, and the notices that say so."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable

from ...dsp.descriptors import DESCRIPTORS
from ...dsp.vocabulary import COLUMN
from ...store.database import Store
from ...store.selection import Selection
from ...store.tables import descriptors, models
from ...store.vectors import spaces

OnNotice = Callable[[str], None] | None

# A newer space is searched once it holds this share of the tracks that the fullest does. Below 1, so that a few
# unreadable files do not keep a whole library on the old models; otherwise a judgement, not a measurement.
ENOUGH_COVERED = 0.95


def tracks_text(count: int) -> str:
    return "1 track" if count == 1 else f"{count:,} tracks"


class SpaceChooser:
    """Knows how many of the selected tracks each vector space holds."""

    def __init__(self, store: Store, selection: Selection) -> None:
        self.spaces = {space.id: space for space in spaces.all_spaces(store)}
        self._total = 0
        self._covered: Counter[int] = Counter()
        if len(self.spaces) == 1:  # the usual case: it holds all tracks, so they need not be counted
            self._total = 1
            self._covered.update(self.spaces.keys())
            return
        for holders, count in spaces.coverage(store, selection).items():
            self._total += count
            self._covered.update(dict.fromkeys(holders, count))

    def best(self, candidates: Collection[int]) -> int:
        """Choose the newest of these spaces that holds nearly as many tracks as any of them."""
        most = max(self._covered[space] for space in candidates)
        return max(space for space in candidates if self._covered[space] >= ENOUGH_COVERED * most)

    def misses_all(self, space: int) -> bool:
        """Tell whether there are tracks to search, and none is in this space."""
        return self._total > 0 and not self._covered[space]

    def left_out(self, space: int) -> int:
        """Count the tracks that are only in other spaces. Do not ask this of a space that `misses_all`."""
        return self._total - self._covered[space]


class Notices:
    """Collects what limits one answer, to say it in one line."""

    def __init__(self, notify: OnNotice) -> None:
        self._notify = notify
        self._limits: list[str] = []

    def add(self, limit: str) -> None:
        if limit not in self._limits:
            self._limits.append(limit)

    def check_search(self, store: Store, selection: Selection, sort: str | None = None) -> None:
        """Note the tracks that still lack something by which a search filters or sorts."""
        self.check_names(store, [*selection.required, *selection.any_of, *selection.excluded])
        filtered = [name for name, _ in (*selection.descriptor_bounds, *selection.descriptor_labels)]
        self.check_descriptors(store, [*filtered, (sort or "").removeprefix("-")])

    def check_descriptors(self, store: Store, used: Collection[str]) -> None:
        """Note the tracks in which one of these is not measured yet."""
        for name in (descriptor.name for descriptor in DESCRIPTORS):
            if self._notify and name in used and (count := descriptors.count_lacking(store, name)):
                self.add(f"{name} is not measured yet in {tracks_text(count)}")

    def check_names(self, store: Store, names: Iterable[str]) -> None:
        """Note the tracks that were analysed before one of these names was shipped."""
        shipped = [name for name in names if name in COLUMN]
        if not self._notify or not shipped:
            return
        taught = models.taught_versions(store)
        known = spaces.all_spaces(store)
        new_names = set()
        lacking = set()
        for space in known:
            if absent := set(shipped) - space.layout.weights.keys() - taught.keys():
                new_names |= absent
                lacking.add(space.id)
        if not lacking:
            return
        counts = spaces.coverage(store, Selection())
        if count := sum(count for holders, count in counts.items() if holders <= lacking):
            self.add(f"{' and '.join(sorted(new_names))} cannot be detected yet in {tracks_text(count)}")

    def send(self) -> None:
        if self._notify and self._limits:
            self._notify("; ".join([*self._limits, "run `timbrel index` to bring the library up to date"]))
