"""Real singers over real bands, with a melody that is transcribed from the voice alone, as a karaoke file has it."""

from functools import cache
from itertools import groupby

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from timbrel.dsp.alignment.features import RATE
from timbrel.dsp.arrays import Array
from timbrel.dsp.features.stft import pitch_of
from timbrel.dsp.scores.model import Part, Score, assemble
from training.sources.paths import TRAINING
from training.sources.recordings import samples
from training.synthesis.effects import normalised

HOP = 110  # samples: 10 ms
WINDOW = 512
LAGS = np.arange(12, 140)  # 80 to 900 Hz
APERIODICITY = 0.2  # YIN's threshold (de Cheveigné and Kawahara)
GRID_SECONDS = 0.12  # notes are put on a grid of about a semiquaver
VOICE_GAIN = 0.7  # against the band: -3 dB
LEAD_VOICES = {"80srock": 3, "britpop": 6}


def _pitches(voice: Array) -> Array:
    """Return the MIDI pitch (frames,) of a solo voice by YIN; NaN where it has none."""
    frames = sliding_window_view(voice, WINDOW + LAGS[-1] + 1)[::HOP]
    lags = np.arange(1, LAGS[-1] + 1)
    differences = np.stack([((frames[:, :WINDOW] - frames[:, lag : lag + WINDOW]) ** 2).sum(axis=1) for lag in lags], 1)
    relative = (differences * lags / (differences.cumsum(axis=1) + 1e-9))[:, LAGS - 1]
    is_dip = (relative < APERIODICITY) & (relative == ndimage.minimum_filter1d(relative, 5, axis=1))
    is_loud = frames.std(axis=1) > 0.2 * voice.std()
    return np.where(is_dip.any(axis=1) & is_loud, pitch_of(RATE / LAGS[is_dip.argmax(axis=1)]), np.nan)


def transcribed(voice: Array) -> Score:
    """Give each step of the grid the semitone that is sung in most of it."""
    pitches = _pitches(voice)
    step_frames = round(GRID_SECONDS * RATE / HOP)
    steps = pitches[: len(pitches) // step_frames * step_frames].reshape(-1, step_frames)
    semitones = [round(np.nanmedian(step)) if np.isfinite(step).mean() > 0.5 else 0 for step in steps]
    step_seconds = step_frames * HOP / RATE
    notes = []
    start = WINDOW / 2 / RATE
    for pitch, run in groupby(ndimage.median_filter(semitones, 3)):
        end = start + len(list(run)) * step_seconds
        if pitch:
            notes.append((0, pitch, start, end, 80))
        start = end
    return assemble([Part("voice", 53)], notes)


def _band(song: str) -> Array:
    paths = [path for path in sorted(TRAINING.glob(f"stems/*/mdb-{song}-*")) if path.parent.name != "voice"]
    return normalised(sum(samples(path, RATE) for path in paths))


@cache
def songs() -> list[tuple[Array, Array, Score]]:
    """Return a voice, a band and the melody: two bands with their own singers, and six with strangers."""
    pairs = [(TRAINING / f"stems/voice/mdb-{song}-{track}.ogg", song) for song, track in LEAD_VOICES.items()]
    strangers = [path for path in sorted(TRAINING.glob("stems/voice/ssvd-*")) if len(samples(path, RATE)) > 40 * RATE]
    pairs += zip(strangers, ["80srock", "britpop", "reggae"] * 2)
    made = []
    for path, song in pairs:
        voice = VOICE_GAIN * normalised(samples(path, RATE))
        made.append((voice, np.resize(_band(song), len(voice)), transcribed(voice)))
    return made
