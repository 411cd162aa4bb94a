"""Record what a user says that a track has or lacks."""

import os
from collections.abc import Sequence

from ...dsp.vocabulary import FAMILY_OF
from ...indexer import summaries
from ...indexer.plan import Plan
from ...store.database import Store
from ...store.query import TrackRow
from ...store.tables import sounds
from ..errors import TimbrelError
from ..tracks.instrument_names import resolve_instruments


def correct(store: Store, row: TrackRow, *, add: Sequence[str], remove: Sequence[str], reset: bool) -> None:
    if not row.id:
        raise TimbrelError(
            f"{os.fsdecode(row.path)} is not indexed as it is now; run `timbrel index` on its folder first"
        )
    added, removed = resolve_instruments(store, add), resolve_instruments(store, remove)
    if both := set(added) & set(removed):
        raise TimbrelError(f"{both.pop()} cannot be both added and removed; choose one")
    verdicts: dict[str, bool | None] = dict.fromkeys(sounds.corrections(store, row.sound)) if reset else {}
    # The newer word wins: a family's removal withdraws its members' additions, and the reverse.
    for member, family in FAMILY_OF.items():
        if family in removed:
            verdicts[member] = None
        if member in added:
            verdicts[family] = None
    for name, present in (verdicts | dict.fromkeys(added, True) | dict.fromkeys(removed, False)).items():
        sounds.correct(store, row.sound, name, present)
    summaries.update_summary(store, row.sound, Plan(store).sparse_part)
