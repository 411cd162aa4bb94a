"""The real training data: labelled clips, genre excerpts, single notes and stems."""

import csv
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.audio.decode import read_mono
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.vocabulary import COLUMN, FAMILIES, LABELS

from .paths import TRAINING

FOLDS = 5
COMMON = ["voice", "piano", "acoustic guitar", "electric guitar", "bass", "synthesizer", "strings", "brass"]

# Labels for the names that have no column are model-labelled: keyword rules over the musicians' captions.
# A name is present if its first pattern occurs, unclear if the second does, and otherwise absent.
_ORCHESTRA = "orchestra|symphon|big band"
_WINDS = rf"wood ?wind|wind instrument|\breed|{_ORCHESTRA}"
CAPTION_RULES = {
    "violin": ("violin|fiddle", "string"),
    "viola": (r"\bviolas?\b", "string"),
    "cello": ("cello", "string"),
    "trumpet": ("trumpet", "brass|horn"),
    "trombone": ("trombone", "brass|horn"),
    "french horn": ("french horn", "brass|horn"),
    "tuba": (r"\btubas?\b", "brass|horn"),
    "oboe": ("oboe", _WINDS),
    "english horn": ("english horn|cor anglais", _WINDS + "|oboe"),
    "clarinet": ("clarinet", _WINDS),
    "bass clarinet": ("bass clarinet", _WINDS + "|clarinet"),
    "bassoon": ("bassoon", _WINDS),
    "marimba": ("marimba", "mallet|xylophone"),
    "vibraphone": ("vibraphone", "mallet|xylophone|glockenspiel"),
    "harp": (r"(?<!jaw )(?<!mouth )(?<!jew's )\bharps?\b", "pluck|zither|" + _ORCHESTRA),
    "banjo": ("banjo", "bluegrass|mandolin"),
    "double bass": ("(double|upright|acoustic|contra)[- ]?bass", "jazz|swing|bluegrass|" + _ORCHESTRA),
    "electric bass": (r"bass guitar|\be-bass|electric bass", "bass"),
}
# What a genre nearly always has and lacks; also model-labelled, and not checked by ear.
_RARE = "accordion,harp,banjo,oboe,english horn,bassoon,bass clarinet,marimba,vibraphone,tuba"
_BAND_LACKS = _RARE + ",woodwinds,brass,strings,double bass"
GENRE_RULES = {
    "classical": ("", "drums,guitar,electric bass,synthesizer,saxophone,banjo,accordion,mallets"),
    "metal": ("drums,electric guitar,electric bass", _BAND_LACKS + ",piano"),
    "rock": ("drums,guitar,electric bass", _RARE),
    "disco": ("drums,bass", _RARE),
    "hiphop": ("drums,voice", _RARE),
    "reggae": ("drums,bass", _RARE),
    "pop": ("voice", _RARE),
    "country": ("guitar,voice", "synthesizer,brass,woodwinds,mallets,harp"),
    "blues": ("guitar", "synthesizer,strings," + _RARE),
    "jazz": ("", "synthesizer," + _RARE),
}


@dataclass(frozen=True)
class Clip:
    path: Path
    labels: Array
    """(lanes,): 1 present, 0 absent, NaN unclear."""
    fold: int
    """The cross-validation fold that holds it out, or -1."""


@cache
def samples(path: Path, rate: int = RATE) -> Array:
    return read_mono(path, rate)


def label_row(present: list[str], *, unclear: list[str] | None = None, absent: list[str] | None = None) -> Array:
    """Build labels (lanes,) whose families agree with their members.

    With `absent`, names that are not listed are unclear; without it they are absent.
    """
    row = np.full(len(LABELS), 0.0 if absent is None else np.nan, np.float32)
    for names, value in ((unclear or [], np.nan), (absent or [], 0), (present, 1)):
        row[[COLUMN[name] for name in names]] = value
    for family, members in FAMILIES.items():
        columns = [COLUMN[member] for member in members]
        if (row[columns] == 1).any():
            row[COLUMN[family]] = 1
        elif family in (absent or []):
            row[columns] = 0
        elif family in present + (unclear or []):
            if absent is None:
                row[columns] = np.nan
        elif absent is not None and (row[columns] == 0).all():
            row[COLUMN[family]] = 0
    return row


def caption_labels(row: dict[str, str]) -> Array:
    given = {name: row[name] for name in LABELS if name in row}
    caption = row["caption"].lower()
    for name, (named, doubtful) in CAPTION_RULES.items():
        family_unclear = any(name in members and given.get(family, "0") != "0" for family, members in FAMILIES.items())
        given[name] = (
            "1" if re.search(named, caption) else "" if family_unclear or re.search(doubtful, caption) else "0"
        )
    if given["double bass"] == "" and not re.search(CAPTION_RULES["double bass"][1], caption):
        given["double bass"] = "0"  # a bass that is not named as upright nearly never is
    if re.search("guitar", caption.replace("bass guitar", "")):
        given["guitar"] = "1"
    return label_row([n for n in given if given[n] == "1"], absent=[n for n in given if given[n] == "0"])


@cache
def clips(folder: Path = TRAINING / "clips") -> list[Clip]:
    with open(folder / "labels.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return [Clip(folder / row["file"], caption_labels(row), number % FOLDS) for number, row in enumerate(rows)]


@cache
def genre_excerpts() -> list[Clip]:
    excerpts = []
    for path in sorted(TRAINING.glob("genres/*.ogg")):
        present, absent = (
            [name for name in names.split(",") if name] for names in GENRE_RULES[path.stem.split("-")[0]]
        )
        excerpts.append(Clip(path, label_row(present, absent=absent), -1))
    return excerpts


@dataclass(frozen=True)
class RealNote:
    path: Path
    instrument: str
    pitch: int
    collection: str
    kind: str


@cache
def real_notes() -> list[RealNote]:
    with open(TRAINING / "notes/notes.csv", encoding="utf-8", newline="") as file:
        return [
            RealNote(TRAINING / "notes" / r["file"], r["instrument"], int(r["midi_pitch"]), r["collection"], r["kind"])
            for r in csv.DictReader(file)
        ]
