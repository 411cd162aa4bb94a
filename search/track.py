"""Tracks, as searches return them."""

import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from ..dsp.descriptors import DESCRIPTORS
from ..dsp.tagging import detections
from ..dsp.vocabulary import DRUMS
from ..store.query import TrackRow
from ..store.tags.albums import position_of
from ..store.tags.dates import year_of
from .clock import clock

# Only some searches fill these; JSON omits them otherwise.
_OPTIONAL_FIELDS = ("similarity", "shared", "seed", "similar", "doubted")
_LONGEST_REPR_LABEL = 60


@dataclass(frozen=True, kw_only=True, repr=False)
class Track:
    """A file, or one track of a cue sheet. Times are seconds from the start of the track."""

    id: int | None
    """None for a file that is not indexed."""
    path: Path
    """The file, as an absolute path."""
    start: float
    """Where the track starts in its file: 0 except for cue tracks."""
    duration: float
    """The length that decodes."""
    title: str | None
    """This and the fields down to `work` are the file's tags: None or empty if it lacks them."""
    artists: list[str]
    """As tagged: a field that names several artists is one entry."""
    album: str | None
    album_artists: list[str]
    composers: list[str]
    genres: list[str]
    year: int | None
    """The year in the date tag."""
    track_number: int | None = None
    disc_number: int | None = None
    """From its tag, or else from the album's title or the folder's name."""
    conductors: list[str] = field(default_factory=list)
    performers: list[str] = field(default_factory=list)
    work: str | None = None
    cue_number: int | None
    """For a cue track, its place in the sheet, from 1; 0 for the audio before the sheet's first track."""
    cue_sheet: Path | None
    """For a cue track, the sheet beside the file; None if the sheet is inside the file."""
    drums: bool
    """Whether drums play anywhere in the track."""
    drum_share: float
    """The share of the track in which drums play, from 0 to 1."""
    drum_segments: list[tuple[float, float]]
    """The start and end of each stretch with drums."""
    instruments: list[str]
    """The names that filters match, most probable first."""
    scores: dict[str, float]
    """For every instrument and for drums, the probability that it takes part in the track."""
    time_shares: dict[str, float] = field(default_factory=dict)
    """For each of its instruments and for drums, the share of the track in which it was heard."""
    descriptors: dict[str, float | str | None] = field(default_factory=dict)
    """Its "tempo" in BPM, its "key", and its "energy" from 0 to 1. None if it has none, or is not measured yet."""
    passage: tuple[float, float] | None = None
    """From `passages` and `doubts`: the start and end of the stretch that was found."""
    doubted: str | None = None
    """From `doubts`: the name in doubt."""
    similarity: float | None = None
    """From `similar`: the cosine to the seed, from -1 to 1."""
    shared: list[str] | None = None
    """From `similar`: what both this track and a seed have, drums included."""
    seed: str | None = None
    """From `similar`: what `similarity` and `shared` compare this track with, in words."""
    similar: list[Path] | None = None
    """From `export`: the nearest tracks."""

    def __repr__(self) -> str:
        label = self.label
        if len(label) > _LONGEST_REPR_LABEL:
            label = label[: _LONGEST_REPR_LABEL - 1] + "…"
        found = f" {clock(self.passage[0])}-{clock(self.passage[1])}" if self.passage else ""
        if self.similarity is not None:
            found += f" similarity={self.similarity:.2f}"
        return f"<Track {self.id} {label!r}{found}>"

    @property
    def label(self) -> str:
        """Artists and title, with the file's name in place of a missing title."""
        title = self.title or self.path.stem
        return f"{', '.join(self.artists)} - {title}" if self.artists else title

    @property
    def played(self) -> tuple[float, float]:
        """The start and end of what a list plays of it: its passage, or all."""
        return self.passage or (0.0, self.duration)

    def to_dict(self) -> dict[str, Any]:
        """Return what `--format json` prints."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        values |= values.pop("descriptors")
        values["path"] = str(self.path)
        if self.cue_sheet is not None:
            values["cue_sheet"] = str(self.cue_sheet)
        if self.similar is not None:
            values["similar"] = [str(path) for path in self.similar]
        if values.pop("passage"):
            values["from"], values["to"] = self.played
        for name in _OPTIONAL_FIELDS:
            if values[name] is None:
                del values[name]
        return values


def track_of(row: TrackRow) -> Track:
    """Convert the store's row into the public class."""
    path = Path(os.fsdecode(row.path))
    sheet = row.tags.get("sheet")
    position = position_of(row.tags, path.parent.name)
    return Track(
        id=row.id or None,
        path=path,
        start=round(row.span.start, 3),
        duration=round(row.duration, 3),
        title="; ".join(row.tags.get("title", [])) or None,
        artists=row.tags.get("artist", []),
        album="; ".join(row.tags.get("album", [])) or None,
        album_artists=row.tags.get("album_artist", []),
        composers=row.tags.get("composer", []),
        genres=row.tags.get("genre", []),
        year=year_of(row.tags),
        track_number=position.track,
        disc_number=position.disc,
        conductors=row.tags.get("conductor", []),
        performers=row.tags.get("performer", []),
        work="; ".join(row.tags.get("work", [])) or None,
        cue_number=max(0, row.cue_number) if row.cue_number else None,
        cue_sheet=path.with_name(sheet[0]) if sheet and row.cue_number else None,
        drums=row.summary["drums"],
        drum_share=row.summary["drum_share"],
        drum_segments=[(start, end) for start, end in row.summary["drum_segments"]],
        instruments=row.summary["instruments"],
        scores=row.summary["scores"],
        time_shares=row.summary.get("time_shares", {}),
        descriptors={each.name: row.descriptors.get(each.name) for each in DESCRIPTORS},
    )


