"""The table of separators, and the one that options ask for. Needs no numerical library, since `--help` reads it."""

import importlib.util
import pkgutil
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from ..errors import ArgumentError
from .types import Split

if TYPE_CHECKING:
    from .separator import Separator


@dataclass(frozen=True)
class SeparatorEntry:
    """One line of the table."""

    method: str
    class_path: str
    """As "module:Class". It is imported only when it is used."""
    label: str
    """What the page calls it."""
    options: tuple[str, ...] = ()
    """The fields of Split that it reads. Any other that is given is refused."""

    def load(self) -> "type[Separator]":
        separator: type[Separator] = pkgutil.resolve_name(self.class_path)
        return separator


_BY_SCORE = "timbrel.search.stems.by_score:ScoreSeparator"
_BY_SCORE_AND_MODEL = "timbrel.search.stems.by_score_and_model:ScoreAndModelSeparator"
_BY_POSITION = "timbrel.search.stems.by_position:PositionSeparator"
_SCORE_OPTIONS = ("score", "movement", "prints")

BUILT_IN = "built-in"
# Demucs's published models, with the default first, and where the Hugging Face hub has them.
DEMUCS_REPOSITORIES = {
    "htdemucs": "adefossez/HTDemucs",
    "htdemucs_ft": "adefossez/HTDemucs-ft",
    "htdemucs_6s": "adefossez/HTDemucs-6s",
    "hdemucs_mmi": "adefossez/Demucs-hdemucs_mmi",
    "mdx": "adefossez/Demucs-mdx",
    "mdx_extra": "adefossez/Demucs-mdx_extra",
    "repro_mdx_a": "adefossez/Demucs-repro_mdx_a",
    "repro_mdx_a_hybrid_only": "adefossez/Demucs-repro_mdx_a_hybrid_only",
    "repro_mdx_a_time_only": "adefossez/Demucs-repro_mdx_a_time_only",
}

# Its class is that of the built-in model. `models.py` puts Demucs in its place where that is wanted.
BY_MODEL = SeparatorEntry(
    "model", "timbrel.search.stems.built_in:BuiltInSeparator", "Voice, drums and bass, with no score", ("model",)
)
SEPARATORS = [
    SeparatorEntry("auto", _BY_SCORE, "By a score", _SCORE_OPTIONS),
    SeparatorEntry("ase", _BY_SCORE, "By a score and stereo positions", _SCORE_OPTIONS),
    SeparatorEntry("energy-split", _BY_SCORE, "By a score and instrument prints", _SCORE_OPTIONS),
    SeparatorEntry("ase", _BY_POSITION, "By stereo positions, with no score", ("sources",)),
    BY_MODEL,
    SeparatorEntry(
        "score-and-model", _BY_SCORE_AND_MODEL, "By a score, with drums and bass by a model", (*_SCORE_OPTIONS, "model")
    ),
]


def method_names() -> list[str]:
    return list(dict.fromkeys(entry.method for entry in SEPARATORS))


def has_demucs() -> bool:
    """Tell whether the extra is installed, without importing it."""
    return importlib.util.find_spec("demucs") is not None


def model_names() -> list[str]:
    """Name the models that this installation offers, with the default first."""
    return [*DEMUCS_REPOSITORIES, BUILT_IN] if has_demucs() else [BUILT_IN]


def given_options(split: Split) -> list[str]:
    """Name the fields that narrow the choice. `force` only lifts a check, so every separator accepts it."""
    names = [field.name for field in fields(Split) if field.name not in ("method", "force")]
    return [name for name in names if getattr(split, name) not in (None, "", {})]


def choose(split: Split, *, has_uploaded_score: bool = False) -> SeparatorEntry:
    """Return the first entry of the split's method that takes all the options given. "auto" tries every method."""
    if split.method not in method_names():
        raise ArgumentError(f'no method is called "{split.method}"; choose from {", ".join(method_names())}')
    given = given_options(split)
    if has_uploaded_score and "score" not in given:
        given.insert(0, "score")
    candidates = [entry for entry in SEPARATORS if split.method in ("auto", entry.method)]
    for entry in candidates:
        if set(given) <= set(entry.options):
            return entry
    unknown = [name for name in given if not any(name in entry.options for entry in candidates)]
    listed = " and ".join(f"`{name}=`" for name in unknown or given)
    if unknown:
        raise ArgumentError(f"the {split.method} method has no use for {listed}; leave out one or the other")
    raise ArgumentError(f"{listed} do not go together; leave one out")
