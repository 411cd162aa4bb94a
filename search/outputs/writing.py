"""Write the files that users ask for: whole or not at all, and never over their music."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ...store.database import Store
from ..arguments import StrPath, real_path
from ..connection import open_store
from ..errors import TimbrelError
from . import protection

LONGEST_NAME_BYTES = 200
_UNSAFE = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|\u202a-\u202e\u2066-\u2069]')
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def file_names(names: Sequence[str], suffix: str) -> list[str]:
    """Turn parts' names into distinct names that any file system takes, and that stay in their folder."""
    result: dict[str, str] = {}
    for name in reversed(names):  # the residual is last, and keeps its name
        safe = _UNSAFE.sub("_", name).encode(errors="replace")[:LONGEST_NAME_BYTES].decode(errors="ignore")
        safe = "_" * bool(_DEVICES.match(safe)) + (safe.strip(". ").lstrip("-") or "part")
        options = (safe + f" {number}" * (number > 1) + suffix for number in range(1, len(names) + 2))
        chosen = next(option for option in options if option.casefold() not in result)
        result[chosen.casefold()] = chosen
    return list(reversed(result.values()))


def check_target(store: Store, path: StrPath, *, overwrite: bool, sources: Sequence[StrPath | None] = ()) -> Path:
    """Return the absolute path of a file that may be written. `sources` are the files that it is made from."""
    real_path(path)  # refuses what cannot be a name
    target = Path(os.path.abspath(os.path.expanduser(path)))
    if target.is_dir():
        raise TimbrelError(f"{target} is a folder; name a file")
    if blocked := next((folder for folder in target.parents if folder.exists() and not folder.is_dir()), None):
        raise TimbrelError(f"{blocked} is a file, not a folder; choose another place")
    if reason := protection.reason_to_keep(store, target, [source for source in sources if source]):
        raise TimbrelError(f"{target} {reason}, which is never written to; choose another name")
    if os.path.lexists(target) and not overwrite:
        raise TimbrelError(f"{target} exists; choose another name, or add --overwrite")
    return target


@contextmanager
def replacing(store: Store, targets: Sequence[Path]) -> Iterator[list[Path]]:
    """Give a hidden path to write for each target. They take their places once all are whole.

    A target is replaced and never opened, so nothing is written through a link of either kind.
    """
    partials = [target.with_name(f".{target.name[:60]}.{number}.part") for number, target in enumerate(targets)]
    try:
        for partial in partials:
            partial.parent.mkdir(parents=True, exist_ok=True)
            partial.unlink(missing_ok=True)
        yield partials
        for partial, target in zip(partials, targets):
            partial.replace(target)
            protection.remember_output(store, target)
    finally:
        for partial in filter(os.path.lexists, partials):
            partial.unlink()


def save_file(folder: Path, path: StrPath, data: bytes, *, sources: Sequence[StrPath]) -> None:
    """Write `data` in place of any file that the library in `folder` does not protect."""
    with open_store(folder) as store:
        target = check_target(store, path, overwrite=True, sources=sources)
        with replacing(store, [target]) as (partial,):
            partial.write_bytes(data)
