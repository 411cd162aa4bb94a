"""Record what a user says that a track has or lacks."""

import os
from collections.abc import Sequence

from ...dsp.vocabulary import FAMILY_OF
from ...indexer import summaries
from ...indexer.plan import Plan
from ...store.database import Store
from ...store.query import TrackRow
from ...store.tables import corrections
from ..errors import ArgumentError, TimbrelError
from ..tracks.instrument_names import resolve_instruments


def correct(store: Store, row: TrackRow, *, add: Sequence[str], remove: Sequence[str], reset: bool) -> None:
    """Store the corrections and update the track's summary. The caller holds a transaction.

    Removing a family withdraws the earlier addition of its members. A member that is added later is an exception to it.
    """
    if not row.id:
        raise TimbrelError(
            f"{os.fsdecode(row.path)} is not indexed as it is now; run `timbrel index` on its folder first"
        )
    added = resolve_instruments(store, add)
    removed = resolve_instruments(store, remove)
    if both := set(added) & set(removed):
        raise ArgumentError(f"{both.pop()} cannot be both added and removed; choose one")

    earlier = corrections.of_span(store, row.span)
    withdrawn = [name for name, present in earlier.items() if reset or (present and FAMILY_OF.get(name) in removed)]
    for name in withdrawn:
        corrections.save(store, row.span, name, None)
    for name in (*added, *removed):
        corrections.save(store, row.span, name, name in added)
    summaries.apply_corrections(store, row.sound, Plan(store))
