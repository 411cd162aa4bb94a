"""A track's cover art, from its tags or else from a picture in its folder: as a small JPEG, or to go into a file."""

import base64
import contextlib
import io
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mutagen
import mutagen.flac
from PIL import ExifTags, Image, ImageOps

from ..dsp.audio.output_tags import Cover
from ..indexer import file_types
from ..store.tags.albums import album_folder
from .cover_names import PLAIN_NAMES, front_first

LARGEST_PIXELS = 50_000_000
LARGEST_KEPT_BYTES = 2_000_000  # a larger cover is shrunk before it goes into a file,
SHRUNK_SIZE = 1200  # to this many pixels
_FORMATS = ("JPEG", "PNG", "WEBP", "GIF", "BMP")
_SUFFIXES = (b"jpg", b"jpeg", b"png", b"webp", b"gif", b"bmp")
_FRONT_COVER = 3  # the type of a picture, in ID3 and FLAC
_NOT_FRONTS = range(4, 21)  # the back, a leaflet, the disc, the artist and so on
_PICTURE_ERRORS = (OSError, ValueError, SyntaxError, Image.DecompressionBombError)
_PICTURE_START = re.compile(b"\xff\xd8\xff|\x89PNG")


def _embedded(path: bytes) -> tuple[list[bytes], list[bytes]]:
    """Return the pictures in a file's tags: those that may be its front cover, the surest first, and the others."""
    with open(path, "rb") as file:
        parsed = mutagen.File(file)
    typed: list[Any] = list(getattr(parsed, "pictures", []))
    plain: list[bytes] = []
    for key, value in (getattr(parsed, "tags", None) or {}).items():
        name = key.lower()
        if name.startswith("apic"):
            typed.append(value)
        elif name == "metadata_block_picture":
            picture: Any = mutagen.flac.Picture
            typed += [picture(base64.b64decode(text)) for text in value]
        elif name == "covr":
            plain += map(bytes, value)
        elif name in ("wm/picture", "cover art (front)"):  # these start with a description
            data = (value[0] if isinstance(value, list) else value).value
            plain += [data[found.start() :] for found in [_PICTURE_START.search(data)] if found]
    typed.sort(key=lambda picture: picture.type != _FRONT_COVER)
    fronts = [picture.data for picture in typed if picture.type not in _NOT_FRONTS]
    return fronts + plain, [picture.data for picture in typed if picture.type in _NOT_FRONTS]


def _in_folder(folder: bytes, stem: bytes) -> list[bytes]:
    """Return the paths of a folder's pictures that are named like the track or like a cover, the likeliest first."""
    pictures = [name for name in os.listdir(folder) if file_types.suffix(name) in _SUFFIXES]
    pictures = [name for name in pictures if not file_types.is_litter(name)]
    named = sorted(name for name in pictures if os.path.splitext(name)[0] == stem)
    named += map(os.fsencode, front_first(list(map(os.fsdecode, pictures)), os.fsdecode(os.path.basename(folder))))
    paths = [os.path.join(folder, name) for name in named]
    return [path for path in paths if os.path.isfile(path)]


def _candidates(path: bytes) -> Iterator[io.BytesIO | str]:
    fronts: list[bytes] = []
    others: list[bytes] = []
    with contextlib.suppress(Exception):  # damaged tags raise errors of many kinds
        fronts, others = _embedded(path)
    yield from map(io.BytesIO, fronts)
    folder, name = os.path.split(path)
    is_disc_folder = not album_folder(os.fsdecode(os.path.basename(folder)))
    for place in (folder, os.path.dirname(folder)) if is_disc_folder else (folder,):
        with contextlib.suppress(OSError):
            yield from map(os.fsdecode, _in_folder(place, os.path.splitext(name)[0]))
    yield from map(io.BytesIO, others)


def _as_shown(image: Image.Image, size: int) -> Image.Image:
    """Shrink a picture, turn it as its camera noted, and put it on white where it is transparent."""
    image.draft(None, (2 * size, 2 * size))
    with contextlib.suppress(Exception):  # damaged EXIF raises errors of many kinds
        image = ImageOps.exif_transpose(image) or image
    if image.mode.startswith("I"):  # 16 bits of grey, which a conversion would clip
        image = image.convert("I").point(lambda value: value / 256)
    image = image.convert("RGBA")
    image.thumbnail((size, size))
    return Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")


def _thumbnail(picture: io.BytesIO | str, size: int) -> bytes | None:
    """Encode a picture anew, so that nothing but pixels reaches the browser. None means that it cannot be read."""
    try:
        with Image.open(picture, formats=_FORMATS) as image:
            if image.width * image.height > LARGEST_PIXELS:
                return None
            encoded = io.BytesIO()
            _as_shown(image, size).save(encoded, "JPEG", quality=85)
            return encoded.getvalue()
    except _PICTURE_ERRORS:
        return None


def cover(path: bytes, size: int) -> bytes | None:
    """Return the cover of a music file, at most `size` pixels wide and high."""
    return next(filter(None, (_thumbnail(picture, size) for picture in _candidates(path))), None)


def _is_surely_a_cover(picture: io.BytesIO | str, path: bytes) -> bool:
    """A picture that merely lies beside a track may be a private one, which must not travel in a remix."""
    if isinstance(picture, io.BytesIO):  # from the tags
        return True
    return Path(picture).stem.lower() in (*PLAIN_NAMES, Path(os.fsdecode(path)).stem.lower())


def _portable(picture: io.BytesIO | str) -> Cover | None:
    """Return a picture as it is if every format and player takes it, and else as a JPEG."""
    shrunk = _thumbnail(picture, SHRUNK_SIZE)
    if shrunk is None:
        return None
    with contextlib.suppress(*_PICTURE_ERRORS), open(picture, "rb") if isinstance(picture, str) else picture as file:
        file.seek(0)
        data = file.read(LARGEST_KEPT_BYTES + 1)
        if len(data) <= LARGEST_KEPT_BYTES:
            with Image.open(io.BytesIO(data), formats=("JPEG", "PNG")) as image:
                if image.getexif().get(ExifTags.Base.Orientation, 1) == 1:  # few players turn a cover
                    return Cover(data, "image/png" if image.format == "PNG" else "image/jpeg", *image.size)
    with Image.open(io.BytesIO(shrunk)) as image:
        return Cover(shrunk, "image/jpeg", *image.size)


def cover_to_keep(path: bytes) -> Cover | None:
    """Return the cover of a music file, for a file that is made from it."""
    pictures = (picture for picture in _candidates(path) if _is_surely_a_cover(picture, path))
    return next(filter(None, map(_portable, pictures)), None)
