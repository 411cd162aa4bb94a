"""Count tracks by tempo and energy, for the page's plot."""

from dataclasses import replace
from pathlib import Path

from ...dsp.descriptors import ENERGY, TEMPO
from ...store import query
from ..connection import read_snapshot
from .filters import Filters, selection_of, with_timelines

TEMPO_CELL = 2.0  # beats a minute
ENERGY_CELL = 0.02


def pace_counts(folder: Path, words: str, filters: Filters) -> list[tuple[float, float, int]]:
    """Return the mean tempo, the mean energy and the number of the matching tracks in each small cell of the plot.

    The filters of those two are not applied, since the plot is where they are chosen.
    """
    others = {name: wanted for name, wanted in filters.descriptors.items() if name not in (TEMPO.name, ENERGY.name)}
    filters = replace(filters, descriptors=others)
    with_timelines(folder, filters)
    with read_snapshot(folder) as store:
        selection = selection_of(store, filters, words)
        return query.cell_counts(store, selection, (TEMPO.name, TEMPO_CELL), (ENERGY.name, ENERGY_CELL))
