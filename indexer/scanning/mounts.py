"""The system's table of mounted file systems."""

import contextlib
import re
import subprocess
import sys
from collections.abc import Mapping
from typing import NamedTuple

from ...store import paths

_NETWORK_TYPES = re.compile(r"nfs|cifs|smb|afp|9p|davfs|webdav|ceph|gluster|drvfs|vboxsf|virtiofs|fuse\.|macfuse")
_OCTAL_ESCAPE = re.compile(rb"\\([0-7]{3})")  # of a space, tab, newline or backslash; see getmntent(3)
_MACOS_LINE = re.compile(rb"^(.*?) on (.*) \((\w+)", re.MULTILINE)
_MACOS_SECONDS = 10  # for `mount` to answer


class Mount(NamedTuple):
    source: bytes
    file_system: str


def by_mount_point() -> dict[bytes, Mount]:
    """Return what is mounted where. Windows has no such table: there, a drive in a folder is a link."""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "linux":
            with open("/proc/self/mounts", "rb") as file:
                return parse_linux_table(file.read())
        if sys.platform == "darwin":
            listing = subprocess.run(["/sbin/mount"], capture_output=True, timeout=_MACOS_SECONDS, check=True).stdout
            return {point: Mount(source, kind.decode()) for source, point, kind in _MACOS_LINE.findall(listing)}
    return {}


def parse_linux_table(table: bytes) -> dict[bytes, Mount]:
    mounts = {}
    for line in filter(None, table.split(b"\n")):
        source, escaped_point, kind, *_ = line.split(b" ")
        point = _OCTAL_ESCAPE.sub(lambda escape: bytes([int(escape[1], 8)]), escaped_point)
        mounts[point] = Mount(source, kind.decode(errors="replace"))
    return mounts


def affecting(folder: bytes, mounts: Mapping[bytes, Mount]) -> dict[bytes, Mount]:
    """Return the mount that holds a folder, and those below it."""
    own = next((point for point in paths.upwards(folder) if point in mounts), None)
    return {point: mount for point, mount in mounts.items() if point == own or paths.contains(folder, point)}


def is_on_network(folder: bytes, mounts: Mapping[bytes, Mount]) -> bool:
    """Tell whether changes to a folder, or to one below it, may be made elsewhere and go unreported."""
    if folder.startswith(b"\\\\"):  # on Windows, the real path of a mapped drive is like this too
        return True
    return any(_NETWORK_TYPES.match(mount.file_system) for mount in affecting(folder, mounts).values())
