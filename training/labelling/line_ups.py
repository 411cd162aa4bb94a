"""Whole recordings and excerpts whose line-up is known: which instruments take part, whether or not they play now.

The names that their `labels.csv` lacks are model-labelled here, by rules over each recording's kind, title and
credits, from what is known of the work's scoring. None was checked by ear.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.vocabulary import COLUMN, INSTRUMENTS

from ..sources.paths import TRAINING
from ..sources.recordings import FOLDS, LIKELY, LabelledRecording, ensemble_row, label_row, read_csv, split_names

MOST_AUDIBLE = 4  # in a larger line-up, no one instrument can be taken to play at a given moment

_SECTIONS = "violin,viola,cello"
_CLASSICAL_ORCHESTRA = _SECTIONS + ",double bass,oboe,bassoon,french horn,flute"
_CONCERT_BAND = "flute,clarinet,saxophone,trumpet,french horn,trombone,tuba"
_NOT_BEFORE_1830 = "saxophone,tuba,bass clarinet,harp,mallets"

_ORCHESTRA = r"orchest|symphon|sinfoni|philharmon|classical players|hanover band|staatsoper|cologne concerto"
_BAROQUE = r"^[^:/]*(bach|handel|pachelbel|purcell)\b"
_VIENNESE = r"^[^:/]*(haydn|mozart)"
_EARLY_ROMANTIC = r"^[^:/]*(beethoven|schubert|schumann|mendelssohn|chopin|brahms)"
_STRINGS_ALONE = r"music for strings|fratres|suite no\. 3|illuminations|japanese lyrics"
_MAY_HAVE_PIANO = r"piano|trouchka|shostakovich|orff|stein|williams|barry|tan dun|prokofiev|bartok|ligeti|lennon|strav"
_MAY_HAVE_SAXOPHONE = r"bolero|prokofiev|stein|barry|lennon|tan dun"
_CHOIR = r"chorale? '|chorus|requiem|passion|carmina|dies illa|hilliard|leonin|palestrina"
_MAY_HAVE_CHOIR = r"symphony no\. 9|otello|carmen|masquerade|navajo"
_HARPSICHORD = r"harpsichord"
_BIG_BAND = r"dorsey|marsalis"

# These collections hold one instrument at a time, whatever their `absent` says.
_SOLO_COLLECTIONS = ("FSDKaggle2018", "InstrumentDemos", "MUSIC", "sms-tools", "Medley-solos-DB")
# Only these are measured on. The others lack negative labels or performers, so every fold learns from them.
_HELD_OUT_COLLECTIONS = ("SoundReasoning", "Concert band")

# Kinds of song whose continuo may be a harpsichord, and the performers of those kinds that have none.
_KINDS_WITH_CONTINUO = ("chamber ensemble", "orchestra", "wind soloist", "choir")
_GROUPS_WITHOUT_CONTINUO = ("CLASS session trio", "Fulda Symphonic")
_DUO_WITH_HARPSICHORD = "Ingrid Matthews and Byron Schenkman"


def _names(cell: str) -> list[str]:
    return [name for name in cell.split(";") if name]


def _filled(given: Array, present: list[str], absent: list[str]) -> Array:
    """Fill in the labels (LABELS,) that are unknown. What is given stands."""
    return np.where(np.isfinite(given), given, label_row(present, absent=absent))


def _audible(line_up: Array, given: Array, likely: list[str]) -> Array:
    """Return the labels (LABELS,) for what can be heard at most moments of a recording."""
    labels = np.where(line_up == 0, 0, given).astype(np.float32)
    if np.nansum(given[: len(INSTRUMENTS)]) > MOST_AUDIBLE:
        labels[labels == 1] = np.nan
        likely = ["strings"]
    for name in likely:
        labels[COLUMN[name]] = LIKELY
    return labels


def _song(row: dict[str, str]) -> LabelledRecording:
    kind = row["kind"]
    given = label_row(_names(row["present"]), absent=_names(row["absent"]))
    present = []
    absent = []
    if kind in ("choir", "harpsichord"):
        present.append(kind)
    elif kind == "speech" or given[COLUMN["voice"]] == 0 or kind == "old-time":
        absent.append("choir")
    has_continuo = kind in _KINDS_WITH_CONTINUO and row["group"] not in _GROUPS_WITHOUT_CONTINUO
    if not has_continuo and row["group"] != _DUO_WITH_HARPSICHORD:
        absent.append("harpsichord")
    given = _filled(given, present, absent)

    usual = {"jazz": "double bass,drums", "orchestra": _SECTIONS}.get(kind, "")
    line_up = _filled(given, split_names(usual), [])
    ensembles = ensemble_row([kind], unclear=["orchestra"] if kind in ("choir", "wind soloist") else [])
    labels = _audible(line_up, given, [])
    path = TRAINING / "songs" / row["file"]
    return LabelledRecording(path, labels, line_up, ensembles, fold=-1, group=row["group"], kind=kind)


def _orchestra_scoring(note: str) -> tuple[str, str]:
    """Return what an orchestral work is known to have and to lack, as comma-separated names."""
    if re.search(_BAROQUE, note):
        return _SECTIONS, _NOT_BEFORE_1830 + ",clarinet,trombone,piano"
    if re.search(_STRINGS_ALONE, note):
        return _SECTIONS, "brass,saxophone,harpsichord,organ"
    lacks = "harpsichord,organ"
    if not re.search(_MAY_HAVE_PIANO, note):
        lacks += ",piano"
    if re.search(_VIENNESE, note):
        return _CLASSICAL_ORCHESTRA, f"{lacks},{_NOT_BEFORE_1830},english horn"
    if re.search(_EARLY_ROMANTIC, note):
        return _CLASSICAL_ORCHESTRA + ",clarinet,trumpet", f"{lacks},saxophone,bass clarinet,english horn,harp,mallets"
    if not re.search(_MAY_HAVE_SAXOPHONE, note):
        lacks += ",saxophone"
    return _CLASSICAL_ORCHESTRA + ",clarinet,trumpet,trombone", lacks


def _scoring(row: dict[str, str]) -> tuple[str, str, str]:
    """Return the kind of a textbook's or a band's excerpt, and what its work has and lacks."""
    note = row["note"].lower()
    if row["collection"] == "Concert band":
        return "wind band", _CONCERT_BAND, "piano,harp,harpsichord,voice,choir"
    if re.search(_BIG_BAND, note):
        return "jazz", "trumpet,saxophone,double bass,drums", "synthesizer,electric bass,harpsichord,organ,harp"
    if row["present"] == "strings":
        return "bowed strings", "" if "purcell" in note else _SECTIONS, "harpsichord,double bass,electric bass"
    if row["present"]:
        return row["present"], "", "harpsichord"
    if "quintet" in note:
        return "chamber ensemble", _SECTIONS, "harpsichord"
    if "strings" in row["likely"] or re.search(_ORCHESTRA, note):
        return "orchestra", *_orchestra_scoring(note)
    if re.search(_HARPSICHORD, note):
        return "harpsichord", "", ""
    return "", "", ""


def _work(row: dict[str, str]) -> LabelledRecording:
    """Label an excerpt of a named work."""
    note = row["note"].lower()
    present = _names(row["present"])
    absent = _names(row["absent"])
    likely = _names(row["likely"])
    if re.search(_HARPSICHORD, note):
        (likely if likely else present).append("harpsichord")
    if "voice" in present + likely and re.search(_CHOIR, note):
        (present if "voice" in present else likely).append("choir")
    elif "voice" in present + likely + absent and not re.search(_MAY_HAVE_CHOIR, note):
        absent.append("choir")
    given = label_row(present, absent=absent)

    kind, has, lacks = _scoring(row)
    lacking = [name for name in split_names(lacks) if name not in likely]
    line_up = _filled(given, split_names(has) + likely, lacking)
    ensembles = ensemble_row([kind]) if kind else ensemble_row([], unclear=["orchestra", "jazz"])
    labels = _audible(line_up, given, likely)
    path = TRAINING / "excerpts" / row["file"]
    return LabelledRecording(path, labels, line_up, ensembles, fold=-1, group=row["group"], kind=kind)


def _instrument_sample(row: dict[str, str]) -> LabelledRecording:
    """Label an excerpt that a data set or a teaching site filed under an instrument."""
    present = _names(row["present"])
    if present and row["collection"] in _SOLO_COLLECTIONS:
        labels = label_row([name for name in present if name in INSTRUMENTS] or present)
    elif present:
        labels = label_row(present, absent=["harpsichord", "choir"])
    else:  # an instrument that has no name here, such as an oud
        labels = label_row([], absent=["voice", "choir", "piano", "harpsichord", "organ", "synthesizer", "brass"])
    ensembles = ensemble_row([], unclear=[] if row["collection"] in _SOLO_COLLECTIONS else ["orchestra", "jazz"])
    path = TRAINING / "excerpts" / row["file"]
    return LabelledRecording(path, labels, labels, ensembles, fold=-1, group=row["group"])


def _dealt_to_folds(recordings: list[LabelledRecording]) -> list[LabelledRecording]:
    """Give each group one fold: the one that has the fewest recordings of the group's kind so far."""
    sizes = Counter(recording.group for recording in recordings)
    kinds = {recording.group: recording.kind for recording in reversed(recordings)}
    of_kind: Counter[tuple[str, int]] = Counter()
    in_all: Counter[int] = Counter()
    folds = {}
    for group, size in sizes.most_common():
        kind = kinds[group]
        fold = min(range(FOLDS), key=lambda fold: (of_kind[kind, fold], in_all[fold]))
        of_kind[kind, fold] += size
        in_all[fold] += size
        folds[group] = fold
    return [replace(recording, fold=folds[recording.group]) for recording in recordings]


def songs() -> list[LabelledRecording]:
    """Return the whole recordings, each cut at two minutes. No performer is in two folds."""
    return _dealt_to_folds([_song(row) for row in read_csv(TRAINING / "songs/labels.csv")])


def works() -> list[LabelledRecording]:
    """Return the excerpts of named works. No composer is in two folds."""
    rows = read_csv(TRAINING / "excerpts/labels.csv")
    return _dealt_to_folds([_work(row) for row in rows if row["collection"] in _HELD_OUT_COLLECTIONS])


def instrument_samples() -> list[LabelledRecording]:
    """Return the excerpts of single instruments. No fold holds them out."""
    rows = read_csv(TRAINING / "excerpts/labels.csv")
    return [_instrument_sample(row) for row in rows if row["collection"] not in _HELD_OUT_COLLECTIONS]
