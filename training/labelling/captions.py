"""Label the captioned clips and the genre excerpts."""

import re

from timbrel.dsp.arrays import Array
from timbrel.dsp.vocabulary import FAMILY_OF, LABELS

from ..sources.paths import TRAINING
from ..sources.recordings import FOLDS, LabelledRecording, ensemble_row, label_row, read_csv, split_names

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


def clips() -> list[LabelledRecording]:
    """Return the captioned clips, which are dealt to the folds in turn."""
    folder = TRAINING / "clips"
    recordings = []
    for number, row in enumerate(read_csv(folder / "labels.csv")):
        labels = caption_labels(row)
        kinds = [kind for kind, words in _ENSEMBLE_WORDS.items() if re.search(words, row["caption"].lower())]
        path = folder / row["file"]
        recordings.append(
            LabelledRecording(path, labels, labels, ensemble_row(kinds), number % FOLDS, group=row["file"])
        )
    return recordings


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
