"""Put a title, artists and a cover into a sound file that has just been written."""

import base64
import io
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import mutagen.aiff
import mutagen.flac
import mutagen.id3
import mutagen.mp4
import mutagen.oggopus

_FRONT_COVER = 3  # the type of a picture, in ID3 and FLAC
_UTF8 = 3  # ID3's code for it
_RF64_SIZE_OFFSET = 20  # of the file's size, in the "ds64" chunk


class Cover(NamedTuple):
    data: bytes
    mime_type: str
    """Either "image/jpeg" or "image/png", which every format takes."""
    width: int
    height: int


@dataclass(frozen=True)
class OutputTags:
    titles: Sequence[str] = ()
    artists: Sequence[str] = ()
    albums: Sequence[str] = ()
    cover: Cover | None = None

    def __bool__(self) -> bool:
        return bool(self.titles or self.artists or self.albums or self.cover)

    def texts(self, *keys: str) -> dict[str, list[str]]:
        """Return the titles, artists and albums that there are, under a format's three `keys` for them."""
        return {key: list(values) for key, values in zip(keys, (self.titles, self.artists, self.albums)) if values}


def _fill_id3(id3: Any, tags: OutputTags) -> None:
    frame_types: Any = mutagen.id3.Frames
    for key, values in tags.texts("TIT2", "TPE1", "TALB").items():
        id3.add(frame_types[key](encoding=_UTF8, text=values))
    if tags.cover:
        id3.add(frame_types["APIC"](encoding=_UTF8, mime=tags.cover.mime_type, type=_FRONT_COVER, data=tags.cover.data))


def _save_id3(file: BinaryIO, tags: OutputTags) -> None:
    id3_type: Any = mutagen.id3.ID3
    id3 = id3_type()
    _fill_id3(id3, tags)
    id3.save(file)


def _flac_picture(cover: Cover) -> Any:
    picture_type: Any = mutagen.flac.Picture
    picture = picture_type()
    picture.type = _FRONT_COVER
    picture.data, picture.mime, picture.width, picture.height = cover
    return picture


def _fill_flac(parsed: Any, tags: OutputTags) -> None:
    parsed.update(tags.texts("title", "artist", "album"))
    if tags.cover:
        parsed.add_picture(_flac_picture(tags.cover))


def _fill_opus(parsed: Any, tags: OutputTags) -> None:
    parsed.update(tags.texts("title", "artist", "album"))
    if tags.cover:
        parsed["metadata_block_picture"] = base64.b64encode(_flac_picture(tags.cover).write()).decode()


def _fill_mp4(parsed: Any, tags: OutputTags) -> None:
    parsed.update(tags.texts("©nam", "©ART", "©alb"))
    if tags.cover:
        cover_type: Any = mutagen.mp4.MP4Cover
        image_format = cover_type.FORMAT_PNG if tags.cover.mime_type == "image/png" else cover_type.FORMAT_JPEG
        parsed["covr"] = [cover_type(tags.cover.data, image_format)]


def _fill_aiff(parsed: Any, tags: OutputTags) -> None:
    parsed.add_tags()
    _fill_id3(parsed.tags, tags)


def _riff_chunk(name: str, data: bytes) -> bytes:
    return struct.pack("<4sI", name.encode(), len(data)) + data + bytes(len(data) % 2)


def wav_chunks(tags: OutputTags) -> bytes:
    """Return what follows the samples of a WAV. Some programs read only its INFO list, but a cover needs ID3."""
    if not tags:
        return b""
    texts = tags.texts("INAM", "IART", "IPRD")
    items = [_riff_chunk(key, "; ".join(values).encode() + b"\0") for key, values in texts.items()]
    info = _riff_chunk("LIST", b"".join([b"INFO", *items])) if items else b""
    id3 = io.BytesIO()
    _save_id3(id3, tags)
    return info + _riff_chunk("id3 ", id3.getvalue())


def _append_to_wav(file: BinaryIO, tags: OutputTags) -> None:
    """mutagen could write the ID3 chunk, but neither the INFO list nor into RF64."""
    is_rf64 = file.read(4) == b"RF64"
    file.seek(0, io.SEEK_END)
    file.write(wav_chunks(tags))
    size = file.tell() - 8  # of what follows the first name and size
    file.seek(_RF64_SIZE_OFFSET if is_rf64 else 4)
    file.write(size.to_bytes(8 if is_rf64 else 4, "little"))


_PARSED_FORMATS: dict[str, tuple[Any, Any]] = {
    ".flac": (mutagen.flac.FLAC, _fill_flac),
    ".aiff": (mutagen.aiff.AIFF, _fill_aiff),
    ".aif": (mutagen.aiff.AIFF, _fill_aiff),
    ".m4a": (mutagen.mp4.MP4, _fill_mp4),
    ".opus": (mutagen.oggopus.OggOpus, _fill_opus),
    ".ogg": (mutagen.oggopus.OggOpus, _fill_opus),
}


def write_tags(path: Path, suffix: str, tags: OutputTags) -> None:
    """Tag a file in the format of a lower-case `suffix`. Raises OSError or MutagenError if the disk is full."""
    with open(path, "r+b") as file:
        if suffix == ".wav":
            _append_to_wav(file, tags)
        elif suffix == ".mp3":
            _save_id3(file, tags)
        else:
            file_type, fill = _PARSED_FORMATS[suffix]
            parsed = file_type(file)
            fill(parsed, tags)
            file.seek(0)
            parsed.save(file)
