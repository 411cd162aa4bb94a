"""Say which tracks may come next in a playlist or on a radio, by their energy, tempo and key."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ...dsp import keys
from ...dsp.descriptors import ENERGY, KEY, TEMPO, Value
from ...store.selection import Bounds, Selection
from ..argument_types import check_fields
from ..errors import ArgumentError

# These are judgements.
ENERGY_REACHES = (0.08, 0.16, 0.3, 1.0)  # from the energy that is wanted; each is tried when the last has no track left
ENERGY_GOALS = {"rise": 0.9, "fall": 0.1}
TEMPO_REACH = 1.04  # a turntable's pitch fader makes this up unnoticed

Values = Mapping[str, Value]
"""A track's descriptors."""


@dataclass(frozen=True, kw_only=True)
class Flow:
    """How a playlist or a radio goes from one track to the next.

    >>> library.playlist("open road", flow=Flow(energy="rise", dj=True))
    """

    energy: Literal["keep", "rise", "fall", "any"] = "keep"
    """Stay near the seed's energy, rise or fall from it, or pay it no heed."""
    dj: bool = False
    """Keep neighbours within 4% in tempo, and in keys that mix."""

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def descriptors(self) -> list[str]:
        """The names of those that it goes by."""
        return [*([] if self.energy == "any" else [ENERGY.name]), *([TEMPO.name, KEY.name] if self.dj else [])]


def energy_of(tracks: Sequence[Values]) -> float | None:
    """Return the median energy of those that have one."""
    known = [float(energy) for track in tracks if (energy := track.get(ENERGY.name)) is not None]
    return statistics.median(known) if known else None


def check_route(flow: Flow) -> None:
    """Refuse what a list cannot do while it travels to a destination."""
    if flow.dj:
        raise ArgumentError("a list with `dj=True` cannot be sure to reach `to=`; leave one of them out")
    if flow.energy in ENERGY_GOALS:
        raise ArgumentError("a list with `to=` takes its energy from its two ends; leave out `energy=`")


def within_filter(energy: float, selection: Selection) -> float:
    """Return the nearest energy that the user's own filter allows."""
    ((low, high),) = dict(selection.descriptor_bounds).get(ENERGY.name, ((None, None),))
    return min(max(energy, low or 0), 1 if high is None else high)


def goal_of(flow: Flow, start: float) -> float:
    """Return the energy at which a list that starts at `start` should end."""
    further = max if flow.energy == "rise" else min
    return further(start, ENERGY_GOALS.get(flow.energy, start))


def _with_bounds(selection: Selection, name: str, bounds: Bounds) -> Selection:
    return replace(selection, descriptor_bounds=(*selection.descriptor_bounds, (name, (bounds,))))


def _mixing_after(previous: Values, selection: Selection) -> Selection:
    """Select what a DJ could play next. Any tempo follows a track that has none, and so it is with the key."""
    tempo = previous.get(TEMPO.name)
    key = previous.get(KEY.name)
    bounds = (None, None) if tempo is None else (float(tempo) / TEMPO_REACH, float(tempo) * TEMPO_REACH)
    labels = keys.KEYS if key is None else keys.compatible(str(key))
    selection = replace(selection, descriptor_labels=(*selection.descriptor_labels, (KEY.name, labels)))
    return _with_bounds(selection, TEMPO.name, bounds)


def next_selections(flow: Flow, selection: Selection, previous: Values, energy: float | None) -> list[Selection]:
    """List the selections in which to look for the next track, the narrowest first. `energy` is the one wanted.

    A DJ's rules always hold. The energy gives way, so that a small library still fills a list.
    """
    if flow.dj:
        selection = _mixing_after(previous, selection)
    if energy is None or flow.energy == "any":
        return [selection]
    near = [_with_bounds(selection, ENERGY.name, (energy - reach, energy + reach)) for reach in ENERGY_REACHES]
    return [*near, selection]  # the last also has the tracks that are not measured yet
