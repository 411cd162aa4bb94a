"""Read a score of any supported kind; the content decides."""

import io
import zipfile

from ..errors import SoundError
from . import xml_tree
from .limits import LARGEST_BYTES, LARGEST_MIDI_BYTES
from .midi import read_midi
from .model import Score
from .musicxml import read_musicxml

_CONTAINER = "META-INF/container.xml"


def _too_large(limit: int) -> SoundError:
    return SoundError(f"the score is larger than {limit // 10**6} MB; use one movement at a time")


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    # Only deflate can be stopped at a limit; the size that the archive states may be a lie.
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("unusual compression")
    with archive.open(name) as member:
        data = member.read(LARGEST_BYTES + 1)
    if len(data) > LARGEST_BYTES:
        raise _too_large(LARGEST_BYTES)
    return data


def _unpacked(data: bytes) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [name for name in archive.namelist() if name.lower().endswith((".xml", ".musicxml"))]
            if _CONTAINER in names:
                names = [
                    each.get("full-path", "") for each in xml_tree.parse(_member(archive, _CONTAINER)).iter("rootfile")
                ]
            return _member(archive, names[0])
    except SoundError:
        raise
    except Exception as error:  # damage raises errors of many kinds
        raise SoundError("the archive is damaged or holds no score; export it again") from error


def read_score(data: bytes) -> Score:
    """Read MIDI, or MusicXML whether plain or compressed. Raises SoundError for anything else."""
    if not data:
        raise SoundError("the score is empty; export it again")
    if len(data) > LARGEST_BYTES:
        raise _too_large(LARGEST_BYTES)
    if data.startswith(b"MThd") or (data.startswith(b"RIFF") and data[20:24] == b"MThd"):
        if len(data) > LARGEST_MIDI_BYTES:
            raise _too_large(LARGEST_MIDI_BYTES)
        return read_midi(data)
    if data.startswith(b"PK"):
        data = _unpacked(data)
    if not xml_tree.decoded(data[:1000]).lstrip("\ufeff \t\r\n").startswith("<"):
        raise SoundError("the score is neither MIDI nor MusicXML; export it as one of them")
    return read_musicxml(xml_tree.parse(data))
