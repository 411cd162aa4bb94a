"""Make the examples that tempo and key are learned from: real pieces that teachers label, and rendered ones.

python -m training.prepare_pace PYTHON

PYTHON is that of the teachers' environment; see docs/training.md. Run the command again to go on after a stop.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import FRAMES_PER_SECOND, RATE
from timbrel.dsp.keys import KEYS

from .data.pace_examples import FOLDER, PaceExample, features_of, save
from .sources.pace_pieces import PIECE_RATE, PIECE_SECONDS, Piece, real_pieces
from .sources.paths import FLUID
from .synthesis import paced
from .synthesis.instruments import DRUM_BANK, STUDIO_RATE, play_font
from .synthesis.midi_songs import PERCUSSION_CHANNEL, last_onset, midi_files, midi_parts

PIECES = FOLDER / "pieces.npz"
GROUPS = FOLDER / "groups.json"
ANSWERS = FOLDER / "answers.npz"
MADMOM_SHARE = 0.65  # of a key's probability; Essentia, which names only one key, has the rest
# What the teacher's beats must be like for a piece to count as having their tempo. These are judgements.
LEAST_BEAT_PROBABILITY = 0.15  # in the mean over the beats
LARGEST_SPREAD = 0.04  # of the time that four beats take, between its quartiles, as a share of its median


def _midi_pieces() -> Iterator[Piece]:
    """Render the middle of each MIDI song. Its written tempo may be twice the felt one, so the teachers label it."""
    for path in midi_files(held_out=False):
        parts = midi_parts(path)
        start = max(0, last_onset(parts) - PIECE_SECONDS) / 2
        sound = np.zeros(PIECE_SECONDS * STUDIO_RATE, np.float32)
        for (channel, program), notes in parts.items():
            cut = [note._replace(start=note.start - start) for note in notes if 0 <= note.start - start < PIECE_SECONDS]
            if cut:
                sound += play_font(cut, PIECE_SECONDS, FLUID, DRUM_BANK * (channel == PERCUSSION_CHANNEL), program)
        yield Piece(path.name, soxr.resample(sound, STUDIO_RATE, PIECE_RATE))


def _write_pieces() -> None:
    sounds = {}
    groups = []
    for number, (group, sound) in enumerate([*real_pieces(), *_midi_pieces()]):
        sounds[str(number)] = (sound * (30000 / (np.abs(sound).max() + 1e-9))).astype(np.int16)
        groups.append(group)
    np.savez(PIECES, **sounds)
    GROUPS.write_text(json.dumps(groups))


def _marks(times: Array, frames: int) -> Array:
    """Return a peak of 1 at each of the times (frames,), which reaches to the frames beside it."""
    distances = np.subtract.outer((np.arange(frames) + 0.5), times * FRAMES_PER_SECOND)
    return np.exp(-0.5 * (distances / 0.9) ** 2).max(axis=1, initial=0)


def _taught_tempo(times: Array, probabilities: Array) -> float:
    """Return the tempo of the teacher's beats, or NaN unless they are sure and steady."""
    if len(times) < 8:
        return np.nan
    at_beats = probabilities[np.round(times * 50).astype(int).clip(0, len(probabilities) - 1)].sum(axis=1)
    low, median, high = np.percentile(times[4:] - times[:-4], [25, 50, 75])
    if at_beats.mean() < LEAST_BEAT_PROBABILITY or high - low > LARGEST_SPREAD * median + 0.02:
        return np.nan
    intervals = np.diff(times)
    return float(60 / intervals[abs(4 * intervals / median - 1) < 0.15].mean())


def _taught_examples() -> Iterator[PaceExample]:
    pieces = np.load(PIECES)
    answers = np.load(ANSWERS)
    for number, group in enumerate(json.loads(GROUPS.read_text())):
        log_mel, pitches = features_of(soxr.resample(pieces[str(number)] / np.float32(2**15), PIECE_RATE, RATE))
        times, places = answers[f"{number} beats"].reshape(-1, 2).T
        beats = np.stack([_marks(times, len(log_mel)), _marks(times[places == 1], len(log_mel))], axis=1)
        keys = np.array([MADMOM_SHARE, 1 - MADMOM_SHARE]) @ answers[f"{number} keys"]
        tempo = _taught_tempo(times, answers[f"{number} probabilities"])
        yield PaceExample(group, True, log_mel, pitches, beats, tempo, np.append(keys, 0))


def _rendered_examples() -> Iterator[PaceExample]:
    for kind_number, (render, count) in enumerate(paced.COUNTS.items()):
        for number in range(count):
            sound, tempo, metre, key = render(np.random.default_rng([kind_number, number]))
            log_mel, pitches = features_of(soxr.resample(sound.astype(np.float32), STUDIO_RATE, RATE))
            times = np.arange(0, paced.SECONDS, 60 / tempo) if tempo > 0 else np.zeros(0)
            downbeats = _marks(times[::metre], len(log_mel)) if metre else np.full(len(log_mel), np.nan)
            beats = np.stack([_marks(times, len(log_mel)), downbeats], axis=1)
            keys = np.full(len(KEYS) + 1, np.nan) if key is None else np.eye(len(KEYS) + 1)[key]
            yield PaceExample(f"{render.__name__} {number}", False, log_mel, pitches, beats, tempo, keys)


def main() -> None:
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    FOLDER.mkdir(parents=True, exist_ok=True)
    if not GROUPS.exists():
        _write_pieces()
    if not ANSWERS.exists():
        subprocess.run([sys.argv[1], Path(__file__).with_name("ask_pace_teachers.py"), PIECES, ANSWERS], check=True)
    save("taught", _taught_examples)
    save("rendered", _rendered_examples)


if __name__ == "__main__":
    main()
