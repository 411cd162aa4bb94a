"""Paths as the library stores them: absolute bytes, spelt as the disk spells them."""

import os
import sys
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal

SEPARATOR = os.sep.encode()


def contains(folder: bytes, path: bytes) -> bool:
    """Tell whether `path` is `folder` or lies below it."""
    # os.path.join would put no separator after the name of a Windows share.
    return (path + SEPARATOR).startswith(folder.rstrip(SEPARATOR) + SEPARATOR)


def range_below(folder: bytes, separator: bytes = b"/") -> tuple[bytes, bytes]:
    """Return the first path that can lie below a folder, and the first after it that cannot."""
    return folder + separator, folder + bytes([separator[0] + 1])


def valid_here(stored: bytes) -> bytes:
    """Make a name from a library that came from Linux one that Windows can hold: there it must be Unicode."""
    if sys.platform == "win32":
        try:
            os.fsdecode(stored)
        except UnicodeDecodeError:
            return stored.decode(errors="replace").encode()
    return stored


def upwards(path: bytes) -> Iterator[bytes]:
    """Yield an absolute path, and then each folder above it."""
    yield path
    while (parent := os.path.dirname(path)) != path:
        yield parent
        path = parent


def is_same_file(one: bytes, other: bytes) -> bool:
    """Tell whether two paths lead to one file or folder, through links of any kind. What is not there is not."""
    try:
        first = os.stat(one)
        second = os.stat(other)
    except OSError:
        return False
    if not first.st_ino:  # some network drives have no inode numbers
        return as_on_disk(os.path.realpath(one)) == as_on_disk(os.path.realpath(other))
    return os.path.samestat(first, second)


def as_on_disk(path: bytes) -> bytes:
    """Give an absolute path the letter case and Unicode form that its names have on disk.

    On macOS and Windows, and on FAT and SMB drives anywhere, one folder answers to several spellings.
    """
    folder, name = os.path.split(path)
    if not name:
        return path
    folder = as_on_disk(folder)
    return os.path.join(folder, _name_on_disk(folder, name))


def _name_on_disk(folder: bytes, name: bytes) -> bytes:
    text = os.fsdecode(name)
    other_spellings = {text.swapcase(), unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text)} - {text}
    # Listing the folder is slow, and needless where no other spelling leads anywhere.
    is_ambiguous = any(os.path.lexists(os.path.join(folder, os.fsencode(other))) for other in other_spellings)
    if not is_ambiguous or not os.path.lexists(os.path.join(folder, name)):
        return name
    try:
        listing = _names_by_folded(folder, os.stat(folder).st_mtime_ns)
    except OSError:
        return name
    names = listing.get(_folded(name), [name])
    return name if name in names else names[0]


def as_existing(path: bytes) -> bytes:
    """Give each name of an absolute path the Unicode form in which it exists, on a disk that tells the forms apart.

    A Mac writes "é" as a letter and an accent, and a keyboard gives it as one character.
    """
    folder, name = os.path.split(path)
    if not name or path.isascii() or os.path.lexists(path):
        return path
    folder = as_existing(folder)
    try:
        lookalikes = _names_by_folded(folder, os.stat(folder).st_mtime_ns).get(_folded(name), [])
    except OSError:
        lookalikes = []
    same_letters = [other for other in lookalikes if in_form("NFC", other) == in_form("NFC", name)]
    return os.path.join(folder, name if name in lookalikes or not same_letters else same_letters[0])


def in_form(form: Literal["NFC", "NFD"], path: bytes) -> bytes:
    return os.fsencode(unicodedata.normalize(form, os.fsdecode(path)))


def _folded(name: bytes) -> str:
    return unicodedata.normalize("NFD", os.fsdecode(name)).casefold()


@lru_cache(32)
def _names_by_folded(folder: bytes, _modified: int) -> dict[str, list[bytes]]:
    """List a folder once for all of its entries that are asked about, until it is modified."""
    names: dict[str, list[bytes]] = {}
    for name in os.listdir(folder):
        names.setdefault(_folded(name), []).append(name)
    return names
