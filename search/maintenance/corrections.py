"""Record what a user says that a track has or lacks, and its tempo, key and energy."""

import os
from collections.abc import Mapping, Sequence

from ...dsp.descriptors import Descriptor, Number, Value, named
from ...dsp.vocabulary import FAMILY_OF
from ...indexer import descriptor_values, summaries
from ...indexer.plan import Plan
from ...store.database import Store
from ...store.query import TrackRow
from ...store.tables import corrections, descriptors
from ..errors import ArgumentError, TimbrelError
from ..tracks.filters import resolve_descriptor, resolve_label
from ..tracks.instrument_names import resolve_instruments


def _resolve_value(descriptor: Descriptor, given: Value) -> Value:
    if given is None or str(given).strip().casefold() == "none":
        return None
    if not isinstance(descriptor, Number):
        return resolve_label(descriptor, str(given))
    number = descriptor.read(str(given))
    if number is None:
        least, greatest = descriptor.value_bounds
        raise ArgumentError(
            f'"{given}" is no {descriptor.name}; give a number from {least:g} to {greatest:g}, or "none"'
        )
    return number


def correct(
    store: Store,
    row: TrackRow,
    *,
    add: Sequence[str],
    remove: Sequence[str],
    values: Mapping[str, Value],
    withdraw: Sequence[str],
    reset: bool,
) -> None:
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

    values = {name: _resolve_value(resolve_descriptor(name), given) for name, given in values.items()}
    unsaid = resolve_instruments(store, [name for name in withdraw if not named(name)])

    for name in descriptors.corrections(store, row.span):
        if reset or name in withdraw:
            descriptors.withdraw(store, row.span, name)
    for name, value in values.items():
        descriptors.correct(store, row.span, name, value)
    descriptor_values.update(store, "sound", row.sound)

    earlier = corrections.of_span(store, row.span)
    withdrawn = [name for name, present in earlier.items() if reset or (present and FAMILY_OF.get(name) in removed)]
    for name in (*withdrawn, *unsaid):
        corrections.save(store, row.span, name, None)
    for name in (*added, *removed):
        corrections.save(store, row.span, name, name in added)
    summaries.apply_corrections(store, row.sound, Plan(store))
