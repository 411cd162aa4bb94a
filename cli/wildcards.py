"""Expand `*`, `?` and `~` in arguments, which the shells of Windows leave to the program."""

import glob
import os
from collections.abc import Sequence

_TAKE_PATTERNS = ("--exclude", "--include")


def expand_wildcards(arguments: Sequence[str]) -> list[str]:
    """Unlike Typer's own expansion, this spares the patterns of `--exclude`, and names such as "Live [2004]"."""
    expanded: list[str] = []
    for previous, argument in zip(["", *arguments], arguments):
        if previous in _TAKE_PATTERNS or argument.startswith("-"):
            expanded.append(argument)
            continue
        if argument == "~" or argument.startswith(("~/", "~\\")):
            argument = os.path.expanduser(argument)
        matches = []
        if "*" in argument or "?" in argument:
            pattern = argument.replace("[", "[[]")  # a bracket stands for itself
            matches = sorted(glob.glob(pattern))
        expanded += matches or [argument]
    return expanded
