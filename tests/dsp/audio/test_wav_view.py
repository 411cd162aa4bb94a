"""A file seen as a WAV, of which any bytes can be read."""

from sounds import tone, write
from timbrel.dsp.audio.wav_view import WavView


def test_a_range_past_the_end_of_a_cut_off_file_is_silence(tmp_path):
    path = write(tmp_path / "short.flac", tone(seconds=1))
    view = WavView.of(path, 0, 5, 16000)
    assert any(b"".join(view.read(1000, 2000)))
    assert b"".join(view.read(view.size - 1000, view.size)) == bytes(1000)