def labels_of(track: Track) -> list[str]:
    """Return the track's instruments, and drums if it has them."""
    labels = list(track.instruments)
    if track.drums:
        labels.append(DRUMS)
    return labels


@dataclass(frozen=True, kw_only=True)
class Lane:
    """One instrument, or the drums, through a track."""

    ranges: list[tuple[float, float]]
    """Where it was heard, or the score has it. Empty if the track lacks it, or has it only by a correction."""
    curve: list[float]
    """Its probability over equal slices of the track; empty for silence."""
    evidence: dict[str, float]
    """Each analyser's output, from 0 to 1, in the passage that gave the score."""
    evidence_curves: dict[str, list[float]] = field(default_factory=dict)
    """For drums, each detector's own curve."""


def _decode_curve(digits: str) -> list[float]:
    """Turn a stored curve, one digit for each slice, into values from 0 to 1."""
    return [round(int(digit) / detections.CURVE_LEVELS, 2) for digit in digits]


def lane_of(detection: detections.Detection) -> Lane:
    """Convert a stored detection into the public class."""
    curves = {name: _decode_curve(digits) for name, digits in detection.curves.items()}
    fused = curves.pop("fused", [])
    return Lane(ranges=detection.ranges, curve=fused, evidence=detection.evidence, evidence_curves=curves)


@dataclass(frozen=True, kw_only=True, repr=False)
class Details:
    """A track with its timeline."""

    track: Track
    """As `find` lists it."""
    lanes: dict[str, Lane]
    """For every name in the track's scores."""
    corrections: dict[str, bool]
    """For each name that you corrected, whether you said that it plays."""
    linked_score: str | None
    """The name of the score that `stems` would use."""
    from_score: dict[str, list[str]] = field(default_factory=dict)
    """For each name that the linked score vouches for, the parts that play it."""
    origins: dict[str, str] = field(default_factory=dict)
    """For tempo, key and energy: "correction", "tag" or "analysis". One that is not measured yet is left out."""

    def __repr__(self) -> str:
        return f"<Details of {self.track!r}>"

    def to_dict(self, *, explain: bool = False) -> dict[str, Any]:
        """Return what `show --format json` prints."""
        present = {name: self.lanes[name] for name in labels_of(self.track)}
        result = self.track.to_dict() | {
            "timeline": {name: lane.ranges for name, lane in present.items()},
            "curves": {name: lane.curve for name, lane in present.items()},
            "corrections": self.corrections,
            "linked_score": self.linked_score,
            "from_score": self.from_score,
            "origins": self.origins,
        }
        if explain:
            result["evidence"] = {name: lane.evidence for name, lane in self.lanes.items()}
            result["drum_curves"] = self.lanes[DRUMS].evidence_curves
        return result
