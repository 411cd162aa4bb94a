"""Read a score of any supported format, which is told by its content."""

import contextlib
import gc
import io
import zipfile
from collections.abc import Iterator

from ..errors import SoundError
from . import xml_tree
from .limits import LARGEST_BYTES, LARGEST_MIDI_BYTES, LARGEST_ULTRASTAR_BYTES
from .midi import read_midi
from .model import Score
from .musicxml import read_musicxml
from .ultrastar import looks_like_ultrastar, read_ultrastar

_CONTAINER = "META-INF/container.xml"
LARGEST_LISTING = 200_000  # bytes, of an archive's directory and of its container.xml; a score's have a few hundred
_BLOCK_BYTES = 65_536


def _too_large(limit: int) -> SoundError:
    return SoundError(f"the score is larger than {limit // 10**6} MB; use one movement at a time")


def _too_many_files() -> SoundError:
    return SoundError("the archive lists too many files to be a score; export it again")


class _ArchiveBytes(io.BytesIO):
    """zipfile has no limit on an archive's directory, but takes it in one read, which can be refused."""

    def read(self, size: int | None = -1) -> bytes:
        if size is not None and size > LARGEST_LISTING:
            raise _too_many_files()
        return super().read(size)


def _read_member(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    """Unpack a file, but stop soon after `limit` bytes: the size that the archive states may be false."""
    # Only deflate can be stopped at a limit.
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("unusual compression")
    data = bytearray()
    with archive.open(name) as member:
        while len(data) <= limit:
            block = member.read(_BLOCK_BYTES)
            if not block:
                break
            data += block
    return bytes(data)


def _score_name(archive: zipfile.ZipFile) -> str:
    """Return the file that the archive's container.xml names, or else its first XML file."""
    names = [name for name in archive.namelist() if name.lower().endswith((".xml", ".musicxml"))]
    if _CONTAINER in names:
        container = _read_member(archive, _CONTAINER, LARGEST_LISTING)
        if len(container) > LARGEST_LISTING:
            raise _too_many_files()
        names = [rootfile.get("full-path", "") for rootfile in xml_tree.parse(container).iter("rootfile")]
    return names[0]


def _unpack(data: bytes) -> bytes:
    """Return the XML inside a compressed MusicXML file."""
    try:
        with zipfile.ZipFile(_ArchiveBytes(data)) as archive:
            score = _read_member(archive, _score_name(archive), LARGEST_BYTES)
    except SoundError:
        raise
    except Exception as error:  # damage raises errors of many kinds
        raise SoundError("the archive is damaged or holds no score; export it again") from error
    if len(score) > LARGEST_BYTES:
        raise _too_large(LARGEST_BYTES)
    return score


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the collector, which would take a third of the time to build a large tree, though a tree has no cycles."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _looks_like_midi(data: bytes) -> bool:
    is_wrapped_in_riff = data.startswith(b"RIFF") and data[8:12] == b"RMID" and b"MThd" in data
    return data.startswith(b"MThd") or is_wrapped_in_riff


def read_score(data: bytes) -> Score:
    """Read MIDI, UltraStar, or MusicXML whether plain or compressed. Raises SoundError for anything else."""
    if not data:
        raise SoundError("the score is empty; export it again")
    if len(data) > LARGEST_BYTES:
        raise _too_large(LARGEST_BYTES)
    if _looks_like_midi(data):
        if len(data) > LARGEST_MIDI_BYTES:
            raise _too_large(LARGEST_MIDI_BYTES)
        return read_midi(data)
    if looks_like_ultrastar(data):
        if len(data) > LARGEST_ULTRASTAR_BYTES:
            raise _too_large(LARGEST_ULTRASTAR_BYTES)
        return read_ultrastar(data)
    if data.startswith(b"PK"):  # a ZIP archive
        data = _unpack(data)
    if not xml_tree.looks_like_xml(data):
        raise SoundError("the score is neither MIDI nor MusicXML nor an UltraStar file; export it as one of them")
    with _without_garbage_collection():
        return read_musicxml(xml_tree.parse(data))
