"""Cover art, from tags and from folders."""

import base64
import io

import mutagen
import mutagen.flac
import mutagen.id3
import mutagen.mp4
import pytest
from PIL import ExifTags, Image

from sounds import encode, tone, write
from timbrel.search.cover_names import front_first
from timbrel.search.covers import cover_to_keep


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


def test_a_back_cover_in_the_tags_gives_way_to_the_folder_s_front(library, music):
    song = mutagen.File(encode(music / "a.mp3", tone(rate=48000), 48000, "libmp3lame"))
    song.tags.add(mutagen.id3.APIC(type=4, data=png("blue")))
    song.save()
    assert shown(library, music) == "B"
    (music / "front.png").write_bytes(png("red"))
    assert shown(library, music) == "R"


@pytest.mark.parametrize(
    ("front", "others"),
    [
        ("cover.jpg", ["cover-inside.jpg", "Cover 2.jpg", "back cover.jpg", "cd.jpg"]),
        ("Ann Lee - First Light - Front.jpg", ["Ann Lee - First Light - CD.jpg", "Ann Lee - First Light - Back.jpg"]),
        ("Cover Me - Front.jpg", ["Cover Me - CD.jpg"]),
        ("Back to Black - Front.jpg", ["Back to Black - Cover inside.jpg"]),
        ("front_line_front.jpg", ["front_line_back.jpg", "front_line_cd.jpg"]),
        ("Discover - Front.jpg", ["Discover - CD.jpg"]),
        ("Folder.jpg", ["AlbumArtSmall.jpg", "front inside.jpg", "cdcover.jpg"]),
        ("AlbumArt_{A1}_Large.jpg", ["AlbumArt_{A1}_Small.jpg"]),
        ("frontcover.png", ["backcover.png"]),
        ("Blue.jpg", ["Blue - CD.jpg", "Blue - Back.jpg"]),
        ("scan.jpg", []),
    ],
)
def test_the_front_cover_is_told_by_its_name(front, others):
    assert front_first([*others, front], "Album")[0] == front


def test_pictures_that_are_not_named_like_a_cover_are_not_guessed_among():
    assert front_first(["IMG_1.jpg", "IMG_2.jpg"], "Album") == []


def test_a_picture_is_turned_and_put_on_white_as_a_viewer_shows_it(library, music):
    write(music / "a.flac", tone())
    library.index(music)

    def corners(picture, name, **options):
        picture.save(music / name, **options)
        image = Image.open(io.BytesIO(library.cover(1, size=100)))
        kept = cover_to_keep(bytes(music / "a.flac"))
        (music / name).unlink()
        return image.size, kept.width < kept.height, [round(value / 128) for value in image.getpixel((45, 5))]

    upright = Image.new("RGB", (200, 400), "blue")
    upright.paste("red", (0, 0, 200, 200))
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    assert corners(upright.rotate(90, expand=True), "cover.jpg", exif=exif) == ((50, 100), True, [2, 0, 0])
    assert corners(Image.new("RGBA", (100, 100), (0, 0, 0, 0)), "cover.png")[2] == [2, 2, 2]
    assert corners(Image.new("P", (100, 100), 0), "cover.gif", transparency=0)[2] == [2, 2, 2]
    assert corners(Image.new("I;16", (100, 100), 32768), "cover.png")[2] == [1, 1, 1]
