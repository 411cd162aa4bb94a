"""The order in which new files are read, and how much of the work is done."""

from collections import Counter
from collections.abc import Iterable

from .. import file_types

ALBUM_TRACKS = 15  # a folder with more holds several albums

# The work on a file is counted in seconds of sound that are analysed. The rest is a judgement, in the same unit.
FILE_SECONDS = 5.0  # to open a file, or to find that it is no music
READ_BYTES_PER_SECOND = 1e6
# Until files of a kind have been analysed: 256 kbit/s, a compressed CD, and a CD.
_LOSSY_BYTES_PER_SECOND = 32_000
_BYTES_PER_SECOND = {
    **dict.fromkeys(b"alac ape flac shn tak tta wv".split(), 110_000),
    **dict.fromkeys(b"aif aifc aiff au caf w64 wav wave".split(), 176_400),
    **dict.fromkeys(b"dff dsf".split(), 705_600),
}
_PRIOR_BYTES = 5e6  # the weight of that guess
_MEDIA_SUFFIXES = file_types.AUDIO_SUFFIXES | file_types.VIDEO_SUFFIXES


def album_samples(names: Iterable[bytes]) -> set[bytes]:
    """Pick a track of each album among a folder's files, from its middle: the first is often an introduction."""
    music = [name for name in names if file_types.suffix(name) in file_types.AUDIO_SUFFIXES]
    albums = (music[first : first + ALBUM_TRACKS] for first in range(0, len(music), ALBUM_TRACKS))
    return {album[len(album) // 2] for album in albums}


class Workload:
    """Learns how much work a byte of each kind of file is. A FLAC has a third of the sound of an MP3 of its size."""

    def __init__(self, files: Iterable[tuple[bytes, int]]) -> None:
        """`files` are names with their sizes."""
        self.total_files = 0
        self._bytes_left: Counter[bytes] = Counter()
        self._bytes_done: Counter[bytes] = Counter()
        self._work_done: dict[bytes, float] = {}
        for name, size in files:
            self.total_files += 1
            self._bytes_left[self._kind(name)] += size
        self._files_left = self.total_files

    @staticmethod
    def _kind(name: bytes) -> bytes:
        suffix = file_types.suffix(name)
        return suffix if suffix in _MEDIA_SUFFIXES else b""

    def finish(self, name: bytes, size: int, analysed_seconds: float) -> None:
        kind = self._kind(name)
        work = analysed_seconds + (size / READ_BYTES_PER_SECOND if kind else 0)
        self._files_left -= 1
        self._bytes_left[kind] -= size
        self._bytes_done[kind] += size
        self._work_done[kind] = self._work_done.get(kind, 0) + work

    def _work_per_byte(self, kind: bytes) -> float:
        is_audio = kind in file_types.AUDIO_SUFFIXES
        prior_work = _PRIOR_BYTES / _BYTES_PER_SECOND.get(kind, _LOSSY_BYTES_PER_SECOND) if is_audio else 0
        return (prior_work + self._work_done.get(kind, 0)) / (_PRIOR_BYTES + self._bytes_done[kind])

    def fraction(self) -> float:
        done = sum(self._work_done.values()) + FILE_SECONDS * (self.total_files - self._files_left)
        left = sum(size * self._work_per_byte(kind) for kind, size in self._bytes_left.items())
        return done / (done + left + FILE_SECONDS * self._files_left)
