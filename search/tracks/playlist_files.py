"""Find the tracks that a playlist names, though it was saved on another machine or in a code page."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote_to_bytes

from ...dsp.text import encoding
from ...indexer.metadata import playlist_reader
from ...indexer.metadata.playlist_reader import PlaylistEntry
from ...store import query
from ...store.database import Store
from ..connection import read_snapshot
from ..errors import errors_naming
from . import lookup
from .path_endings import Ending, ListedFile, Names, PathEndings, folded, names_of

# Besides those of tags: DOS's, which Windows' `dir` still writes, the classic Mac's, and Unix's Central European.
CODE_PAGES = (*encoding.CODE_PAGES, "cp850", "cp437", "cp852", "cp866", "mac-roman", "mac-latin2", "iso8859-2")
SAMPLED_ENTRIES = 200  # from which the code pages are chosen
MOST_COMPARED = 50  # files that end alike; more are ambiguous without a look at each
NAMED_ENTRIES = 5  # in a message
_SAME_START_SECONDS = 0.5
_MPD_CUE_TRACK = re.compile(rb"(.+\.\w{3,4})[/\\]track([0-9]{3,4})")
_FILE_ADDRESS = re.compile(rb"^file:(//localhost|//)?(/(?=[A-Za-z]:))?", re.IGNORECASE)


@dataclass
class ListedTracks:
    ids: list[int] = field(default_factory=list)
    unknown: int = 0
    """The number of entries that give no track, the ambiguous ones too."""
    ambiguous: list[str] = field(default_factory=list)
    """The entries that several files fit equally well."""

    def left_out(self) -> str:
        """Say which entries are left out, if any."""
        clauses = []
        if absent := self.unknown - len(self.ambiguous):
            clauses.append(f"left out {absent:,} of its entries, which are not in the library")
        if self.ambiguous:
            named = ", ".join(f'"{entry}"' for entry in self.ambiguous[:NAMED_ENTRIES])
            more = len(self.ambiguous) - NAMED_ENTRIES
            clauses.append(f"left out {named}{f' and {more:,} more' * (more > 0)}, which could each be several tracks")
        return "; ".join(clauses)


def _spellings(location: bytes) -> list[bytes]:
    """Return a location as it stands and, since that may be an address, with its escapes undone."""
    path = _FILE_ADDRESS.sub(b"", location)
    return [path, unquote_to_bytes(path)] if b"%" in path else [path]


def _is_utf8(text: bytes) -> bool:
    return text.isascii() or "\ufffd" not in text.decode(errors="replace")


class _Matcher:
    """Matches the entries of one playlist, which lies in `folder` if that is known."""

    def __init__(self, store: Store, entries: list[PlaylistEntry], folder: bytes | None) -> None:
        self._store = store
        self._folder = folder
        self._endings = PathEndings(query.track_places(store))
        self._code_pages = self._best_code_pages(entries)
        self._starts: set[tuple[Names, Names]] = set()
        """How the playlist's paths start, each with how the library's then do."""

    def _best_code_pages(self, entries: list[PlaylistEntry]) -> list[str]:
        """Return those in which some entry fits the library's names best, the one that does so most often first."""
        coded = [each for entry in entries for each in _spellings(entry.location) if not _is_utf8(each)]
        wins: Counter[str] = Counter()
        for path in coded[:: len(coded) // SAMPLED_ENTRIES + 1]:
            lengths = {page: self._endings.longest(names_of(encoding.decode(path, page))).length for page in CODE_PAGES}
            wins[max(lengths, key=lambda page: lengths[page])] += 1
        return [page for page, _ in wins.most_common()] or [encoding.WESTERN]

    def _own_path(self, path: bytes) -> bytes | None:
        """Return what a path means on this machine. A network path is not looked at, since that may hang."""
        path = path.replace(b"\\", b"/")
        if b"\0" in path or b"//" in path[:12] or not (self._folder or os.path.isabs(path)):
            return None
        return os.path.normpath(os.path.join(self._folder or b"", path)).replace(b"\\", b"/")

    def on_this_machine(self, location: bytes) -> ListedFile | None:
        """Return the file that a location leads to as it stands, perhaps through links."""
        for path in filter(None, map(self._own_path, filter(_is_usable, _spellings(location)))):
            if file := self._endings.by_path.get(path):
                return file
            if os.path.isfile(path) and (rows := lookup.indexed_at(self._store, os.fsdecode(path))):
                return self._endings.by_path.get(rows[0].path.replace(b"\\", b"/"))
        return None

    def by_ending(self, location: bytes) -> tuple[Names, Ending]:
        """Return the reading of a location that shares most with a file's path, and those files."""
        texts = []
        for path in _spellings(location):
            texts += [path.decode()] if _is_utf8(path) else [encoding.decode(path, page) for page in self._code_pages]
        readings = [(names, self._endings.longest(names)) for names in map(names_of, texts)]
        return max(readings, key=lambda reading: reading[1].length)

    def learn_start(self, names: Names, ending: Ending) -> None:
        if len(ending.files) == 1:
            self._starts.add((folded(names[: -ending.length]), ending.files[0].folded[: -ending.length]))

    def settled(self, names: Names, ending: Ending) -> list[ListedFile]:
        """Narrow several files down: to those that start as the other entries' do, or lie at that path from a root."""
        length, files = ending
        if not 1 < len(files) <= MOST_COMPARED:
            return files
        start = folded(names[:-length])
        files = [file for file in files if (start, file.folded[:-length]) in self._starts] or files
        files = [file for file in files if not start and file.depth == length] or files
        are_copies = len({tuple(track.sound for track in file.tracks) for file in files}) == 1
        return files[:1] if are_copies else files


def _is_usable(path: bytes) -> bool:
    return os.name == "posix" or _is_utf8(path)  # elsewhere a name must be Unicode


def _track_ids(file: ListedFile, start: float | None, cue_number: int | None) -> list[int]:
    tracks = sorted(file.tracks, key=lambda track: track.cue_number)
    if cue_number is not None:  # a sheet of whole files numbers none of its tracks
        tracks = [track for track in tracks if track.cue_number == cue_number] or tracks[cue_number - 1 :][:1]
    elif start is not None:
        tracks = [track for track in tracks if track.start <= start + _SAME_START_SECONDS][-1:] or tracks[:1]
    return [track.id for track in tracks]


def listed_tracks(store: Store, data: bytes, folder: bytes | None) -> ListedTracks:
    """Return the indexed tracks of a playlist that lies in `folder`. Raises SoundError if it cannot be read."""
    entries = playlist_reader.entries(data)
    cue_numbers: list[int | None] = [None] * len(entries)
    for number, entry in enumerate(entries):
        if found := _MPD_CUE_TRACK.fullmatch(entry.location):
            entries[number] = PlaylistEntry(found[1])
            cue_numbers[number] = int(found[2])
    matcher = _Matcher(store, entries, folder)
    readings = [matcher.by_ending(entry.location) for entry in entries]
    for names, ending in readings:
        matcher.learn_start(names, ending)

    listed = ListedTracks()
    for entry, cue_number, (names, ending) in zip(entries, cue_numbers, readings):
        file = matcher.on_this_machine(entry.location)
        files = [file] if file else matcher.settled(names, ending)
        ids = _track_ids(files[0], entry.start, cue_number) if len(files) == 1 else []
        listed.ids += ids
        listed.unknown += not ids
        if len(files) > 1:
            listed.ambiguous.append("/".join(names))
    listed.ids = list(dict.fromkeys(listed.ids))
    return listed


def tracks_in_playlist(library: Path, data: bytes) -> ListedTracks:
    """Like `listed_tracks`, for a file whose own place is not known."""
    with read_snapshot(library) as store, errors_naming("the dropped file"):
        return listed_tracks(store, data, None)
