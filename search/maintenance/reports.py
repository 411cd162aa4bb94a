"""Public result classes for `index`, `instruments` and `status`, and the functions that fill them."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from ...dsp.manifest import shipped_manifest
from ...dsp.vocabulary import BY_FAMILY, FAMILY_OF
from ...indexer.plan import Plan
from ...indexer.scanning.changes import RunReport
from ...store import query, schema
from ...store.cache import Cache
from ...store.database import Store
from ...store.selection import Selection
from ...store.tables import files, models, roots, sounds
from ..serialise import JsonResult

LIBRARY_FORMAT = len(schema.MIGRATIONS)  # the one that this release writes


@dataclass(frozen=True, kw_only=True)
class Problem(JsonResult):
    """A file that failed or gave a warning."""

    path: Path
    reason: str


def _problems(stored: list[files.FileProblem]) -> list[Problem]:
    return [Problem(path=Path(os.fsdecode(path)), reason=reason) for path, reason in sorted(set(stored))]


@dataclass(frozen=True, kw_only=True)
class IndexReport(JsonResult):
    """The outcome of `index`, `teach` or `learn`."""

    analysed: int
    """Tracks whose audio was analysed in this run."""
    tracks: int
    """Tracks in the library afterwards."""
    missing: int
    """Tracks whose audio was no longer found."""
    outdated: int = 0
    """Tracks that are still outdated, since their files could not be read."""
    failed: list[Problem]
    """Files that could not be read in this run."""
    warnings: list[Problem]
    offline: list[Path]
    moved: dict[str, Path] = field(default_factory=dict)
    """The former paths of folders that were recognised in a new place, each with that place."""
    found: int | None = None
    """From `teach`: the number of tracks that have the instrument."""


def index_report(store: Store, report: RunReport) -> IndexReport:
    return IndexReport(
        analysed=report.analysed,
        tracks=query.count(store, Selection()),
        missing=report.missing,
        outdated=report.outdated,
        failed=_problems(report.failed),
        warnings=_problems(report.warnings),
        offline=[Path(os.fsdecode(path)) for path in report.offline],
        moved={os.fsdecode(old): Path(os.fsdecode(new)) for old, new in report.moved},
    )


@dataclass(frozen=True, kw_only=True)
class Instrument(JsonResult):
    """A name in the vocabulary, with the number of tracks that have it."""

    name: str
    family: str | None
    tracks: int
    trust: str
    """One of "good", "fair", "weak" and "taught"; docs/models.md gives the figures behind it."""


def instruments(store: Store, selection: Selection) -> list[Instrument]:
    trust = shipped_manifest().trust
    counts = query.instrument_counts(store, selection)
    taught = models.taught_versions(store)
    listed = [
        Instrument(name=name, family=FAMILY_OF.get(name), tracks=counts.get(name, 0), trust=trust[name])
        for name in BY_FAMILY
        if name not in taught
    ]
    listed += [Instrument(name=name, family=None, tracks=counts.get(name, 0), trust="taught") for name in taught]
    return listed


@dataclass(frozen=True, kw_only=True)
class Folder(JsonResult):
    """One of the library's music folders."""

    path: Path
    tracks: int
    offline: bool
    excludes: list[str]
    outdated: int = 0
    """How many of its tracks are outdated."""


@dataclass(frozen=True, kw_only=True)
class Status(JsonResult):
    """The state of a library."""

    library: Path
    format_version: int
    """Of the library on disk. It is below this release's only if the library could not be written to."""
    model: str
    """The name and version of the model that `index` listens with."""
    tracks: int
    seconds: float
    missing: int
    """Tracks that are kept, unlisted, in case their files come back."""
    outdated: int
    """Tracks that the next `index` will analyse again, for new models or a taught instrument."""
    advice: str | None = None
    """What to do about the outdated tracks; None if there are none."""
    folders: list[Folder]
    dictionary: str
    """Either "shipped" or "learned"."""
    learning: bool
    """Whether `learn` has begun and not finished."""
    taught: list[str]
    cache_bytes: int
    cache_limit: int
    failed: list[Problem]
    warnings: list[Problem]


def _folder(root: roots.Root, tracks: int, outdated: int) -> Folder:
    return Folder(
        path=Path(os.fsdecode(root.path)),
        tracks=tracks,
        offline=root.offline or not os.path.isdir(root.path),
        excludes=list(root.excludes),
        outdated=outdated,
    )


def _advice(folders: list[Folder]) -> str | None:
    outdated = [folder for folder in folders if folder.outdated]
    if not outdated:
        return None
    advice = "`timbrel index` brings them up to date"
    if offline := [str(folder.path) for folder in outdated if folder.offline]:
        advice += f"; first connect {', '.join(offline)}"
    return advice


def model_name() -> str:
    manifest = shipped_manifest()
    return f"{manifest.name} {manifest.version}"


def status(store: Store) -> Status:
    by_root, seconds = query.totals(store)
    active = models.dictionary(store, "active")
    cache = Cache(store)
    outdated_sounds = sounds.outdated(store, Plan(store).versions) if active else []
    outdated = sounds.tracks_by_root(store, outdated_sounds)
    folders = [_folder(root, by_root.get(root.id, 0), outdated.get(root.id, 0)) for root in roots.all_roots(store)]
    return Status(
        library=store.folder,
        format_version=store.format_version(),
        model=model_name(),
        tracks=sum(by_root.values()),
        seconds=round(seconds, 1),
        missing=files.missing_tracks(store),
        outdated=sum(outdated.values()),
        advice=_advice(folders),
        folders=folders,
        dictionary=active.origin if active else "shipped",
        learning=models.dictionary(store, "pending") is not None,
        taught=list(models.taught_versions(store)),
        cache_bytes=cache.size(),
        cache_limit=cache.limit,
        failed=_problems(files.failures(store)),
        warnings=_problems(files.warnings(store)),
    )
