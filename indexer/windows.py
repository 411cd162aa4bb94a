"""What the indexer needs of Windows, and the standard library does not offer. Call these only there."""

import ctypes
import os
import struct
import sys
from collections.abc import Iterator
from ctypes import wintypes
from typing import Any, NamedTuple

# Names and values are those of the Win32 headers.
_SYNCHRONIZE = 0x100000
_INFINITE = 0xFFFFFFFF
_FILE_LIST_DIRECTORY = 0x1
_FILE_SHARE_ALL = 0x7
_OPEN_EXISTING = 3
_FILE_FLAG_BACKUP_SEMANTICS = 0x2000000  # needed to open a folder
_FILE_ID_BOTH_DIRECTORY_INFO = 10
_INVALID_HANDLE = wintypes.HANDLE(-1).value
# Of FILE_ID_BOTH_DIR_INFO: NextEntryOffset, ChangeTime, FileNameLength and FileId. The name follows.
_ENTRY = struct.Struct("<I28xQ20xI32xQ")
_BUFFER_BYTES = 1 << 16

_kernel: Any = None
if sys.platform == "win32":
    _kernel = ctypes.WinDLL("kernel32")
    _kernel.OpenProcess.restype = wintypes.HANDLE
    _kernel.CreateFileW.restype = wintypes.HANDLE


def wait_for_exit(process_id: int) -> bool:
    """Block until a process has ended. Return False at once if it cannot be watched."""
    handle = _kernel.OpenProcess(_SYNCHRONIZE, False, process_id)
    if handle:
        _kernel.WaitForSingleObject(wintypes.HANDLE(handle), wintypes.DWORD(_INFINITE))
    return bool(handle)


class FileFacts(NamedTuple):
    """Either is 0 where the file system does not keep it."""

    change_time: int
    file_id: int


def file_facts(folder: bytes) -> dict[bytes, FileFacts]:
    """List what `os.scandir` leaves out here: its ctime is the time of creation, and its inode number is 0.

    The folder is read in bulk, since opening each file of a network share would take minutes.
    """
    opened = _kernel.CreateFileW(
        os.fsdecode(folder),
        _FILE_LIST_DIRECTORY,
        _FILE_SHARE_ALL,
        None,
        _OPEN_EXISTING,
        _FILE_FLAG_BACKUP_SEMANTICS,
        None,
    )
    if opened == _INVALID_HANDLE:
        return {}
    handle = wintypes.HANDLE(opened)
    buffer = ctypes.create_string_buffer(_BUFFER_BYTES)
    facts: dict[bytes, FileFacts] = {}
    try:
        while _kernel.GetFileInformationByHandleEx(handle, _FILE_ID_BOTH_DIRECTORY_INFO, buffer, _BUFFER_BYTES):
            facts.update(_entries(buffer.raw))
    finally:
        _kernel.CloseHandle(handle)
    return facts


def _entries(data: bytes) -> Iterator[tuple[bytes, FileFacts]]:
    offset = 0
    while True:
        to_next, change_time, name_bytes, file_id = _ENTRY.unpack_from(data, offset)
        name_start = offset + _ENTRY.size
        name = data[name_start : name_start + name_bytes].decode("utf-16-le", "surrogatepass")
        yield os.fsencode(name), FileFacts(change_time, file_id)
        if not to_next:
            return
        offset += to_next
