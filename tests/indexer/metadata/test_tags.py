"""Tags of every format are read, and are never taken for audio."""

import mutagen
import mutagen.apev2
import mutagen.id3
import numpy as np
import pytest

from sounds import encode, tone, write
from timbrel.store.tags.values import LONGEST_VALUE, MOST_VALUES

CODED = {
    "a.mp3": "libmp3lame", "a.m4a": "aac", "b.m4a": "alac", "a.wma": "wmav2", "a.wv": "wavpack", "a.tta": "tta",
    "a.opus": "libopus", "a.flac": "flac", "a.aiff": "pcm_s16be", "a.wav": "pcm_s16le", "a.aac": "aac",
}  # fmt: skip


def retag(path, title):
    if path.suffix in (".aac", ".tta"):
        tags = mutagen.id3.ID3()
        tags.add(mutagen.id3.TIT2(text=title))
        tags.save(path)
        return
    file = mutagen.File(path, easy=True)
    if file.tags is None:
        file.add_tags()
    if path.suffix in (".aiff", ".wav"):
        file["TIT2"] = mutagen.id3.TIT2(text=title)
    else:
        file["Title" if path.suffix == ".wma" else "title"] = title
    file.save()


@pytest.mark.parametrize("name", CODED)
def test_every_kind_of_tag_is_read_and_retagging_keeps_the_analysis(library, music, name):
    path = encode(music / name, tone(rate=48000), 48000, CODED[name])
    library.index(music)
    (before,) = library.find()
    retag(path, "Späte Ernte " * 40 + "!")
    assert library.index().analysed == 0
    (after,) = library.find("spate ernte")
    assert after.id == before.id
    assert after.scores == before.scores


@pytest.mark.parametrize("kinds", [["v1"], ["ape"], ["ape", "v1"]])
def test_tags_at_the_end_of_an_mp3_are_not_audio(library, music, kinds):
    path = encode(music / "a.mp3", tone(rate=44100), 44100, "libmp3lame")
    library.index(music)
    if "ape" in kinds:
        tags = mutagen.apev2.APEv2()
        tags.update({"Title": "Ending", "Cover Art (Front)": b"x.jpg\0" + np.random.default_rng(0).bytes(20000)})
        tags.save(path)
    if "v1" in kinds:
        path.write_bytes(path.read_bytes() + b"TAG" + b"Ending".ljust(125, b"\0"))
    report = library.index()
    assert report.analysed == 0
    assert report.warnings == []
    assert library.find()[0].title == "Ending"


def test_broken_tags_do_not_lose_the_audio(library, music):
    path = encode(music / "a.mp3", tone(rate=44100), 44100, "libmp3lame", title="Gone")
    data = bytearray(path.read_bytes())
    data[10:30] = b"TIT2\xff\xff\xff\xff" + bytes(range(200, 212))
    path.write_bytes(data)
    assert library.index(music).failed == []
    assert library.find()[0].duration == pytest.approx(2, abs=0.1)


def test_oversized_tags_are_cut_to_the_limits(library, music):
    file = mutagen.File(write(music / "a.flac", tone()))
    file.update({"title": "x" * 10**6, "artist": [f"artist {number}" for number in range(5000)]})
    file.save()
    library.index(music)
    (track,) = library.find()
    assert len(track.title) == LONGEST_VALUE
    assert len(track.artists) == MOST_VALUES
