"""Check and normalise the arguments of the public methods."""

import os
from collections.abc import Callable, Sequence
from typing import TypeVar, cast

from ..store import paths
from .errors import ArgumentError

T = TypeVar("T")
StrPath = str | os.PathLike[str]


def _stored_form(path: StrPath, make_absolute: Callable[[bytes], bytes]) -> bytes:
    try:
        given = os.fsencode(os.path.expanduser(path))
        if b"\0" in given:
            raise ValueError
        return paths.as_on_disk(make_absolute(given))
    except ValueError as error:
        raise ArgumentError(f"{path!r} cannot be the name of a file; check the path") from error


def real_path(path: StrPath) -> bytes:
    """Return a path as the library stores it: absolute, as bytes, and with its links resolved."""
    return _stored_form(path, os.path.realpath)


def typed_path(path: StrPath) -> bytes:
    """Like `real_path`, but keep the links. A file behind a link that leads out of a root is stored this way."""
    return _stored_form(path, os.path.abspath)


def _existing_real_path(path: bytes) -> bytes:
    absolute = path if os.path.isabs(path) else os.path.join(os.getcwdb(), path)
    return os.path.realpath(paths.as_existing(absolute))


def input_path(path: StrPath) -> bytes:
    """Like `real_path`, for something that is to be read: it may exist in another Unicode form than was typed."""
    return _stored_form(path, _existing_real_path)


def as_list(given: Sequence[T]) -> Sequence[T]:
    """Treat a lone string or path as a list of one, not as a sequence of letters."""
    return [cast(T, given)] if isinstance(given, str | os.PathLike) else given


def check_counts(**counts: int) -> None:
    """Refuse a negative count, naming its argument."""
    for name, count in counts.items():
        if count < 0:
            raise ArgumentError(f"{name} cannot be negative; give 0 or more")
