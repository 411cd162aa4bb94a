"""Reword the API's messages, which name Python's arguments, so that they name the command's flags."""

import re

from .text import say

_ARGUMENT = re.compile(r'`([a-z_]+)=(True|"[\w -]+"|)`')
# Where a flag is more than its argument's name with dashes.
_FLAG_OF = {
    "instruments": "instrument",
    "any_of": "any",
    "prints": "print",
    "parts": "part",
    "notes": "note",
    "start": "from",
    "end": "to",
}


def _flag(argument: re.Match[str]) -> str:
    name, value = argument.groups()
    flag = "--" + _FLAG_OF.get(name, name).replace("_", "-")
    if value in ("True", ""):
        return flag
    return f"{flag} {value if ' ' in value else value[1:-1]}"


def with_flags(message: str) -> str:
    """Turn `overwrite=True` into --overwrite, `method="auto"` into --method auto, and `score=` into --score."""
    return _ARGUMENT.sub(_flag, message).replace("`Library(folder)`", "--library")


def relay(message: str) -> None:
    """Print a message of the API or a player on stderr."""
    say(with_flags(message))
