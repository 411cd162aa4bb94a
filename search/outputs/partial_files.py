"""The hidden file in which an output grows, and how it gets its name."""

import contextlib
import os
import re
import sys
from pathlib import Path

_NAME_CHARACTERS = 50  # of up to four bytes each, so that the whole name stays within 255 bytes


def _prefix(target: Path) -> str:
    return f".{target.name[:_NAME_CHARACTERS]}."


def path_for(target: Path) -> Path:
    """Return a path beside `target` that no other command or thread writes to."""
    return target.with_name(f"{_prefix(target)}{os.getpid()}-{os.urandom(4).hex()}.part")


def _is_known_to_run(process_id: int) -> bool:
    if sys.platform == "win32":
        # There the signal would end another process, but a file that it has open cannot be deleted.
        return process_id == os.getpid()
    try:
        os.kill(process_id, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True


def remove_abandoned(target: Path) -> None:
    """Delete what killed commands have left of `target`."""
    pattern = re.compile(re.escape(_prefix(target)) + r"([0-9]{1,9})-[0-9a-f]{8}\.part")
    with contextlib.suppress(OSError):
        for name in os.listdir(target.parent):
            found = pattern.fullmatch(name)
            if found and not _is_known_to_run(int(found[1])):
                target.with_name(name).unlink()


def flush(partial: Path) -> None:
    """Wait until it is on the disk. A network drive may say only now that it is full."""
    with open(partial, "r+b") as file:
        os.fsync(file.fileno())


def name_if_free(partial: Path, target: Path) -> None:
    """Give it the name `target`, or raise FileExistsError. The test and the naming are one step."""
    if sys.platform == "win32":
        partial.rename(target)  # there it never replaces a file
        return
    try:
        os.link(partial, target)
    except OSError:  # FAT and many network drives have no hard links, so reserve the name
        target.touch(exist_ok=False)
        try:
            partial.replace(target)
        except OSError:
            target.unlink()
            raise
