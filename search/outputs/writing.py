"""Name and check an output file, and write it whole or not at all."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ...store.database import Store
from ..arguments import StrPath, real_path
from ..connection import open_store
from ..errors import ArgumentError, OutputExistsError
from . import partial_files, protection

LONGEST_NAME_BYTES = 200  # most file systems allow 255, and a number and a suffix may follow
# Control characters, the characters that Windows forbids, and the marks that reverse the direction of writing.
_UNSAFE = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|\u202a-\u202e\u2066-\u2069]')
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def _safe_name(name: str) -> str:
    """Turn a part's name into one that any file system takes, and that stays in its folder."""
    encoded = _UNSAFE.sub("_", name).encode(errors="replace")
    safe = encoded[:LONGEST_NAME_BYTES].decode(errors="ignore")  # the cut may fall inside a character
    is_device = _DEVICES.match(safe)  # Windows reserves CON, NUL and others
    safe = safe.strip(". ").lstrip("-") or "part"
    if is_device:
        safe = "_" + safe
    return safe


def file_names(names: Sequence[str], suffix: str) -> list[str]:
    """Return a safe file name for each part. They are distinct even where letter case is ignored."""
    result: list[str] = []
    taken: set[str] = set()
    for name in reversed(names):  # the residual is last, and keeps its name
        safe = _safe_name(name)
        chosen = safe + suffix
        number = 1
        while chosen.casefold() in taken:
            number += 1
            chosen = f"{safe} {number}{suffix}"
        taken.add(chosen.casefold())
        result.append(chosen)
    result.reverse()
    return result


def _name_is_taken(target: Path) -> OutputExistsError:
    return OutputExistsError(f"{target} exists; choose another name, or add `overwrite=True`")


def check_target(store: Store, path: StrPath, *, overwrite: bool, inputs: Sequence[StrPath | None] = ()) -> Path:
    """Return the absolute path of a file that may be written. `inputs` are the files that it is made from."""
    real_path(path)  # refuses what cannot be a name
    target = Path(os.path.abspath(os.path.expanduser(path)))
    if target.is_dir():
        raise ArgumentError(f"{target} is a folder; name a file")
    for parent in target.parents:
        if parent.exists() and not parent.is_dir():
            raise ArgumentError(f"{parent} is a file, not a folder; choose another place")
    named_inputs = [each for each in inputs if each]
    if reason := protection.reason_to_keep(store, target, named_inputs):
        raise ArgumentError(f"{target} {reason}, which is never written to; choose another name")
    if os.path.lexists(target) and not overwrite:
        raise _name_is_taken(target)
    return target


def _identity(path: Path) -> tuple[int, int, int] | None:
    """Return what changes when another file takes a name, or the file is edited."""
    if not os.path.lexists(path):
        return None
    status = path.lstat()
    return status.st_ino, status.st_size, status.st_mtime_ns


class Outputs:
    """Files that appear together. They are checked before the work, and again if their places change during it."""

    def __init__(
        self, store: Store, paths: Sequence[StrPath], *, overwrite: bool, inputs: Sequence[StrPath | None] = ()
    ) -> None:
        self._store = store
        self._overwrite = overwrite
        self._inputs = inputs
        self.targets = [self._checked(path) for path in paths]
        self._identities = [_identity(target) for target in self.targets]

    def _checked(self, path: StrPath) -> Path:
        return check_target(self._store, path, overwrite=self._overwrite, inputs=self._inputs)

    @contextmanager
    def writing(self) -> Iterator[list[Path]]:
        """Yield a hidden temporary path for each target, and give them all their names if the block succeeds.

        A target is replaced and never opened, so nothing is written through a symbolic or a hard link.
        """
        partials = [partial_files.path_for(target) for target in self.targets]
        try:
            for target in self.targets:
                target.parent.mkdir(parents=True, exist_ok=True)
                partial_files.remove_abandoned(target)
            yield partials
            for partial in partials:
                partial_files.flush(partial)
            for target, identity in zip(self.targets, self._identities):
                if _identity(target) != identity:
                    self._checked(target)
            for partial, target in zip(partials, self.targets):
                self._give_name(partial, target)
                protection.remember_output(self._store, target)
        finally:
            for partial in filter(os.path.lexists, partials):
                partial.unlink()

    def _give_name(self, partial: Path, target: Path) -> None:
        if self._overwrite:
            partial.replace(target)
            return
        try:
            partial_files.name_if_free(partial, target)
        except FileExistsError:
            raise _name_is_taken(target) from None


def save_file(folder: Path, path: StrPath, data: bytes, *, inputs: Sequence[StrPath]) -> None:
    """Write `data` in place of any file that the library in `folder` does not protect."""
    with open_store(folder) as store, Outputs(store, [path], overwrite=True, inputs=inputs).writing() as (partial,):
        partial.write_bytes(data)
