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
    """Store the corrections and update the track's summary. The caller holds a transaction."""
    if not row.id:
        raise TimbrelError(
            f"{os.fsdecode(row.path)} is not indexed as it is now; run `timbrel index` on its folder first"
        )
    added = resolve_instruments(store, add)
    removed = resolve_instruments(store, remove)
    if both := set(added) & set(removed):
        raise TimbrelError(f"{both.pop()} cannot be both added and removed; choose one")

    # True adds a name, False removes it, and None withdraws an earlier correction.
    changes: dict[str, bool | None] = {}
    if reset:
        changes = dict.fromkeys(sounds.corrections(store, row.sound), None)
    # The newer correction wins: a family's removal withdraws its members' additions, and the reverse.
    for member, family in FAMILY_OF.items():
        if family in removed:
            changes[member] = None
        if member in added:
            changes[family] = None
    changes |= dict.fromkeys(added, True)
    changes |= dict.fromkeys(removed, False)

    for name, present in changes.items():
        sounds.correct(store, row.sound, name, present)
    plan = Plan(store)
    summaries.update_summary(store, row.sound, plan)
    summaries.correct_old_vectors(store, row.sound, plan)
