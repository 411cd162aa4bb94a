"""The order of a list that has no seed."""

import random
from typing import Literal

from ...dsp.descriptors import DESCRIPTORS, Number
from ...dsp.vocabulary import DRUMS
from ...store import query
from ...store.database import Store
from ...store.selection import Selection
from ..errors import ArgumentError
from .shuffle import shuffled

Sort = Literal["probability", "share", "album"] | str
"""Or the name of a descriptor, for the lowest first; a number's with "-" before it, for the highest first."""


def sorts() -> dict[str, str]:
    """Return every order, with a few words for it."""
    wordings = {"probability": "Surest first", "share": "Longest playing first", "album": "Album order"}
    for descriptor in DESCRIPTORS:
        name = descriptor.name
        if isinstance(descriptor, Number):
            wordings |= {name: f"Lowest {name} first", f"-{name}": f"Highest {name} first"}
        else:
            wordings[name] = f"By {name}"
    return wordings


def random_seed(shuffle: int | None) -> int | None:
    """Return None for no shuffling. False is an int, but nobody means the seed 0 by it."""
    return None if shuffle is False else shuffle


def default_sort(selection: Selection) -> Sort:
    if selection.mostly:
        return "share"
    return "probability" if {*selection.required, *selection.any_of} - {DRUMS} else "album"


def _order(selection: Selection, sort: Sort | None) -> query.Order | query.DescriptorOrder | None:
    if sort not in (None, *sorts()):
        raise ArgumentError(f'a list cannot be sorted by "{sort}"; choose one of {", ".join(sorts())}')
    sort = sort or default_sort(selection)
    if sort == "album":
        return None
    if sort not in ("probability", "share"):
        return query.DescriptorOrder(sort.removeprefix("-"), descending=sort.startswith("-"))
    if not selection.required and not selection.any_of:
        raise ArgumentError(f"sorting by {sort} needs an instrument or drums to go by; ask for one")
    if sort == "share":
        return query.Order("share", selection.mostly or selection.required, selection.any_of)
    # Drums are so often certain that they would only blur the order.
    instruments = tuple(name for name in selection.required if name != DRUMS)
    return query.Order(
        "probability", instruments if instruments or selection.any_of else selection.required, selection.any_of
    )


def ordered_ids(
    store: Store, selection: Selection, sort: Sort | None, shuffle: int | None, *, limit: int = 0, offset: int = 0
) -> list[int]:
    """List the selected tracks. If they are ranked, a `shuffle` favours the better ones."""
    order = _order(selection, sort)
    if random_seed(shuffle) is None:
        return query.track_ids(store, selection, order=order, limit=limit, offset=offset)
    ids = query.track_ids(store, selection, order=order)
    chance = random.Random(shuffle)
    if order:
        ids = list(shuffled(ids, chance))
    else:
        chance.shuffle(ids)
    return ids[offset : offset + limit if limit else None]
