"""Save what a library was told, and merge that into another."""

import os
import zlib
from dataclasses import dataclass, field
from pathlib import Path

from ...dsp.vocabulary import FAMILY_OF
from ...indexer import descriptor_values, summaries, upgrading
from ...indexer.plan import Plan
from ...store import cache, query, user_data
from ...store.database import Store
from ...store.tables import awaited, corrections, descriptors, models, roots, scores, sounds
from ...store.tables.sounds import Span
from ...store.user_data import MusicFolder, RecordingData, UserData
from ..arguments import StrPath
from ..errors import LibraryDamagedError, TimbrelError
from ..outputs.writing import Outputs
from ..serialise import JsonResult
from ..tracks.instrument_names import new_name
from ..tracks.lookup import EMPTY_LIBRARY
from . import linked_scores


@dataclass(frozen=True, kw_only=True)
class BackupReport(JsonResult):
    """What `backup` saved, or what `restore` added to a library."""

    corrections: int
    """How many; each name that was added to a recording or removed from it is one, as is each tempo, key or energy."""
    scores: int
    """The number of linked scores."""
    taught: list[str]
    """The names of the taught instruments."""
    folders: list[Path]
    """The music folders, whose exclusions go with them."""
    waiting: list[str] = field(default_factory=list)
    """From `restore`: the recordings and folders whose audio the library lacks. Their data is kept for later."""
    conflicts: list[str] = field(default_factory=list)
    """From `restore`: a line for each thing that the library was told otherwise. The library's own stands."""


def _as_path(path: bytes) -> Path:
    return Path(os.fsdecode(path))


def _report(data: UserData, *, waiting: list[str], conflicts: list[str]) -> BackupReport:
    return BackupReport(
        corrections=sum(len(each.corrections) + len(each.descriptors) for each in data.recordings.values()),
        scores=sum(recording.score is not None for recording in data.recordings.values()),
        taught=list(data.taught),
        folders=[_as_path(folder.path) for folder in data.folders],
        waiting=waiting,
        conflicts=conflicts,
    )


def save(store: Store, out: StrPath, *, overwrite: bool) -> BackupReport:
    """Write a backup. Of a damaged library it saves what can be read, never over another file, and then raises."""
    from . import backup_file

    data, damaged = user_data.read(store)
    loss = f"some of the library's {' and '.join(damaged)} are damaged"
    if data == UserData() and not damaged:
        raise TimbrelError(EMPTY_LIBRARY)
    if damaged and os.path.lexists(os.path.expanduser(out)):
        raise LibraryDamagedError(f"{loss}, and {out} may still hold them; keep it, and choose another name")
    with Outputs(store, [out], overwrite=overwrite).writing() as (partial,):
        backup_file.write(partial, data)
    if damaged:
        raise LibraryDamagedError(f"{loss}; all else is saved in {out}, so restore that and then any earlier backup")
    return _report(data, waiting=[], conflicts=[])


def _label(span: Span, recording: RecordingData) -> str:
    name = os.fsdecode(recording.path) or f"the audio {span.digest.hex()}"
    return f"{name} from {span.start:g} s" if span.start else name


def _linked_score(store: Store, span: Span) -> scores.LinkedScore | None:
    """A damaged score counts as none, so that the backup's takes its place."""
    try:
        return scores.linked(store, span)
    except zlib.error:
        return None


def _merge_recording(store: Store, span: Span, saved: RecordingData, conflicts: list[str]) -> RecordingData:
    """Store what the library was not told itself, and return that."""
    added = RecordingData()
    own = corrections.of_span(store, span)
    for name, present in saved.corrections.items():
        own_word = own.get(name)
        if own_word is None and own.get(FAMILY_OF.get(name, "")) is False:
            own_word = False
        if own_word is None:
            corrections.save(store, span, name, present)
            added.corrections[name] = present
        elif own_word != present:
            conflicts.append(f"{_label(span, saved)}: the backup {'adds' if present else 'removes'} {name}")
    own_values = descriptors.corrections(store, span)
    for name, value in saved.descriptors.items():
        if name not in own_values:
            descriptors.correct(store, span, name, value)
            added.descriptors[name] = value
        elif own_values[name] != value:
            conflicts.append(
                f"{_label(span, saved)}: the backup has the {name} as {'none' if value is None else value}"
            )
    own_score = _linked_score(store, span)
    if saved.score and not own_score:
        linked_scores.link(store, span, saved.score)
        added.score = saved.score
    elif saved.score and own_score and saved.score.data != own_score.data:
        conflicts.append(f"{_label(span, saved)}: the backup links another score, {os.fsdecode(saved.score.name)}")
    elif saved.score and own_score and saved.score.line_up and not own_score.line_up:
        linked_scores.link(store, span, own_score._replace(line_up=saved.score.line_up))
    return added


def _merge_taught(store: Store, saved: dict[str, bytes], conflicts: list[str]) -> dict[str, bytes]:
    added = {}
    for name, sound in saved.items():
        if not models.is_taught_intact(store, name):
            models.save_taught(store, new_name(name), sound)
            added[name] = sound
        elif models.taught_examples(store, name) != sound:
            conflicts.append(f"{name}: the backup teaches it from other recordings")
    return added


def _merge_folders(store: Store, saved: list[MusicFolder]) -> list[MusicFolder]:
    """Add folders, or give their exclusions to the ones that hold their music now. Return those that were added."""
    known = roots.by_path(store)
    new = []
    for folder in saved:
        if owner := roots.owner(known, folder.path):
            awaited.add_excludes(store, owner.id, folder.excludes)
            continue
        roots.add(store, folder.path)
        root = roots.by_path(store)[folder.path]
        roots.set_excludes(store, root, folder.excludes)
        awaited.add(store, root, folder.sample)
        new.append(folder)
    awaited.settle(store)
    remaining = roots.by_path(store)
    return [folder for folder in new if folder.path in remaining]


def merge(store: Store, saved: UserData) -> BackupReport:
    """Merge a backup into a library. The caller holds the indexer's lock and a transaction."""
    upgrading.prepare(store)
    conflicts: list[str] = []
    added = UserData(taught=_merge_taught(store, saved.taught, conflicts), folders=_merge_folders(store, saved.folders))
    waiting = [os.fsdecode(folder.path) for folder in added.folders if not os.path.isdir(folder.path)]
    if saved.cache_limit is not None and store.setting("cache_limit") is None:
        cache.set_limit(store, saved.cache_limit)
    plan = Plan(store)
    for span, recording in saved.recordings.items():
        added.recordings[span] = _merge_recording(store, span, recording, conflicts)
        sound = sounds.find(store, span)
        if sound is not None and added.recordings[span].corrections:
            summaries.apply_corrections(store, sound, plan)
        if sound is not None and added.recordings[span].descriptors:
            descriptor_values.update(store, "sound", sound)
        if sound is None or not query.tracks_of_sound(store, sound):
            waiting.append(_label(span, recording))
    return _report(added, waiting=waiting, conflicts=conflicts)
