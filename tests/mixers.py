"""A server whose model is the toy, a song whose every beat can be told apart, and ways to hear what the page plays."""

import base64
import io
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import numpy as np
import soundfile
from scipy import ndimage, signal
from toy_separator import Bands

from sounds import wait_for

RATE = 22050
BEAT_SECONDS = 0.5
LOW_HERTZ = 220
_SERVE = f"""
import sys
sys.path.insert(0, {str(Path(__file__).parent)!r})
from timbrel.search.stems.separators import BY_MODEL
object.__setattr__(BY_MODEL, "class_path", "mixers:HeldBands")
from timbrel.cli.main import main
main()
"""

# Plain HTTP from another machine has no AudioWorklet. Keep every buffer that is played, and listen at the output.
LISTEN = """
delete window.AudioWorkletNode;
window.played = [];
const { start, stop } = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function (time) {
  played.push(Object.assign(this, { time }));
  start.call(this, time);
};
AudioBufferSourceNode.prototype.stop = function () {
  played = played.filter((source) => source !== this);
  stop.call(this);
};
const { connect } = AudioNode.prototype;
AudioNode.prototype.connect = function (target) {
  if (target instanceof AudioDestinationNode) {
    window.output = new AnalyserNode(this.context, { fftSize: 16384 });
    connect.call(this, output);
  }
  return connect.call(this, target);
};"""
_PLAYED_SECONDS = "played.reduce((sum, { buffer }) => sum + buffer.duration, 0)"
_PLAYED = """played.map(({ time, buffer }) => {
  const bytes = new Uint8Array(buffer.getChannelData(0).buffer);
  return [time, btoa(String.fromCharCode(...bytes))];
})"""
_OUTPUT = """() => {
  const samples = new Float32Array(output.fftSize);
  output.getFloatTimeDomainData(samples);
  return [...samples];
}"""


class HeldBands(Bands):
    """Stops after its first block for as long as the library's folder has a file called "hold"."""

    def separate(self, start, stop):
        wait_for(lambda: start == 0 or not (self.track.store.folder / "hold").exists())
        return super().separate(start, stop)


class Server:
    """`timbrel serve`, which comes back on the same port after a restart."""

    def __init__(self, library):
        self._library = library
        self._port = 0
        self.start()

    def start(self):
        options = ["--port", str(self._port), "--no-open", "--library", self._library.folder]
        self._process = subprocess.Popen([sys.executable, "-c", _SERVE, "serve", *options], stdout=subprocess.PIPE)
        self.address = self._process.stdout.readline().decode().strip()
        self._port = urlsplit(self.address).port

    def stop(self):
        self._process.terminate()
        self._process.communicate()


def high_hertz(beat):
    return 1000 + 50 * beat


def song(seconds):
    """Return the parts (2, n). Both sound in the middle of each beat: a low tone, and a high one that keeps rising."""
    time = np.arange(int(seconds * RATE)) / RATE
    beat, place = np.divmod(time / BEAT_SECONDS, 1)
    envelope = np.clip((0.3 - np.abs(place - 0.5)) / 0.05, 0, 1)
    return 0.3 * envelope * np.sin(2 * np.pi * np.stack([LOW_HERTZ * time, high_hertz(beat) * time]))


class Tones(NamedTuple):
    times: np.ndarray
    """Of their middles, in seconds."""
    hertz: np.ndarray


def tones(samples, band):
    """Find the whole tones of the "low" or the "high" part."""
    part = signal.sosfiltfilt(signal.butter(8, 600, band, fs=RATE, output="sos"), samples)
    power = ndimage.uniform_filter1d(part**2, RATE // 50)
    spans = [span for (span,) in ndimage.find_objects(ndimage.label(power > 0.002)[0])]
    spans = [span for span in spans if span.start > RATE // 20 and span.stop < len(part) - RATE // 20]
    times = [np.average(np.arange(span.start, span.stop), weights=power[span]) / RATE for span in spans]
    hertz = [np.abs(np.fft.rfft(part[span], 4 * RATE)).argmax() / 4 for span in spans]
    return Tones(np.array(times), np.array(hertz))


def listen(page, seconds):
    """Return the left channel of the next `seconds` that the mixer queues, and the gaps between its blocks."""
    page.evaluate("played = []")
    wait_for(lambda: page.evaluate(_PLAYED_SECONDS) >= seconds)
    starts, texts = zip(*page.evaluate(_PLAYED))
    blocks = [np.frombuffer(base64.b64decode(text), "<f4") for text in texts]
    gaps = np.diff(starts) - [len(block) / RATE for block in blocks[:-1]]
    return np.concatenate(blocks), gaps


def sounding(page):
    """Name the parts that have just reached the loudspeaker."""
    samples = np.array(page.evaluate(f"window.output ? ({_OUTPUT})() : [0]"))
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), RATE))  # in steps of one hertz
    return [name for name, band in (("low", spectrum[:600]), ("high", spectrum[600:])) if band.max() > 20]


def saved(page, text):
    with page.expect_download() as download:
        page.get_by_role("button", name=text).click()
    return io.BytesIO(download.value.path().read_bytes())


def saved_mix(page):
    return soundfile.read(saved(page, "Save the mix"))[0]
