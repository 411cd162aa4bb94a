"""How a filter is declared: enough to offer it in the command, the routes and the page."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from ...dsp.descriptors import Descriptor, Label

Kind = Literal["instrument", "words", "folder", "label", "switch", "flag", "share", "year", "time", "number"]

_REPEATING: tuple[Kind, ...] = ("instrument", "words", "folder", "label")
_HIGHEST: dict[Kind, float] = {"share": 1, "year": 9999}


@dataclass(frozen=True, kw_only=True)
class Filter:
    """One filter, as users are offered it."""

    name: str
    """The routes' parameter. With dashes, it is the command's option."""
    kind: Kind
    label: str
    """A few words, for the page."""
    help: str
    opposite: str = ""
    """For a switch, the name of the option that turns it off."""
    lowest: float = 0
    highest: float = math.inf
    choices: tuple[str, ...] = ()

    @property
    def repeats(self) -> bool:
        return self.kind in _REPEATING

    @property
    def placeholder(self) -> str:
        """What stands for its value in the help and the manual."""
        return {"instrument": "NAME", "folder": "DIR", "number": "N"}.get(self.kind, self.kind.upper())

    @property
    def value_type(self) -> Any:
        """The type of its values in a command or a route, where None means that it is not given."""
        if self.repeats:
            return list[str] | None
        return {"switch": bool, "flag": bool, "year": int}.get(self.kind, float) | None


def declare(kind: Kind, label: str, help: str, *, name: str = "", opposite: str = "", default: Any = None) -> Any:
    """Make a field of `Filters`. `name` is needed only if the option is named otherwise than the field."""
    declaration = {"kind": kind, "label": label, "help": help, "opposite": opposite}
    return field(default=default, metadata={"name": name, "declaration": declaration})


def of_field(argument: str, metadata: Any) -> Filter:
    """Return the filter that `declare` noted on a field."""
    declaration = metadata["declaration"]
    highest = _HIGHEST.get(declaration["kind"], math.inf)
    return Filter(name=metadata["name"] or argument, highest=highest, **declaration)


def of_descriptor(descriptor: Descriptor) -> list[Filter]:
    """Return the filter of a label, or the two ends of the range of a number."""
    name = descriptor.name
    if isinstance(descriptor, Label):
        help_text = f"Only tracks with one of these as their {name}{descriptor.advice and '; '}{descriptor.advice}."
        choices = tuple(descriptor.labels)
        return [Filter(name=name, kind="label", label=name.capitalize(), help=help_text, choices=choices)]
    scale = f"in {descriptor.unit}" if descriptor.unit else f"from {descriptor.lowest:g} to {descriptor.highest:g}"
    return [
        Filter(
            name=f"{end}_{name}",
            kind="number",
            label=f"{name.capitalize()} {wording}",
            help=f"Only tracks whose {name} is {wording} this, {scale}.",
            lowest=descriptor.lowest,
            highest=descriptor.highest,
        )
        for end, wording in (("min", "at least"), ("max", "at most"))
    ]
