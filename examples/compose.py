"""Compose and render the example pieces, with their scores.

python examples/compose.py     (needs the `training` extra, FluidSynth and Debian's fluid-soundfont-gm)
"""

import random
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mido
import mutagen.oggvorbis
import numpy as np
import soundfile

FONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
FOLDER = Path(__file__).parent / "music"
RATE = 32000
TICKS_PER_BEAT = 480
BEATS_PER_BAR = 4
PERCUSSION_CHANNEL = 9
PAN_CONTROLLER = 10
MAJOR = (0, 2, 4, 5, 7, 9, 11)
MINOR = (0, 2, 3, 5, 7, 8, 10)
# General MIDI programs.
PROGRAMS = {
    "piano": 0, "vibraphone": 11, "marimba": 12, "organ": 19, "accordion": 21, "acoustic guitar": 25,
    "electric guitar": 27, "overdriven guitar": 30, "double bass": 32, "electric bass": 33, "synth bass": 38,
    "violin": 40, "second violin": 40, "viola": 41, "cello": 42, "harp": 46, "choir": 52, "trumpet": 56,
    "trombone": 57, "tuba": 58, "french horn": 60, "saxophone": 66, "oboe": 68, "bassoon": 70, "clarinet": 71,
    "flute": 73, "synth lead": 81, "synth pad": 90, "banjo": 105, "drums": 0,
}  # fmt: skip
Event = tuple[float, float, int]  # start and length in beats, and a scale degree or a drum
KeyChange = tuple[int, int, int]  # tick, velocity (0 releases the key), and MIDI pitch


@dataclass(frozen=True)
class Piece:
    title: str
    artist: str
    genre: str
    tempo: int
    key: int
    """The MIDI pitch of the tonic."""
    scale: tuple[int, ...]
    chords: str
    """The root of each bar, as a degree of the scale from 0."""
    parts: str
    """Instrument:figure:octave, and optionally the bar in which it enters."""


@dataclass(frozen=True)
class Part:
    instrument: str
    figure: str
    octave: int
    first_bar: int


def parse_part(text: str) -> Part:
    """Read one word of `Piece.parts`."""
    instrument, kind, octave, *entry = text.replace("_", " ").split(":")
    first_bar = int(entry[0]) if entry else 0
    return Part(instrument, kind, int(octave), first_bar)


CHAMBER = "Example Chamber Players"
BAND = "Example Band"
FOLK = "Example Folk Club"
PIECES = [
    Piece("Chorale", CHAMBER, "Classical", 76, 62, MAJOR, "03415340",
          "violin:tune:1 clarinet:alto:0 saxophone:tenor:-1 bassoon:roots:-1"),
    Piece("Quartet in G", CHAMBER, "Classical", 96, 55, MAJOR, "0534013440",
          "violin:tune:2 second_violin:alto:1 viola:tenor:0 cello:roots:-1"),
    Piece("Cello Song", CHAMBER, "Classical", 72, 57, MINOR, "0526340",
          "cello:tune:0 piano:arpeggio:0"),
    Piece("Nocturne", CHAMBER, "Classical", 66, 63, MAJOR, "053140",
          "piano:tune:1 piano:arpeggio:-1"),
    Piece("Rêverie", CHAMBER, "Classical", 80, 65, MAJOR, "02351440",
          "flute:tune:1 harp:arpeggio:-1"),
    Piece("Fanfare", CHAMBER, "Classical", 104, 58, MAJOR, "0340531440",
          "trumpet:tune:1 french_horn:alto:0 trombone:tenor:-1 tuba:roots:-2"),
    Piece("Late Drums", BAND, "Rock", 120, 52, MINOR, "052605260560",
          "overdriven_guitar:riff:-1 electric_bass:pulse:-2 drums:rock:0:5"),
    Piece("Open Road", BAND, "Rock", 108, 57, MAJOR, "0453045340",
          "choir:tune:1 electric_guitar:strum:0 electric_bass:pulse:-2 drums:rock:0"),
    Piece("Corner Table", BAND, "Jazz", 126, 58, MAJOR, "051405142510",
          "saxophone:tune:0 piano:strum:0 double_bass:walk:-2 drums:ride:0"),
    Piece("Night Grid", BAND, "Electronic", 124, 57, MINOR, "005500336640",
          "synth_lead:arpeggio:1 synth_pad:held:0 synth_bass:pulse:-2 drums:dance:0:2"),
    Piece("Front Porch", FOLK, "Folk", 112, 55, MAJOR, "0030044030",
          "banjo:arpeggio:0 acoustic_guitar:strum:0 double_bass:roots:-2"),
    Piece("Harbour Café", FOLK, "Folk", 100, 62, MINOR, "0340536440",
          "accordion:tune:0 acoustic_guitar:strum:-1 double_bass:roots:-2"),
]  # fmt: skip
# The beats of a bar on which each General MIDI drum is struck.
DRUM_PATTERNS = {
    "rock": {36: (0, 2, 2.5), 38: (1, 3), 42: (0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5)},
    "dance": {36: (0, 1, 2, 3), 39: (1, 3), 46: (0.5, 1.5, 2.5, 3.5)},
    "ride": {51: (0, 1, 1.67, 2, 3, 3.67), 44: (1, 3), 38: (2.67,), 36: (0,)},
}
# The lengths of the notes in one bar of a tune, in beats.
RHYTHMS = [(1, 1, 2), (1.5, 0.5, 1, 1), (1, 0.5, 0.5, 2), (2, 1, 1), (1, 1, 1, 1)]


