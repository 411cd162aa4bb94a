"""Public option and result classes for `align`, `stems` and `remix`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ..argument_types import check_fields
from ..arguments import StrPath
from ..serialise import JsonResult

if TYPE_CHECKING:
    from ...dsp.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Split:
    """How to split a recording into parts."""

    score: StrPath | None = None
    """MIDI, MusicXML or UltraStar. By default, the one linked to this audio, else the one beside its file."""
    method: str = "auto"
    """One of those that docs/stems.md lists. "auto" picks one that takes the other options."""
    sources: int | None = None
    """Use no score, and find this many sources by their places between two channels."""
    prints: Mapping[str, StrPath] = field(default_factory=dict)
    """For some parts, files from `make_print` to use instead of the shipped prints."""
    force: bool = False
    """Go on even if the score does not seem to be of this recording."""
    movement: int | None = None
    """Use only this movement of the score, counted from 1. By default, whatever is played."""
    model: StrPath | None = None
    """Split into voice, drums and bass with "built-in", or with a Demucs model or its folder. It needs no score."""

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True, kw_only=True)
class Note(JsonResult):
    """A note of the score, on one of the times that the recording plays it."""

    part: str
    pitch: int
    """As the score sounds, in MIDI numbers."""
    score_time: float
    """Seconds into the whole score, with its repeats written out."""
    onset: float
    offset: float
    """`onset` and `offset` are seconds into the track."""
    played_pitch: float
    """As the recording has it: transposed, and with the tuning as a fraction."""
    doubtful: bool = False
    """Whether the recording matches the score badly here."""


@dataclass(frozen=True, kw_only=True)
class Alignment(JsonResult):
    """The result of `align`."""

    notes: list[Note]
    confidence: float
    """From 0 to 1: how sure it is that the recording plays this score."""
    transposition: int
    """Semitones by which the recording is above the score."""
    tuning: float
    """The recording's A at the first note, in hertz."""
    summary: str = ""
    """What is played, in words, and what became of a different score that was linked."""
    covered: Sequence[tuple[float, float]] = ()
    """The start and end, in seconds into the track, of each stretch that follows the score without a jump."""
    doubts: Sequence[tuple[float, float]] = ()
    """The same for the times within those at which the recording matches the score badly."""


@dataclass(frozen=True, kw_only=True)
class Stem(JsonResult):
    """A file that `stems` wrote."""

    part: str
    path: Path
    summary: str = ""
    """As in `Alignment`, or which model split it with no score."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StemArrays:
    """A track's stems in memory. They add up to the recording."""

    samples: Mapping[str, "Array"]
    """Float32 (channels, n) by the name of the part, and last the residual."""
    rate: int
    """In hertz, as the recording has it."""
    summary: str = ""
    """As in `Alignment`, or which model split it with no score."""

    def __repr__(self) -> str:
        return f"<StemArrays of {', '.join(self.samples)} at {self.rate} Hz>"


@dataclass(frozen=True, kw_only=True)
class NoteEdit:
    """A change to the note of `part` that sounds `time` seconds into the track."""

    part: str
    time: float
    pitch: int | None = None
    """Picks one note of a chord, by its MIDI number in the score."""
    mute: bool = False
    gain: float = 0.0
    """In decibels."""
    semitones: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True, kw_only=True)
class Mix:
    """Changes to parts, by name, and then to the whole. "residual" is a part too."""

    gain: Mapping[str, float] = field(default_factory=dict)
    """In decibels."""
    pan: Mapping[str, float] = field(default_factory=dict)
    """From -1 (left) to 1 (right)."""
    mute: Sequence[str] = ()
    solo: Sequence[str] = ()
    notes: Sequence[NoteEdit] = ()
    start: float | None = None
    end: float | None = None
    """`start` and `end` keep only a passage, in seconds into the track."""
    bars: str | int | None = None
    """Or in bars of the score: "5-8", 5, or "5-8/2" for the second time that they are played."""
    speed: float = 1.0
    """0.75 is slower, at the same pitch."""
    transpose: float = 0.0
    """In semitones, at the same speed."""
    repeat: int = 1
    """How often it is played in all."""

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True, kw_only=True)
class Remix(JsonResult):
    """The file that `remix` wrote."""

    path: Path
    lowered: float
    """Decibels by which the whole was turned down, so that it does not clip."""
    summary: str = ""
    """As in `Alignment`, or which model split it with no score."""
    passage: tuple[float, float] | None = None
    """Its start and end in seconds into the track, if it is not of the whole."""
