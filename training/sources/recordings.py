"""The real training data: labelled clips, genre excerpts, single notes and stems."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.audio.decode import read_mono
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.vocabulary import COLUMN, FAMILIES, FAMILY_OF, LABELS

from .paths import TRAINING

FOLDS = 3
COMMON = ["voice", "piano", "acoustic guitar", "electric guitar", "bass", "synthesizer", "strings", "brass"]
"""The labels that are frequent enough in the clips for a mean AUC."""
ENSEMBLE_KINDS = ("orchestra", "wind band", "jazz")
"""Kinds of line-up that the network learns beside the instruments, since they tell what else is likely to play."""
_ENSEMBLE_WORDS = {
    "orchestra": "orchestra|symphon",
    "wind band": "(marching|brass|wind) band",
    "jazz": "jazz|swing|big band",
}

# The cells of labels.csv.
_PRESENT = "1"
_ABSENT = "0"
_UNCLEAR = ""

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
    "choir": ("choir|choral|chorus of", "chorus|chant|harmon|backing|backup|group|voices|vocalists|singers|people"),
    "harpsichord": ("harpsichord", "baroque|clav"),
    "double bass": ("(double|upright|acoustic|contra)[- ]?bass", "jazz|swing|bluegrass|" + _ORCHESTRA),
    "electric bass": (r"bass guitar|\be-bass|electric bass", "bass"),
}
# (present, absent): what a genre nearly always has and lacks. Also model-labelled, and not checked by ear.
_RARE = "harpsichord,accordion,harp,banjo,oboe,english horn,bassoon,bass clarinet,marimba,vibraphone,tuba"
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
class LabelledRecording:
    """A real recording with labels for the whole of it: 1 present, 0 absent, NaN unclear."""

    path: Path
    labels: Array
    """(LABELS,): what can be heard in most of it."""
    line_up: Array
    """(LABELS,): what takes part in it, or in the work that it was cut from."""
    ensembles: Array
    """(ENSEMBLE_KINDS,)"""
    fold: int
    """The cross-validation fold that holds it out, or -1."""
    group: str
    """Its performer or source; a group is never split between folds."""
    kind: str = ""


def ensemble_row(present: list[str], *, unclear: list[str] | None = None) -> Array:
    """Build a row (ENSEMBLE_KINDS,) of labels. Other kinds of music than those are ignored."""
    row = np.array([kind in present for kind in ENSEMBLE_KINDS], np.float32)
    row[[kind in (unclear or []) for kind in ENSEMBLE_KINDS]] = np.nan
    return row


@cache
def samples(path: Path, rate: int = RATE) -> Array:
    """Decode a file to mono (samples,). The array is cached and shared, so do not change it."""
    return read_mono(path, rate)


def split_names(text: str) -> list[str]:
    """Split a comma-separated list, which may be empty."""
    return [name for name in text.split(",") if name]


def _columns(names: Iterable[str]) -> list[int]:
    return [COLUMN[name] for name in names]


def label_row(present: list[str], *, unclear: list[str] | None = None, absent: list[str] | None = None) -> Array:
    """Build a row (labels,) of 1 present, 0 absent and NaN unclear, whose families agree with their members.

    With `absent`, names that are not listed are unclear; without it they are absent.
    """
    unlisted_are_absent = absent is None
    unclear = unclear or []
    absent = absent or []
    row = np.full(len(LABELS), 0.0 if unlisted_are_absent else np.nan, np.float32)
    row[_columns(unclear)] = np.nan
    row[_columns(absent)] = 0
    row[_columns(present)] = 1
    for family, members in FAMILIES.items():
        columns = _columns(members)
        if (row[columns] == 1).any():
            row[COLUMN[family]] = 1
        elif family in absent:
            row[columns] = 0
        elif family in present or family in unclear:
            if unlisted_are_absent:
                row[columns] = np.nan  # any member may be the one that plays
        elif not unlisted_are_absent and (row[columns] == 0).all():
            row[COLUMN[family]] = 0
    return row


def caption_labels(row: dict[str, str]) -> Array:
    """Label a row of labels.csv from its columns, and by CAPTION_RULES from its caption."""
    cells = {name: row[name] for name in LABELS if name in row}
    caption = row["caption"].lower()
    for name, (present_pattern, unclear_pattern) in CAPTION_RULES.items():
        family_may_play = name in FAMILY_OF and cells.get(FAMILY_OF[name], _ABSENT) != _ABSENT
        if re.search(present_pattern, caption):
            cells[name] = _PRESENT
        elif family_may_play or re.search(unclear_pattern, caption):
            cells[name] = _UNCLEAR
        else:
            cells[name] = _ABSENT
    _, upright_hints = CAPTION_RULES["double bass"]
    if cells["double bass"] == _UNCLEAR and not re.search(upright_hints, caption):
        cells["double bass"] = _ABSENT  # a bass that is not named as upright nearly never is
    if "guitar" in caption.replace("bass guitar", ""):
        cells["guitar"] = _PRESENT
    present = [name for name, cell in cells.items() if cell == _PRESENT]
    absent = [name for name, cell in cells.items() if cell == _ABSENT]
    return label_row(present, absent=absent)


def read_csv(path: Path) -> list[dict[str, str]]:
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def clips(folder: Path = TRAINING / "clips") -> list[LabelledRecording]:
    """Return the captioned clips, which are dealt to the folds in turn."""
    recordings = []
    for number, row in enumerate(read_csv(folder / "labels.csv")):
        labels = caption_labels(row)
        kinds = [kind for kind, words in _ENSEMBLE_WORDS.items() if re.search(words, row["caption"].lower())]
        path = folder / row["file"]
        recordings.append(
            LabelledRecording(path, labels, labels, ensemble_row(kinds), number % FOLDS, group=row["file"])
        )
    return recordings


@cache
def genre_excerpts() -> list[LabelledRecording]:
    """Return the excerpts that are labelled by GENRE_RULES. No fold holds them out."""
    excerpts = []
    for path in sorted(TRAINING.glob("genres/*.ogg")):
        genre = path.stem.split("-")[0]
        present, absent = GENRE_RULES[genre]
        labels = label_row(split_names(present), absent=split_names(absent))
        ensembles = ensemble_row([genre], unclear=["orchestra"] if genre == "classical" else [])
        excerpts.append(LabelledRecording(path, labels, labels, ensembles, fold=-1, group=path.name))
    return excerpts


@dataclass(frozen=True)
class RealNote:
    """A recording of one note."""

    path: Path
    instrument: str
    pitch: int
    """A MIDI note number."""
    collection: str
    kind: str


@cache
def real_notes() -> list[RealNote]:
    folder = TRAINING / "notes"
    return [
        RealNote(folder / row["file"], row["instrument"], int(row["midi_pitch"]), row["collection"], row["kind"])
        for row in read_csv(folder / "notes.csv")
    ]
