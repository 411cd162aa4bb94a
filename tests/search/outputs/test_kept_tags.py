"""Stems and remixes keep the recording's title, artist and cover."""

import io

import av
import mutagen
import mutagen.flac
import numpy as np
import pytest
import soundfile
from PIL import Image

from sounds import tagged, tone, write
from timbrel.dsp.audio import encode
from timbrel.dsp.audio.decode import read_mono
from timbrel.search import Mix, Split, covers
from timbrel.search.stems.export import stem_wav
from timbrel.search.stems.session import open_session

TITLE = "Étude <1> 練習"
ARTISTS = ["Ann Lee", "Bø"]


def picture(kind="PNG"):
    encoded = io.BytesIO()
    Image.new("RGB", (30, 20), "red").save(encoded, kind)
    return encoded.getvalue()


def with_cover(path, data):
    parsed = mutagen.File(path)
    cover = mutagen.flac.Picture()
    cover.data = data
    parsed.add_picture(cover)
    parsed.save()
    return path


def as_ffmpeg_reads(path):
    """Return a file's tags and its pictures."""
    with av.open(str(path)) as container:
        tags = container.streams.audio[0].metadata | container.metadata
        pictures = [bytes(packet) for packet in container.demux() if packet.stream.type == "video" and packet.size]
    return {name.lower(): value for name, value in tags.items()}, pictures


@pytest.fixture
def etude(music):
    """Two tones, each in a place of its own."""
    low, high = tone(220), tone(700)
    path = write(music / "etude.flac", np.stack([low + high / 4, low / 4 + high], axis=1))
    parsed = mutagen.File(path)
    parsed.update(title=TITLE, artist=ARTISTS, album="Studies")
    parsed.save()
    return path


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".aiff", ".aif", ".mp3", ".m4a", ".opus", ".OGG"])
def test_a_remix_keeps_them_in_every_format(library, etude, tmp_path, suffix):
    path = library.remix(with_cover(etude, picture()), tmp_path / f"out{suffix}", Mix(end=1)).path
    tags, pictures = as_ffmpeg_reads(path)
    assert (tags["title"], tags["album"], pictures) == (TITLE, "Studies", [picture()])
    assert library.show(path).track.artists == ARTISTS
    assert len(read_mono(path, 16000)) == pytest.approx(16000, abs=700)


def test_stems_keep_them_as_files_and_as_a_stream(library, etude, tmp_path):
    stems = library.stems(with_cover(etude, picture("JPEG")), tmp_path / "stems", Split(sources=2))
    with open_session(library.folder, etude, Split(sources=2), None) as session:
        (tmp_path / "streamed.wav").write_bytes(b"".join(stem_wav(session, 2)))
    assert stems[-1].path.name == "residual.wav"
    assert np.array_equal(soundfile.read(stems[-1].path)[0], soundfile.read(tmp_path / "streamed.wav")[0])
    for path in [*(stem.path for stem in stems), tmp_path / "streamed.wav"]:
        id3 = mutagen.File(path)
        assert (id3["TIT2"].text, id3["TPE1"].text, id3["APIC:"].data) == ([TITLE], ARTISTS, picture("JPEG"))


def test_a_wav_beyond_four_gigabytes_keeps_them(library, etude, tmp_path, monkeypatch):
    monkeypatch.setattr(encode, "LARGEST_WAV_BYTES", 1000)
    with soundfile.SoundFile(library.remix(etude, tmp_path / "out.wav").path) as file:
        assert (file.format, file.frames, file.title, file.artist) == ("RF64", 32000, TITLE, "Ann Lee; Bø")


def test_a_cue_track_has_its_own_title_and_the_cover_of_the_folder(library, music, tmp_path):
    tagged(music / "album.flac", tone(seconds=6), title="The whole disc")
    sheet = "TRACK 1 AUDIO\nINDEX 1 0:00:00\nTRACK 2 AUDIO\nTITLE Second\nPERFORMER Guest\nINDEX 1 0:03:00"
    (music / "album.cue").write_text(sheet)
    (music / "Folder.png").write_bytes(picture())
    library.index(music)
    tags, pictures = as_ffmpeg_reads(library.remix("second", tmp_path / "out.mp3").path)
    assert (tags["title"], tags["artist"], pictures) == ("Second", "Guest", [picture()])


def test_tags_that_changed_since_the_index_are_the_ones_kept(library, etude, music, tmp_path):
    library.index(music)
    parsed = mutagen.File(etude)
    parsed["title"] = "A new title"
    parsed.save()
    assert mutagen.File(library.remix("studies", tmp_path / "out.flac").path)["title"] == ["A new title"]


def test_a_damaged_cover_and_a_picture_that_is_none_are_left_out(library, etude, music, tmp_path):
    (music / "passport front.png").write_bytes(picture())
    tags, pictures = as_ffmpeg_reads(library.remix(with_cover(etude, picture()[:40]), tmp_path / "out.mp3").path)
    assert (tags["title"], pictures) == (TITLE, [])


@pytest.mark.parametrize(("kind", "largest_bytes"), [("WEBP", 10_000), ("PNG", 10)])
def test_an_unusual_or_large_cover_becomes_a_jpeg(library, etude, tmp_path, monkeypatch, kind, largest_bytes):
    monkeypatch.setattr(covers, "LARGEST_KEPT_BYTES", largest_bytes)
    _, (kept,) = as_ffmpeg_reads(library.remix(with_cover(etude, picture(kind)), tmp_path / "out.m4a").path)
    assert Image.open(io.BytesIO(kept)).format == "JPEG"
