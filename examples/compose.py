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
RATE, TICKS, PERCUSSION_CHANNEL = 32000, 480, 9
MAJOR, MINOR = (0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10)
PROGRAMS = {
    **{"piano": 0, "vibraphone": 11, "marimba": 12, "organ": 19, "accordion": 21, "acoustic guitar": 25},
    **{"electric guitar": 27, "overdriven guitar": 30, "double bass": 32, "electric bass": 33, "synth bass": 38},
    **{"violin": 40, "second violin": 40, "viola": 41, "cello": 42, "harp": 46, "choir": 52, "trumpet": 56},
    **{"trombone": 57, "tuba": 58, "french horn": 60, "saxophone": 66, "oboe": 68, "bassoon": 70, "clarinet": 71},
    **{"flute": 73, "synth lead": 81, "synth pad": 90, "banjo": 105, "drums": 0},
}
Event = tuple[float, float, int]  # beat, beats, and a scale degree or a drum


@dataclass(frozen=True)
class Piece:
    title: str
    artist: str
    genre: str
    tempo: int
    key: int
    scale: tuple[int, ...]
    chords: str
    """The root of each bar, as a degree of the scale from 0."""
    parts: str
    """Instrument:figure:octave, and optionally the bar in which it enters."""


CHAMBER, BAND, FOLK = "Example Chamber Players", "Example Band", "Example Folk Club"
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
BEATS = {
    "rock": {36: (0, 2, 2.5), 38: (1, 3), 42: (0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5)},
    "dance": {36: (0, 1, 2, 3), 39: (1, 3), 46: (0.5, 1.5, 2.5, 3.5)},
    "ride": {51: (0, 1, 1.67, 2, 3, 3.67), 44: (1, 3), 38: (2.67,), 36: (0,)},
}
RHYTHMS = [(1, 1, 2), (1.5, 0.5, 1, 1), (1, 0.5, 0.5, 2), (2, 1, 1), (1, 1, 1, 1)]


def figure(kind: str, root: int, last: bool, choose: random.Random) -> Iterator[Event]:
    """Yield one bar over the chord on `root`."""
    root = (root + 2) % 7 - 2
    if kind in BEATS:
        yield from ((beat, 0.25, drum) for drum, beats in BEATS[kind].items() for beat in beats)
    elif kind == "tune":
        beat, degree = 0.0, root + choose.choice((0, 2, 4))
        for length in (4,) if last else choose.choice(RHYTHMS):
            yield beat, length, degree
            beat, degree = beat + length, degree + choose.choice((-1, -1, 1, 2, -2))
    else:
        yield from {
            "alto": [(0, 2, root + 2), (2, 2, root + 4)],
            "tenor": [(0, 3, root + 4), (3, 1, root + 7)],
            "roots": [(0, 2, root), (2, 2, root - 3 * (root > 0))],
            "walk": [(beat, 1, root + step) for beat, step in enumerate((0, 2, 4, 5))],
            "pulse": [(beat / 2, 0.45, root) for beat in range(8)],
            "arpeggio": [(beat / 2, 0.5, root + step) for beat, step in enumerate((0, 4, 7, 9, 7, 4, 2, 4))],
            "held": [(0, 4, root + step) for step in (0, 2, 4)],
            "strum": [(b + 0.02 * s, 0.9, root + s) for b in (0, 1, 2, 3) for s in (-3, 0, 2, 4)],
            "riff": [(b, 0.45, root + s) for b in (0, 0.5, 1, 2, 2.5, 3, 3.5) for s in (0, 4, 7)],
        }[kind]


def write_score(piece: Piece, path: Path) -> None:
    choose, score = random.Random(piece.title), mido.MidiFile(ticks_per_beat=TICKS)
    score.add_track().append(mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(piece.tempo)))
    parts = piece.parts.split()
    for seat, part in enumerate(parts):
        name, kind, octave, entry = (*part.replace("_", " ").split(":"), "0")[:4]
        channel, events = PERCUSSION_CHANNEL if name == "drums" else seat, []
        for bar in range(int(entry), len(piece.chords)):
            for beat, beats, degree in figure(kind, int(piece.chords[bar]), bar == len(piece.chords) - 1, choose):
                pitch = (
                    degree
                    if name == "drums"
                    else piece.key + 12 * (int(octave) + degree // 7) + piece.scale[degree % 7]
                )
                start = round((4 * bar + beat + 0.5) * TICKS)
                events += [(start, choose.randint(84, 100), pitch), (start + round(beats * TICKS * 0.97), 0, pitch)]
        track, now = score.add_track(name), 0
        track.append(mido.Message("program_change", channel=channel, program=PROGRAMS[name]))
        track.append(
            mido.Message("control_change", channel=channel, control=10, value=34 + 60 * seat // (len(parts) - 1))
        )
        for tick, velocity, pitch in sorted(events):
            track.append(mido.Message("note_on", channel=channel, note=pitch, velocity=velocity, time=tick - now))
            now = tick
    score.save(path)


def render(piece: Piece, score: Path, path: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        wave = Path(scratch) / "piece.wav"
        subprocess.run(
            ["fluidsynth", "-niq", "-C0", "-r", str(RATE), "-O", "float", "-F", wave, FONT, score], check=True
        )
        sound = soundfile.read(wave)[0][: round((4 * len(piece.chords) + 2.5) * 60 / piece.tempo * RATE)]
    sound[-RATE // 2 :] *= np.linspace(1, 0, RATE // 2)[:, None]
    with soundfile.SoundFile(path, "w", RATE, 2, compression_level=0.85) as out:
        for block in np.array_split(0.8 * sound / np.abs(sound).max(), 32):  # the Vorbis writer fails on long blocks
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
