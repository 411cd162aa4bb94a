"""Read a file's tags: decode each of its sets, and take the best value of each field."""

import bisect
import contextlib
import os
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from ...dsp.text import encoding
from ...store.tags.values import Tags, tidy
from .. import file_types
from . import cue_encoding
from .merging import merge
from .tag_sets import SHEET, read_sets

NEIGHBOURS = 6  # on each side of a file, by name, whose tags help to tell its code page


class FileTags(NamedTuple):
    tags: Tags
    embedded_sheet: str | None
    of_cue_tracks: dict[int, Tags]
    """Tags that the file keeps for single tracks of its sheet, by their numbers."""


def _texts(sets: list[Tags]) -> list[str]:
    return [value for tags in sets for name, values in tags.items() if name != SHEET for value in values]


@lru_cache(4)
def _audio_names(folder: bytes, _modified: int) -> list[bytes]:
    return sorted(name for name in os.listdir(folder) if file_types.suffix(name) in file_types.AUDIO_SUFFIXES)


@lru_cache(8 * NEIGHBOURS)
def _neighbour_sets(path: bytes, _modified: int) -> list[Tags]:
    return read_sets(path, {})


def _album_and_artist(sets: list[Tags]) -> set[str]:
    return {value for tags in sets for name in ("album", "artist") for value in tags.get(name, [])}


def _related_texts(path: bytes, sets: list[Tags]) -> Iterator[str]:
    """Yield the tags of the nearest files of the same album or artist. Others may come from anywhere."""
    folder, name = os.path.split(path)
    own = _album_and_artist(sets)
    with contextlib.suppress(OSError):
        names = _audio_names(folder, os.stat(folder).st_mtime_ns)
        place = bisect.bisect_left(names, name)
        for other_name in names[max(0, place - NEIGHBOURS) : place + NEIGHBOURS + 1]:
            other = os.path.join(folder, other_name)
            if other_name != name and os.path.isfile(other):
                other_sets = _neighbour_sets(other, os.stat(other).st_mtime_ns)
                theirs = _album_and_artist(other_sets)
                if own & theirs or not (own or theirs):
                    yield from _texts(other_sets)


def read_tags(path: bytes, from_decoder: Mapping[str, str]) -> FileTags:
    """Read the file at an absolute path. Tags that are broken are left out; docs/library.md gives the order."""
    sets = read_sets(path, from_decoder)
    names = os.fsdecode(path).split(os.sep)
    sheets = [tags.pop(SHEET)[0] for tags in sets if SHEET in tags]
    meant, _ = encoding.repair(_texts(sets), names, lambda: _related_texts(path, sets))

    decoded_sets = []
    for tags in sets:
        decoded = {name: tidy(meant[value] for value in values) for name, values in tags.items()}
        decoded_sets.append({name: values for name, values in decoded.items() if values})
    found = FileTags({}, None, {})
    for key, values in merge(*decoded_sets).items():
        number, _, name = key.rpartition(" ")
        target = found.of_cue_tracks.setdefault(int(number), {}) if number else found.tags
        target[name] = values
    if not sheets:
        return found
    least_damaged = min(sheets, key=lambda sheet: "\ufffd" in sheet)
    sheet, _ = cue_encoding.repair(least_damaged, [*names, *meant.values()])
    return found._replace(embedded_sheet=sheet)
