"""Label the tracks of the multitrack songs, from their names. None was checked by ear."""

from collections import Counter, defaultdict

from timbrel.dsp.vocabulary import INSTRUMENTS

from ..sources.paths import TRAINING
from ..sources.recordings import FOLDS, read_csv

Row = dict[str, str]

_KEYBOARDS = "piano,organ,synthesizer,harpsichord,accordion"
_MELODIC = ",".join(name for name in INSTRUMENTS if name not in ("voice", "choir", "electric bass", "double bass"))
_RHYTHM_AND_VOICE = "drums,bass,voice,choir"
# For each stem: its role, what is present, and what is unclear. All else is absent.
_STEMS = {
    "voice": ("voice", "voice", "choir"),
    "drums": ("drums", "drums", ""),
    "bass": ("bass", "bass", ""),  # a synthesized one too, which is no "synthesizer", as a bass guitar is no "guitar"
    "guitar": ("guitar", "guitar", ""),
    "piano": ("piano", "piano", ""),
    "synth": ("synthesizer", "synthesizer", ""),
    "strings": ("other", "strings", "synthesizer"),
    "brass": ("other", "brass", "saxophone,woodwinds"),
    "other": ("other", "", _MELODIC),
}
# The same, for a track whose name begins like this.
_NAMES = {
    "electric bass": ("bass", "electric bass", ""),
    "electric guitar": ("guitar", "electric guitar", ""),
    "keys": ("other", "", _KEYBOARDS),
    "clavinet": ("other", "", _KEYBOARDS + ",guitar"),
    "organ": ("other", "organ", "synthesizer"),
    "accordion": ("other", "accordion", ""),
    "melodica": ("other", "", "accordion"),
    "autoharp": ("other", "", "guitar,harp"),
    "mallets": ("other", "", "mallets,synthesizer"),
    "timpani": ("other", "", "drums"),
    "orchestra": ("other", "", "strings,brass,woodwinds,synthesizer,double bass,choir,voice"),
    "piano + synth": ("other", "", "piano,synthesizer"),
    "pad + bass": ("unknown", "synthesizer", "bass"),
    "bass + drums": ("unknown", "bass,drums", ""),
    "rhythm section": ("unknown", "bass,drums", _MELODIC),
    "unknown": ("unknown", "", f"{_MELODIC},{_RHYTHM_AND_VOICE}"),
    "effects": ("unknown", "", f"{_MELODIC},{_RHYTHM_AND_VOICE}"),
}
_PAIR_SIZE = 0.05  # against 1 for each part of a whole band; most takes with two parts last a few seconds
_SUMMED = ("voice", "drums", "bass")  # their tracks are microphones or doubles, and make one part
_IN_RENDERED_STEMS = ("Sectoid", "MDB Drums")  # so no fold can hold them out


def _labels(row: Row, take: list[Row]) -> tuple[str, str, str]:
    stems = {each["stem"] for each in take}
    if row["stem"] in ("mix", "accompaniment"):
        unclear = f"{_MELODIC},{_RHYTHM_AND_VOICE}".split(",")
        if not row["source"].startswith("debian"):  # a game's backing has more guitars than the played one
            unclear = [name for name in unclear if not any(stem in name for stem in stems)]
        if "voice" in stems:
            unclear.remove("choir")
        return "mix" if row["stem"] == "mix" else "rest", "", ",".join(unclear)
    for start, labels in _NAMES.items():
        if row["instrument"].startswith(start):
            return labels
    return _STEMS[row["stem"]]


def _parts(take: list[Row]) -> list[Row]:
    """Name the part that each track belongs to. A mix is kept only where the rest must be worked out from it."""
    if len(take) > 2:
        take = [row for row in take if row["stem"] != "mix"]
    rows = []
    for number, row in enumerate(take):
        role, present, unclear = _labels(row, take)
        part = role if role in _SUMMED else f"{role} {number}"
        place = {name: row[name] for name in ("source", "path", "blob", "group", "song", "take")}
        rows.append(place | {"part": part, "role": role, "present": present, "unclear": unclear})
    return rows


def _mdb_tracks() -> list[Row]:
    """Return the tracks of MDB Drums, which lie among the recordings, in the form of more.csv."""
    rows = []
    for path in sorted(TRAINING.glob("stems/*/mdb-*")):
        instrument = path.parent.name.replace("-", " ")
        place = {"source": "recordings", "path": path.relative_to(TRAINING).as_posix(), "blob": ""}
        song = {"group": "MDB Drums", "song": path.stem.split("-")[1], "take": "a"}
        rows.append(place | song | {"stem": instrument.split()[-1], "instrument": instrument})
    return rows


def _folds(rows: list[Row]) -> dict[str, int]:
    """Deal the artists to the folds, those with the most parts first. A lone voice teaches nothing to hold out."""
    parts = {(row["group"], row["song"], row["take"], row["part"]) for row in rows}
    sizes: Counter[str] = Counter()
    for (group, *_), count in Counter(part[:3] for part in sorted(parts)).items():
        sizes[group] += count if count > 2 else _PAIR_SIZE
    with_a_band = {row["group"] for row in rows if row["role"] != "voice"}
    loads = [0.0] * FOLDS
    folds = dict.fromkeys(sizes, -1)
    for group, size in sizes.most_common():
        if group in with_a_band and group not in _IN_RENDERED_STEMS:
            folds[group] = loads.index(min(loads))
            loads[folds[group]] += size**0.5
    return folds


def labelled_tracks() -> list[Row]:
    """Return the rows of multitracks.csv."""
    takes = defaultdict(list)
    for row in read_csv(TRAINING / "more.csv") + _mdb_tracks():
        if row["stem"] and not row["path"].endswith(".stem.mp4"):  # six seconds, as streams of one file
            takes[row["group"], row["song"], row["take"]].append(row)
    rows = [row for take in takes.values() for row in _parts(take)]
    folds = _folds(rows)
    return [row | {"fold": str(folds[row["group"]])} for row in rows]
