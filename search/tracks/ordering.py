"""The order of a list that has no seed."""

import random
from typing import Literal, get_args

from ...dsp.vocabulary import DRUMS
from ...store import query
from ...store.database import Store
from ...store.selection import Selection
from ..errors import TimbrelError
from .shuffle import shuffled

Sort = Literal["probability", "share", "album"]


def default_sort(selection: Selection) -> Sort:
    if selection.mostly:
        return "share"
    return "probability" if {*selection.required, *selection.any_of} - {DRUMS} else "album"


def _order(selection: Selection, sort: Sort | None) -> query.Order | None:
    if sort not in (None, *get_args(Sort)):
        raise TimbrelError(f'a list cannot be sorted by "{sort}"; choose one of {", ".join(get_args(Sort))}')
    sort = sort or default_sort(selection)
    if sort == "album":
        return None
    if not selection.required and not selection.any_of:
        raise TimbrelError(f"sorting by {sort} needs an instrument or drums to go by; ask for one")
    if sort == "share":
        return query.Order("share", selection.mostly or selection.required, selection.any_of)
    # Drums are so often certain that they would only blur the order.
    instruments = tuple(name for name in selection.required if name != DRUMS)
    return query.Order(
        "score", instruments if instruments or selection.any_of else selection.required, selection.any_of
    )


def ordered_ids(
    store: Store, selection: Selection, sort: Sort | None, shuffle: int | None, *, limit: int = 0, offset: int = 0
) -> list[int]:
    """List the selected tracks. If they are ranked, a `shuffle` favours the better ones."""
    order = _order(selection, sort)
    if shuffle is None:
        return query.track_ids(store, selection, order=order, limit=limit, offset=offset)
    ids = query.track_ids(store, selection, order=order)
    chance = random.Random(shuffle)
    if order:
        ids = list(shuffled(ids, chance))
    else:
        chance.shuffle(ids)
    return ids[offset : offset + limit if limit else None]
