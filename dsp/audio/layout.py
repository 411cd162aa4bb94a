"""Find where a file's audio lies: between its tags, and in a chained Ogg file in several streams."""

import io
import re
from typing import BinaryIO

ID3V1_BYTES = 128  # also enough to hold the footer of either other kind of tag
APE_FOOTER_BYTES = 32  # its optional header is as long
_LYRICS3_FOOTER_BYTES = 15  # six digits of size, then "LYRICS200"
_ID3V2_HEADER_BYTES = 10  # its optional footer is as long
_ID3V2_HEADER = re.compile(rb"ID3[\x02-\x04].(.)([\0-\x7f]{4})", re.DOTALL)
_MOST_TAGS = 4  # at either end
_READ_BYTES = 1 << 20
_SHORTEST_PADDING = 16

# The start of a stream's first page: the capture pattern, version 0, the flag, and granule position 0.
_OGG_FIRST_PAGE = b"OggS\0\x02" + bytes(8)
_OGG_HEADER_BYTES = 27


class FileSlice(io.RawIOBase):
    """The bytes of a file from `start` up to `end`, as a file without a name.

    A read error is kept in `error`, and the reader sees the end of the file, so that it is not taken for damage.
    """

    def __init__(self, file: BinaryIO, start: int, end: int) -> None:
        self._file = file
        self._start = start
        self._end = end
        self.error: OSError | None = None
        file.seek(start)

    def read(self, size: int = -1) -> bytes:
        try:
            remaining = max(0, self._end - self._file.tell())
            return self._file.read(remaining if size < 0 else min(size, remaining))
        except OSError as error:
            self.error = error
            return b""

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        try:
            origin = {io.SEEK_SET: self._start, io.SEEK_END: self._end}.get(whence, self._file.tell())
            if origin + offset < self._start:
                return -1
            return self._file.seek(origin + offset) - self._start
        except (OSError, ValueError):  # a damaged header points outside the file
            return -1

    def tell(self) -> int:
        return self._file.tell() - self._start

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


def _trailing_tag_size(tail: bytes) -> int:
    """Return the size of the APE, Lyrics3 or ID3v1 tag that ends with `tail`, or 0 if there is none."""
    if tail[-32:-24] == b"APETAGEX":
        size = int.from_bytes(tail[-20:-16], "little")  # counts the footer, but not the header
        has_header = tail[-9] & 0x80
        return size + APE_FOOTER_BYTES if has_header else size
    lyrics_size = tail[-15:-9]
    if tail.endswith(b"LYRICS200") and lyrics_size.isdigit():
        return int(lyrics_size) + _LYRICS3_FOOTER_BYTES
    if tail.startswith(b"TAG"):
        return ID3V1_BYTES
    return 0


def trailing_tags(file: BinaryIO) -> list[range]:
    """Return the offsets of the tags at the end of a file, the last first."""
    tags = []
    end = file.seek(0, io.SEEK_END)
    for _ in range(_MOST_TAGS):
        file.seek(max(0, end - ID3V1_BYTES))
        size = _trailing_tag_size(file.read(min(end, ID3V1_BYTES)))
        if not 0 < size < end:
            break
        tags.append(range(end - size, end))
        end -= size
    return tags


def end_of_audio(file: BinaryIO) -> int:
    """Return the offset of the tags at the end of a file, which FFmpeg would take for damaged MP3 frames."""
    tags = trailing_tags(file)
    return tags[-1].start if tags else file.seek(0, io.SEEK_END)


def _after_padding(file: BinaryIO, start: int) -> int:
    """Skip a run of one byte."""
    file.seek(start)
    head = file.read(_SHORTEST_PADDING)
    filler = head[:1]
    if head != filler * _SHORTEST_PADDING:
        return start
    file.seek(start)
    while block := file.read(_READ_BYTES):
        rest = block.lstrip(filler)
        start += len(block) - len(rest)
        if rest:
            break
    file.seek(start)
    starts_frame = filler == b"\xff" and file.read(1) >= b"\xe0"  # an MPEG frame starts with eleven set bits
    return start - 1 if starts_frame else start


def start_of_audio(file: BinaryIO) -> int:
    """Return the offset that follows the ID3v2 tags and the padding at the start of a file."""
    start = 0
    for _ in range(_MOST_TAGS):
        start = _after_padding(file, start)
        file.seek(start)
        header = _ID3V2_HEADER.match(file.read(_ID3V2_HEADER_BYTES))
        if not header:
            break
        size = sum(byte << 7 * place for place, byte in enumerate(reversed(header[2])))
        has_footer = header[1][0] & 0x10
        start += size + _ID3V2_HEADER_BYTES * (2 if has_footer else 1)
    return start


def _end_of_ogg_page(file: BinaryIO, start: int) -> int:
    file.seek(start + _OGG_HEADER_BYTES - 1)
    segment_count = int.from_bytes(file.read(1))
    return start + _OGG_HEADER_BYTES + segment_count + sum(file.read(segment_count))


def ogg_link_starts(file: BinaryIO) -> list[int]:
    """Return the offsets at which the links of an Ogg file start: streams that follow each other, each whole."""
    first_pages = []
    overlap = len(_OGG_FIRST_PAGE) - 1
    for offset in range(0, file.seek(0, io.SEEK_END), _READ_BYTES):
        file.seek(offset)
        block = file.read(_READ_BYTES + overlap)
        first_pages += [offset + found.start() for found in re.finditer(_OGG_FIRST_PAGE, block)]
    # The streams of one link, such as sound and picture, have their first pages side by side.
    page_ends = {_end_of_ogg_page(file, start) for start in first_pages}
    return [start for start in first_pages if start not in page_ends]
