"""The table of descriptors: numbers and labels that describe a whole track.

A line of DESCRIPTORS is all that storage, filters, sorting and display need. It names a module that does the analysis,
which is imported only where sound is analysed, so that a search loads no numerical library.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

from . import keys

if TYPE_CHECKING:
    from .arrays import Array
    from .hearing_model import HearingModel
    from .tagging.chunks import Chunk

Value = float | str | None
"""None means that a track has no such thing, as speech has no key, or that it is not measured yet."""


class DescriptorModule(Protocol):
    """The two functions of a descriptor's module."""

    def measure(self, chunk: "Chunk", model: "HearingModel") -> "Array":
        """Return (core steps, …), of any type. The chunk's spectra and the network's output are computed only once."""

    def pool(self, rows: "Array", sounding: "Array") -> Value:
        """Turn rows (steps, …) into a value. `sounding` (steps,) is false in silences. A silent track is not pooled."""


@dataclass(frozen=True)
class _Declaration:
    name: str
    """A lower-case word. It names the JSON field, the column and the filters."""
    module: str
    """The name of its DescriptorModule; with a leading dot, inside this package."""
    _: KW_ONLY
    revision: int = 1
    """Raise it when the module's results change. Libraries then measure just this descriptor again."""
    uses_network: bool = False
    """Whether it is measured again for a new hearing model."""
    tags: tuple[str, ...] = ()
    """The keys, in lower case, of the file tags that win over its analysis."""


@dataclass(frozen=True, kw_only=True)
class Number(_Declaration):
    """A descriptor that is filtered by a range."""

    lowest: float
    highest: float
    decimals: int = 2
    unit: str = ""
    plausible: tuple[float, float] | None = None
    """The bounds of a track's value, if a filter's ends may lie beyond them."""

    @property
    def value_bounds(self) -> tuple[float, float]:
        return self.plausible or (self.lowest, self.highest)

    def read(self, text: str) -> float | None:
        """Return the number in a tag, or None for junk and for one that is out of bounds."""
        try:
            number = float(text.casefold().strip().removesuffix(self.unit.casefold()).replace(",", "."))
        except ValueError:
            return None
        least, greatest = self.value_bounds
        return self.tidy(number) if least <= number <= greatest else None

    def tidy(self, value: float | str) -> float | None:
        """Return a measured value as it is stored: rounded, so that filters agree with what is shown."""
        number = float(value)
        if math.isnan(number):
            return None
        return round(min(max(number, self.lowest), self.highest), self.decimals)

    def text(self, value: float | str) -> str:
        return f"{value:.{self.decimals}f} {self.unit}".rstrip()


def _joined(spelling: str) -> str:
    return re.sub(r"[\s_-]+", "", spelling)


@dataclass(frozen=True, kw_only=True)
class Label(_Declaration):
    """A descriptor that is one of a fixed set of labels."""

    labels: Mapping[str, Sequence[str]]
    """Each label, with its other spellings. Spaces and hyphens do not count."""
    advice: str = ""
    """How to write a label, if they are too many to list."""

    @cached_property
    def _label_of(self) -> dict[str, str]:
        exact = {_joined(each): label for label, aliases in self.labels.items() for each in (label, *aliases)}
        return {spelling.casefold(): label for spelling, label in exact.items()} | exact

    def read(self, text: str) -> str | None:
        """Return the label that a tag or a user means, or None. Case counts only where it tells two labels apart.

        It may be spelt in two ways at once, as in "8A - Am" or "Am (8A)".
        """
        for spelling in map(_joined, [text, *re.split(r"[/(),;|]| - ", text)]):
            if label := self._label_of.get(spelling) or self._label_of.get(spelling.casefold()):
                return label
        return None

    def tidy(self, value: float | str) -> str:
        """Return a measured value as it is stored."""
        if value not in self.labels:
            raise ValueError(f"{value!r} is not a label of {self.name}")
        return str(value)

    def text(self, value: float | str) -> str:
        return str(value)


Descriptor = Number | Label

TEMPO = Number(
    "tempo",
    ".pace.tempo",
    lowest=0,
    highest=1000,
    plausible=(20, 400),
    decimals=1,
    unit="BPM",
    tags=("tbpm", "tmpo", "wm/beatsperminute", "bpm", "fbpm", "tempo"),
)
KEY = Label(
    "key",
    ".pace.key",
    labels=keys.SPELLINGS,
    advice='write it as "A minor", "Am" or "8A"',
    tags=("tkey", "wm/initialkey", "initialkey", "initial_key", "initial key", "key"),
)
ENERGY = Number("energy", ".pace.energy", lowest=0, highest=1, uses_network=True)

DESCRIPTORS: list[Descriptor] = [TEMPO, KEY, ENERGY]
"""In the order in which they are shown."""


def named(name: str) -> Descriptor | None:
    return next((descriptor for descriptor in DESCRIPTORS if descriptor.name == name), None)


def tag_keys() -> dict[str, tuple[str, ...]]:
    """Return the keys of the file tags that are read, for each descriptor that has any."""
    return {descriptor.name: descriptor.tags for descriptor in DESCRIPTORS if descriptor.tags}