def tune(root: int, last: bool, rng: random.Random) -> Iterator[Event]:
    """Yield one bar of a random walk that starts on a note of the chord. The last bar is one long note."""
    beat = 0.0
    degree = root + rng.choice((0, 2, 4))
    lengths = (BEATS_PER_BAR,) if last else rng.choice(RHYTHMS)
    for length in lengths:
        yield beat, length, degree
        beat += length
        degree += rng.choice((-1, -1, 1, 2, -2))


def accompaniment(kind: str, root: int) -> list[Event]:
    """Return one bar of a fixed figure."""
    second_bass_note = root - 3 if root > 0 else root
    figures = {
        "alto": [(0, 2, root + 2), (2, 2, root + 4)],
        "tenor": [(0, 3, root + 4), (3, 1, root + 7)],
        "roots": [(0, 2, root), (2, 2, second_bass_note)],
        "walk": [(beat, 1, root + step) for beat, step in enumerate((0, 2, 4, 5))],
        "pulse": [(eighth / 2, 0.45, root) for eighth in range(8)],
        "arpeggio": [(eighth / 2, 0.5, root + step) for eighth, step in enumerate((0, 4, 7, 9, 7, 4, 2, 4))],
        "held": [(0, 4, root + step) for step in (0, 2, 4)],
        "strum": [(beat + 0.02 * step, 0.9, root + step) for beat in (0, 1, 2, 3) for step in (-3, 0, 2, 4)],
        "riff": [(beat, 0.45, root + step) for beat in (0, 0.5, 1, 2, 2.5, 3, 3.5) for step in (0, 4, 7)],
    }
    return figures[kind]


def figure(kind: str, root: int, last: bool, rng: random.Random) -> Iterator[Event]:
    """Yield one bar over the chord on `root`."""
    root = (root + 2) % 7 - 2  # the two highest degrees go below the tonic
    if kind in DRUM_PATTERNS:
        for drum, beats in DRUM_PATTERNS[kind].items():
            yield from ((beat, 0.25, drum) for beat in beats)
    elif kind == "tune":
        yield from tune(root, last, rng)
    else:
        yield from accompaniment(kind, root)


def key_changes(piece: Piece, part: Part, rng: random.Random) -> list[KeyChange]:
    """Return all that one part plays, in order of time."""
    changes = []
    for bar in range(part.first_bar, len(piece.chords)):
        last = bar == len(piece.chords) - 1
        for beat, length, degree in figure(part.figure, int(piece.chords[bar]), last, rng):
            if part.instrument == "drums":
                pitch = degree
            else:
                octave, step = divmod(degree, 7)
                pitch = piece.key + 12 * (part.octave + octave) + piece.scale[step]
            start = round((BEATS_PER_BAR * bar + beat + 0.5) * TICKS_PER_BEAT)  # after half a beat of silence
            end = start + round(length * TICKS_PER_BEAT * 0.97)
            changes.append((start, rng.randint(84, 100), pitch))
            changes.append((end, 0, pitch))
    return sorted(changes)


def write_score(piece: Piece, path: Path) -> None:
    """Write a piece as MIDI, with its parts spread from left to right."""
    rng = random.Random(piece.title)
    score = mido.MidiFile(ticks_per_beat=TICKS_PER_BEAT)
    score.add_track().append(mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(piece.tempo)))
    parts = [parse_part(text) for text in piece.parts.split()]
    for number, part in enumerate(parts):
        channel = PERCUSSION_CHANNEL if part.instrument == "drums" else number
        pan = 34 + 60 * number // (len(parts) - 1)
        track = score.add_track(part.instrument)
        track.append(mido.Message("program_change", channel=channel, program=PROGRAMS[part.instrument]))
        track.append(mido.Message("control_change", channel=channel, control=PAN_CONTROLLER, value=pan))
        now = 0
        for tick, velocity, pitch in key_changes(piece, part, rng):
            track.append(mido.Message("note_on", channel=channel, note=pitch, velocity=velocity, time=tick - now))
            now = tick
    score.save(path)


def render(piece: Piece, score: Path, path: Path) -> None:
    """Play a score with FluidSynth, and save it as a tagged Ogg file that fades out."""
    with tempfile.TemporaryDirectory() as scratch:
        wave = Path(scratch) / "piece.wav"
        command = ["fluidsynth", "-niq", "-C0", "-r", str(RATE), "-O", "float", "-F", wave, FONT, score]
        subprocess.run(command, check=True)
        sound, _ = soundfile.read(wave)
    beats = BEATS_PER_BAR * len(piece.chords) + 2.5
    sound = sound[: round(beats * 60 / piece.tempo * RATE)]
    sound[-RATE // 2 :] *= np.linspace(1, 0, RATE // 2)[:, None]
    sound = 0.8 * sound / np.abs(sound).max()
    with soundfile.SoundFile(path, "w", RATE, 2, compression_level=0.85) as out:
        for block in np.array_split(sound, 32):  # the Vorbis writer fails on long blocks
            out.write(block)
    tags = mutagen.oggvorbis.OggVorbis(path)
    year = str(2020 + PIECES.index(piece) // 2)
    tags.update(title=piece.title, artist=piece.artist, album=f"{piece.genre} Sketches", genre=piece.genre, date=year)
    tags.save()


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for piece in PIECES:
        name = piece.title.lower().replace(" ", "-").replace("ê", "e").replace("é", "e")
        write_score(piece, FOLDER / f"{name}.mid")
        render(piece, FOLDER / f"{name}.mid", FOLDER / f"{name}.ogg")


if __name__ == "__main__":
    main()
