"""All of a file's audio belongs to some track."""

import mutagen.id3
import numpy as np
import pytest

from old_tags import id3v2, wrap
from sounds import encode, tone, write
from timbrel.dsp.audio.decode import read_mono
from timbrel.search import PlaylistStyle, m3u_lines

SHEET = 'FILE "{}" WAVE\nTRACK 01 AUDIO\nINDEX 00 00:00:00\nINDEX 01 00:{:02}:00\nTRACK 02 AUDIO\nINDEX 01 00:03:00\n'


def spans(library):
    return [(track.cue_number, round(track.start), round(track.duration)) for track in library.find()]


def pitch(samples, rate=16000):
    return round(np.abs(np.fft.rfft(samples)).argmax() * rate / len(samples), -1)


def test_music_before_the_first_track_is_a_track(library, music):
    write(music / "a.flac", tone(seconds=4))
    (music / "a.cue").write_text(SHEET.format("a.flac", 2))
    library.index(music)
    assert spans(library) == [(0, 0, 2), (1, 2, 1), (2, 3, 1)]
    hidden = library.find()[:1]
    assert hidden[0].title == "Before track 1"
    assert "#EXTVLCOPT:stop-time=2.0" in m3u_lines(hidden)
    assert list(m3u_lines(hidden, PlaylistStyle(player="mpd")))[-1] == str(music / "a.flac")


def test_silence_before_the_first_track_is_not(library, music):
    write(music / "a.flac", np.concatenate([np.zeros(32000), tone()]))
    (music / "a.cue").write_text(SHEET.format("a.flac", 2))
    assert library.index(music).analysed == 2
    assert spans(library) == [(1, 2, 1), (2, 3, 1)]


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "aac"), ("a.webm", "libopus"), ("a.avi", "libmp3lame")])
@pytest.mark.parametrize("written", ["{}", "a.wav"])
def test_a_sheet_divides_a_video(library, music, name, codec, written):
    encode(music / name, tone(seconds=4, rate=48000), 48000, codec)
    library.index(music)
    (music / "a.cue").write_text(SHEET.format(written.format(name), 0))
    assert library.index().warnings == []
    assert spans(library) == [(1, 0, 3), (2, 3, 1)]


def chain(path):
    """Write three Ogg streams of three seconds in one file, which differ in pitch, rate, channels and codec."""
    links = [
        write(path, tone(220, 3, 22050), 22050).read_bytes(),
        write(path, np.stack([tone(440, 3, 44100)] * 2, axis=1), 44100).read_bytes(),
        encode(path, tone(660, 3, 48000), 48000, "libopus").read_bytes(),
    ]
    path.write_bytes(b"".join(links))
    return links


def test_every_link_of_a_chained_ogg_is_heard(library, music):
    links = chain(music / "a.ogg")
    (music / "b.ogg").write_bytes(links[0] + links[2])
    assert library.index(music).warnings == []
    assert spans(library) == [(None, 0, 9), (None, 0, 6)]
    for start, hertz in ((0.5, 220), (3.2, 440), (4.5, 440), (7.5, 660)):
        assert pitch(read_mono(music / "a.ogg", 16000, start=start, end=start + 1)) == hertz
    assert len(read_mono(music / "a.ogg", 16000, start=2, end=7)) == pytest.approx(5 * 16000, abs=100)


def noise(count):
    return np.random.default_rng(0).bytes(count)


@pytest.mark.parametrize(("name", "codec"), [("a.aac", "aac"), ("a.mp3", "libmp3lame"), ("a.flac", "flac")])
@pytest.mark.parametrize("obstacle", ["cover", "zeros", "ones", "few zeros"])
def test_audio_behind_a_large_cover_or_padding(library, music, name, codec, obstacle):
    path = encode(music / name, tone(seconds=3, rate=44100), 44100, codec)
    library.index(music)
    if obstacle == "cover":
        tags = mutagen.id3.ID3()
        tags.add(mutagen.id3.APIC(mime="image/jpeg", data=noise(1_500_000)))
        tags.add(mutagen.id3.TIT2(text="Far"))
        tags.save(path)
    else:
        padding = {"zeros": bytes(1_500_000), "ones": b"\xff" * 1_500_000, "few zeros": bytes(200_000)}[obstacle]
        wrap(path, before=id3v2(TIT2=b"Far") + padding)
    report = library.index()
    assert (report.failed, report.warnings, report.analysed) == ([], [], 0)
    assert [(track.title, round(track.duration)) for track in library.find()] == [("Far", 3)]


@pytest.mark.parametrize(("name", "codec"), [("a.aac", "aac"), ("a.mp3", "libmp3lame")])
def test_audio_behind_the_debris_of_a_cover(library, music, name, codec):
    path = encode(music / name, tone(seconds=3, rate=44100), 44100, codec)
    wrap(path, before=id3v2(TIT2=b"Far") + noise(1_500_000))
    assert library.index(music).failed == []
    assert spans(library) == [(None, 0, 3)]


def test_noise_is_still_not_audio(library, music):
    (music / "a.mp3").write_bytes(noise(1_500_000))
    assert len(library.index(music).failed) == 1
