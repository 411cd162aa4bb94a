"""Cover art, from tags and from folders."""

import base64
import io

import mutagen
import mutagen.flac
import mutagen.id3
import mutagen.mp4
import pytest
from PIL import Image

from sounds import encode, tone, write


def png(colour):
    data = io.BytesIO()
    Image.new("RGB", (400, 200), colour).save(data, "PNG")
    return data.getvalue()


def embed(path, data):
    file = mutagen.File(path)
    picture = mutagen.flac.Picture()
    picture.data = data
    if path.suffix == ".flac":
        file.add_picture(picture)
    elif path.suffix == ".opus":
        file["metadata_block_picture"] = base64.b64encode(picture.write()).decode()
    elif path.suffix == ".m4a":
        file["covr"] = [mutagen.mp4.MP4Cover(data)]
    else:
        file.tags.add(mutagen.id3.APIC(type=4, desc="back", data=png("blue")))
        file.tags.add(mutagen.id3.APIC(type=3, data=data))
    file.save()


def shown(library, music):
    library.index(music)
    data = library.cover(1, size=100)
    if data is None:
        return None
    image = Image.open(io.BytesIO(data))
    assert (image.format, image.size) == ("JPEG", (100, 50))
    colour = image.getpixel((5, 5))
    return "RGB"[colour.index(max(colour))]


@pytest.mark.parametrize(
    ("name", "codec"), [("a.flac", "flac"), ("a.opus", "libopus"), ("a.m4a", "aac"), ("a.mp3", "libmp3lame")]
)
def test_the_front_cover_in_the_tags_comes_first(library, music, name, codec):
    embed(encode(music / name, tone(rate=48000), 48000, codec), png("red"))
    (music / "cover.png").write_bytes(png("green"))
    assert shown(library, music) == "R"


def test_the_picture_of_the_album_s_folder_serves_where_the_tags_fail(library, music):
    embed(write(music / "CD 1/a.flac", tone()), b"<svg onload='alert(1)'/>")
    assert shown(library, music) is None
    (music / "Cover (back).png").write_bytes(png("blue"))
    (music / "Folder.JPG").write_bytes(png("green"))
    assert shown(library, music) == "G"
