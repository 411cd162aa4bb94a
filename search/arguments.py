"""Check and normalise the arguments of the public methods."""

import os
from collections.abc import Callable, Sequence

from ..store import paths
from .errors import TimbrelError

StrPath = str | os.PathLike[str]


def _spelt(path: StrPath, make_absolute: Callable[[bytes], bytes]) -> bytes:
    try:
        given = os.fsencode(os.path.expanduser(path))
        if b"\0" in given:
            raise ValueError
        return paths.as_on_disk(make_absolute(given))
    except ValueError as error:
        raise TimbrelError(f"{path!r} cannot be the name of a file; check the path") from error


def real_path(path: StrPath) -> bytes:
    """Spell a path as the library stores it, with its links resolved."""
    return _spelt(path, os.path.realpath)


def typed_path(path: StrPath) -> bytes:
    """Spell a path with its links kept. That is how the library knows what lies behind a link out of a root."""
    return _spelt(path, os.path.abspath)


def as_list(given: Sequence[str]) -> Sequence[str]:
    """Count a lone string as one, not as its letters."""
    return [given] if isinstance(given, str) else given


def check_counts(**counts: int) -> None:
    for name, count in counts.items():
        if count < 0:
            raise TimbrelError(f"{name} cannot be negative; give 0 or more")
