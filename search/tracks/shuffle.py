"""Vary a ranking by chance, while its better tracks stay the likelier to come first."""

import random
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TypeVar

T = TypeVar("T")

EVENNESS = 10  # places; the track this far down a ranking is half as likely to be drawn as the first. A judgement.


def shuffled(ranking: Iterable[T], chance: random.Random, reach: int | None = None) -> Iterator[T]:
    """Draw the first `reach` of a ranking, or all of it, at random with odds that fall by place. The rest follow."""
    remaining = iter(ranking)
    # Sorting by exponential times is drawing without replacement, each with odds in proportion to its rate.
    timed = [(chance.expovariate(1 / (EVENNESS + place)), item) for place, item in enumerate(islice(remaining, reach))]
    timed.sort(key=lambda pair: pair[0])
    return chain((item for _, item in timed), remaining)
