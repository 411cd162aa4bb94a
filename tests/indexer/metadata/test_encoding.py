"""Text in a code page, or garbled by one, is read rightly from every kind of tag."""

import struct

import mutagen
import pytest
from hypothesis import given
from hypothesis import strategies as st

from old_tags import ape, id3v1, id3v2, wrap
from sounds import encode, tone, write
from timbrel.dsp.text import encoding
from timbrel.indexer import tasks

TEXTS = {
    "cp1251": ("Белая ночь", "Тихий берег", "Старые письма"),
    "gbk": ("春天的故事", "北方乐团", "我们的歌"),
    "big5": ("春天的故事", "北方樂團", "我們的歌"),
    "cp932": ("冬の星座", "ひまわり合唱団", "海のうた"),
    "cp949": ("가을 편지", "푸른 바다", "우리의 노래"),
    "cp1253": ("Το πρωινό τρένο", "Μικρή ορχήστρα", "Θάλασσα"),
    "cp1250": ("Żółta łódź", "Zespół Śląski", "Pieśni"),
    "cp1252": ("It’s a naïve façade", "Sœur Hélène", "Noël"),
    "utf-8": ("Voilà", "Zoë Øster", "東京の夜"),
}


def read(path):
    tags = tasks.identify(bytes(path)).tags
    return tuple(tags.get(name, [None])[0] for name in ("title", "artist", "album"))


def mp3(path):
    path.parent.mkdir(exist_ok=True)
    encode(path, tone(seconds=0.3, rate=44100), 44100, "libmp3lame")
    path.write_bytes(path.read_bytes()[path.read_bytes().index(b"\xff\xfb") :])
    return path


def in_id3v2(folder, title, artist, album, stated=0):
    return wrap(mp3(folder / "a.mp3"), before=id3v2(stated, TIT2=title, TPE1=artist, TALB=album))


def in_id3v2_as_utf_8(folder, *texts):
    return in_id3v2(folder, *texts, stated=3)


def in_id3v1(folder, *texts):
    return wrap(mp3(folder / "a.mp3"), after=id3v1(*texts))


def in_ape(folder, title, artist, album):
    return wrap(mp3(folder / "a.mp3"), after=ape(Title=title, Artist=artist, Album=album))


def in_riff_info(folder, *texts):
    path = write(folder / "a.wav", tone(seconds=0.3))
    padded = [text + bytes(2 - len(text) % 2) for text in texts]
    info = b"".join(key + struct.pack("<I", len(text)) + text for key, text in zip((b"INAM", b"IART", b"IPRD"), padded))
    body = path.read_bytes()[8:] + b"LIST" + struct.pack("<I", len(info) + 4) + b"INFO" + info
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    return path


def tagged_flac(folder, *texts):
    file = mutagen.File(write(folder / "a.flac", tone(seconds=0.3)))
    file.update(dict(zip(("title", "artist", "album"), texts)))
    file.save()
    return folder / "a.flac"


def in_vorbis_comments(folder, *texts):
    stand_ins = [letter * len(text) for letter, text in zip("XYZ", texts)]
    path = tagged_flac(folder, *stand_ins)
    for stand_in, text in zip(stand_ins, texts):
        path.write_bytes(path.read_bytes().replace(b"=" + stand_in.encode(), b"=" + text, 1))
    return path


def converted_as_latin_1(folder, *texts):
    return tagged_flac(folder, *(text.decode("latin-1") for text in texts))


@pytest.mark.parametrize("page", TEXTS)
@pytest.mark.parametrize(
    "kind", [in_id3v2, in_id3v2_as_utf_8, in_id3v1, in_ape, in_riff_info, in_vorbis_comments, converted_as_latin_1]
)
def test_every_kind_of_tag_in_every_code_page(music, kind, page):
    assert read(kind(music, *(text.encode(page) for text in TEXTS[page]))) == TEXTS[page]


@pytest.mark.parametrize(
    "names",
    ["Björk", "Mötley Crüe", "½ Full|90°", "¿Qué pasa?", "Queensrÿche", "CAFÉ…", "A × B", "µ-Law", "Nº 5|£10", "Þú ert",
     "Sigur Rós|Ágætis byrjun", "Für Elise|Saint-Saëns|Albéniz", "São João|Coração", "Määttä", "Don´t", "Ñ", "Mø"],
)  # fmt: skip
def test_true_latin_1_stays(names):
    texts = {encoding.escaped(name.encode("cp1252")): name for name in names.split("|")}
    assert encoding.repair(texts)[0] == texts


def test_utf_8_that_was_garbled_twice_or_cut_inside_a_character(music):
    twice = "Déjà vu".encode().decode("cp1252").encode().decode("latin-1")
    assert read(tagged_flac(music, twice))[0] == "Déjà vu"
    assert read(in_id3v1(music, "xЗвезда над тихой рекой".encode(), b"", b""))[0] == "xЗвезда над тихо"


def test_the_name_of_the_folder_tells_what_statistics_cannot(music):
    texts = (b"Largo", "Dvořák".encode("cp1250"), b"")
    assert read(in_id3v2(music / "misc", *texts))[1] == "Dvoøák"
    assert read(in_id3v2(music / "Antonín Dvořák", *texts))[1] == "Dvořák"


def test_the_other_tracks_of_the_album_help_and_strangers_do_not(music):
    def track(name, title, page, album):
        return wrap(mp3(music / name), before=id3v2(0, TIT2=title.encode(page), TALB=album))

    short = track("1.mp3", "Я", "cp1251", b"Hits")
    track("2.mp3", "Последний вагон на север", "cp1251", b"Hits")
    western = track("3.mp3", "À", "cp1252", b"Chansons")
    assert [read(short)[0], read(western)[0]] == ["Я", "À"]


@given(st.lists(st.binary(max_size=12).map(encoding.escaped) | st.text(max_size=12), max_size=3))
def test_any_bytes_become_text_and_ascii_stays(texts):
    meant, _ = encoding.repair(texts)
    for text in texts:
        assert not any("\udc80" <= character <= "\udcff" for character in meant[text])
        assert meant[text] == text or not text.isascii()
