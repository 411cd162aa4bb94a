"""Decoding: formats, passages, damage, and the digest of the audio."""

import numpy as np
import pytest

from sounds import EXAMPLES, encode, tone, write
from timbrel.dsp.audio.container import survey
from timbrel.dsp.audio.decode import Decoder, read_mono
from timbrel.dsp.errors import SoundError


def strongest_hertz(samples, rate):
    return np.abs(np.fft.rfft(samples)).argmax() * rate / len(samples)


@pytest.mark.parametrize(
    ("name", "codec", "container"),
    [
        ("a.mp3", "libmp3lame", None),
        ("a.flac", "flac", None),
        ("a.opus", "libopus", None),
        ("a.wav", "pcm_s24le", None),
        ("a.aiff", "pcm_s16be", None),
        ("aac.m4a", "aac", None),
        ("alac.m4a", "alac", None),
        ("a.wma", "wmav2", None),
        ("a.wv", "wavpack", None),
        ("a.tta", "tta", None),
        ("a.aac", "aac", "adts"),
        ("a.ac3", "ac3", None),
        ("really flac.MP3", "flac", "flac"),
    ],
)
def test_formats_give_their_pitch_and_length(tmp_path, name, codec, container):
    path = encode(tmp_path / name, tone(440, 2, 48000), 48000, codec, container, "stereo")
    samples = read_mono(path, 16000)
    assert len(samples) / 16000 == pytest.approx(2, abs=0.07)
    assert strongest_hertz(samples, 16000) == pytest.approx(440, abs=1)


@pytest.mark.parametrize(
    ("rate", "subtype", "channels"),
    [(8000, "PCM_U8", 1), (384000, "PCM_32", 2), (44100, "FLOAT", 8), (96000, "PCM_24", 6), (22050, "DOUBLE", 3)],
)
def test_rates_depths_and_channels_keep_their_level(tmp_path, rate, subtype, channels):
    sine = tone(440, 1, rate, partials=1)
    path = write(tmp_path / "a.wav", np.tile(sine[:, None], channels), rate, subtype=subtype)
    samples = read_mono(path, 16000)
    assert len(samples) == pytest.approx(16000, abs=1)
    assert np.sqrt(np.mean(samples**2)) == pytest.approx(sine.std(), rel=0.02)


def test_eight_planar_channels(tmp_path):
    path = write(tmp_path / "a.ogg", np.tile(tone(440, 1)[:, None], 8))
    assert strongest_hertz(read_mono(path, 16000), 16000) == pytest.approx(440, abs=1)


def test_opposite_channels_do_not_cancel(tmp_path):
    path = write(tmp_path / "a.flac", np.stack([tone(), -tone()], axis=1))
    assert np.allclose(read_mono(path, 16000), tone(), atol=1e-3)


def test_samples_that_are_not_numbers_become_silence(tmp_path):
    samples = tone()
    samples[[100, 200, 300]] = [np.nan, np.inf, 1e30]
    path = write(tmp_path / "a.wav", samples, subtype="FLOAT")
    decoded = read_mono(path, 16000)
    assert np.allclose(decoded[400:], samples[400:], atol=1e-4)
    assert np.abs(decoded).max() < 1


@pytest.mark.parametrize("name", ["a.flac", "a.wav", "a.ogg", "a.mp3"])
def test_a_passage_is_that_part_of_the_whole(tmp_path, name):
    sweep = np.sin(np.linspace(0, 200, 16000 * 12) ** 2) / 2
    path = write(tmp_path / name, sweep)
    passage = read_mono(path, 16000, start=7.5, end=9)
    whole = read_mono(path, 16000)
    assert np.allclose(passage, whole[120000:144000], atol=2e-3)


def test_the_rate_may_change_in_mid_stream(tmp_path):
    halves = [encode(tmp_path / f"{rate}.aac", tone(440, 2, rate), rate, "aac", "adts") for rate in (44100, 22050)]
    (tmp_path / "joined.aac").write_bytes(b"".join(half.read_bytes() for half in halves))
    samples = read_mono(tmp_path / "joined.aac", 16000)
    assert len(samples) / 16000 == pytest.approx(4, abs=0.2)
    assert strongest_hertz(samples[-24000:], 16000) == pytest.approx(440, abs=1)


@pytest.mark.parametrize("name", ["a.flac", "a.mp3", "a.wav"])
def test_a_file_that_is_cut_off_gives_what_decodes_and_a_warning(tmp_path, name):
    path = write(tmp_path / name, np.random.default_rng(0).uniform(-0.5, 0.5, 44100 * 10), 44100)
    whole = Decoder(path)
    list(whole.blocks())
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    decoder = Decoder(path)
    list(decoder.blocks())
    assert decoder.seconds == pytest.approx(5, abs=0.3)
    assert decoder.warning
    assert not whole.warning


@pytest.mark.parametrize("content", [b"", b"<html>Not found</html>", b"fLaC" + bytes(100), bytes(5000)])
def test_what_is_not_audio_is_refused(tmp_path, content):
    (tmp_path / "a.mp3").write_bytes(content)
    with pytest.raises(SoundError):
        read_mono(tmp_path / "a.mp3", 16000)


def test_a_list_of_other_files_is_not_followed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "other.wav", tone())
    (tmp_path / "a.mp3").write_text("ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(SoundError):
        read_mono(tmp_path / "a.mp3", 16000)


def test_the_digest_follows_the_audio(tmp_path):
    plain = encode(tmp_path / "a.flac", tone(), 16000, "flac")
    tagged = encode(tmp_path / "b.flac", tone(), 16000, "flac", title="b" * 500)
    other = encode(tmp_path / "c.flac", tone(441), 16000, "flac")
    assert survey(plain).digest == survey(tagged).digest != survey(other).digest


@pytest.mark.parametrize("damage", [b"", bytes(900), b"\xff\xfb\x90" * 100], ids=["none", "zeros", "false headers"])
def test_joining_the_packets_of_an_mp3_changes_no_sample(tmp_path, monkeypatch, damage):
    path = encode(tmp_path / "a.mp3", tone(seconds=8, rate=44100), 44100, "libmp3lame", layout="stereo")
    data = path.read_bytes()
    path.write_bytes(data[:60000] + damage + data[60000 + len(damage) :])
    joined = read_mono(path, 16000)
    monkeypatch.setattr("timbrel.dsp.audio.decode._JOINED_PACKETS", 10**6)
    assert np.array_equal(joined, read_mono(path, 16000))


def test_a_passage_of_ogg_vorbis_starts_at_the_very_sample():
    """Drums make the encoder switch between long and short frames, where FFmpeg's times are off."""
    path = EXAMPLES / "open-road.ogg"
    whole = read_mono(path, 32000)
    for start in np.arange(2, 22, 0.7):
        passage = read_mono(path, 32000, start=start, end=start + 0.1)
        assert passage == pytest.approx(whole[round(start * 32000) :][: len(passage)], abs=1e-4)
