"""Checksums, by which the files that can be made again are known to be damaged."""

import zlib
from typing import BinaryIO

BLOCK_BYTES = 1 << 20


def checksum_of(file: BinaryIO, size: int) -> int:
    """Return the CRC-32 of a file's first `size` bytes."""
    file.seek(0)
    checksum = 0
    while block := file.read(min(BLOCK_BYTES, size - file.tell())):
        checksum = zlib.crc32(block, checksum)
    return checksum
