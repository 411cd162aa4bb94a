"""Find and mend damage in what a library derived from its music.

Reading everything takes too long for every index. Whoever meets damage leaves a note, and the next index looks.
"""

import json
import sqlite3
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..dsp.tagging.detections import UNDETECTED, pack, unpack
from ..dsp.vocabulary import LABELS
from ..store import old_formats, stored_values
from ..store.database import Store
from ..store.tables import corrections, models, sounds
from ..store.vectors import spaces
from . import descriptor_values, summaries
from .plan import DESCRIPTOR_PREFIX, EMBEDDING_RESULT, SPARSE_PREFIX, TAGGING_RESULT, TAUGHT_PREFIX, Plan, sparse_result

NOTE_NAME = "damage-found"  # a file, since the database may be the last place that can be written
VECTOR_TOLERANCE = 2e-3  # a few steps of half precision, by which two processors may round differently
LENGTH_TOLERANCE = 0.01
_UNREADABLE = (zlib.error, sqlite3.OperationalError, LookupError, TypeError, ValueError)
_ROLES: tuple[models.Role, ...] = ("active", "pending")


@dataclass(frozen=True)
class Damage:
    sounds: list[int]
    tracks: list[int]
    """Those whose tags cannot be read."""
    dictionaries: list[models.Role]

    def __bool__(self) -> bool:
        return bool(self.sounds or self.tracks or self.dictionaries)


def note(folder: Path) -> None:
    """Have the next index of the library in `folder` look for damage."""
    with suppress(OSError):
        (folder / NOTE_NAME).touch()


def _holds_detections(name: str) -> bool:
    return name == TAGGING_RESULT or name.startswith((TAUGHT_PREFIX, spaces.KEPT_PREFIX))


def _unreadable_results(results: dict[str, bytes]) -> list[str]:
    """Detections are compressed, and so carry a checksum."""
    unreadable = [] if TAGGING_RESULT in results else [TAGGING_RESULT]
    for name in filter(_holds_detections, results):
        try:
            unpack(results[name])
        except zlib.error:
            unreadable.append(name)
    for name, result in results.items():
        if name.startswith(DESCRIPTOR_PREFIX) and not descriptor_values.is_readable(result):
            unreadable.append(name)
    return unreadable


def _are_vectors_intact(store: Store, sound: int, plan: Plan, combined: summaries.CombinedResults | None) -> bool:
    """Tell whether all are unit vectors, and the current one is what the `combined` results give, if they are given."""
    import numpy as np

    vectors = spaces.vectors_of(store, sound)
    stored = {space: np.frombuffer(data, "<f2").astype(float) for space, data in vectors.items()}
    if not all(abs(np.linalg.norm(vector) - 1) < LENGTH_TOLERANCE for vector in stored.values()):
        return False
    current = spaces.find(store, plan.space_version)
    if not combined or not plan.gives_vector(sound) or (not stored and not any(sounds.files_of(store, sound))):
        return True
    with np.errstate(all="ignore"):
        expected = combined.vector
    if expected is None or current not in stored:
        return (expected is None) == (not stored)  # silence has no vector, and all else has one in some space
    return bool(np.allclose(stored[current], np.frombuffer(expected, "<f2"), rtol=0, atol=VECTOR_TOLERANCE))


def _is_summary_intact(store: Store, sound: int, combined: summaries.CombinedResults) -> bool:
    stored = stored_values.summary(store, sound)
    expected = json.loads(json.dumps(combined.summary))
    playing = {name: each for name, each in combined.detections.items() if each.present}
    if stored_values.detected(store, sound) != {name: each.score for name, each in playing.items()}:
        return False
    if old_formats.lacks_timelines(store):
        return bool({**stored, "time_shares": None} == {**expected, "time_shares": None})
    ranges_by_name = summaries.ranges_by_name(combined.detections, combined.unnamed)
    expected_ranges = {name: list(map(list, ranges)) for name, ranges in ranges_by_name.items()}
    return bool(stored == expected and stored_values.ranges(store, sound) == expected_ranges)


def _is_sound_intact(store: Store, sound: int, plan: Plan) -> bool:
    """Derive a sound's summary and vector again, and compare them with the stored ones."""
    try:
        results = sounds.results(store, sound)
        if _unreadable_results(results) or not descriptor_values.are_intact(store, sound):
            return False
        if corrections.of_sound(store, sound) and old_formats.has_old_corrections(store):
            return bool(stored_values.summary(store, sound)) and _are_vectors_intact(store, sound, plan, None)
        combined = summaries.combine_stored(store, sound, plan)
        return _is_summary_intact(store, sound, combined) and _are_vectors_intact(store, sound, plan, combined)
    except _UNREADABLE:
        return False


def _is_dictionary_damaged(store: Store, role: models.Role) -> bool:
    stored = models.dictionary(store, role)
    return stored is not None and stored != models.as_stored(stored.origin, stored.data)


def find(store: Store) -> Damage:
    """Read every derived value of a library."""
    plan = Plan(store)
    return Damage(
        sounds=[sound for sound in sounds.ids(store) if not _is_sound_intact(store, sound, plan)],
        tracks=stored_values.tracks_with_damaged_tags(store),
        dictionaries=[role for role in _ROLES if _is_dictionary_damaged(store, role)],
    )


def _mend_sound(store: Store, sound: int, plan: Plan) -> None:
    """Drop what cannot be trusted, so that the sound counts as outdated, and derive its summary from the rest."""
    results = sounds.results(store, sound)
    untrusted = _unreadable_results(results)
    try:
        combined = summaries.combine_stored(store, sound, plan)
        are_vectors_intact = _are_vectors_intact(store, sound, plan, combined)
    except _UNREADABLE:
        are_vectors_intact = False
    if not are_vectors_intact:  # these have no checksum, so the fault may lie in any of them
        untrusted += [name for name in results if name == EMBEDDING_RESULT or name.startswith(SPARSE_PREFIX)]
        spaces.delete_vectors(store, sound)
    for name in untrusted:
        sounds.delete_result(store, sound, name)
    if TAGGING_RESULT in untrusted:  # the track stays listed, with its corrections, even if its drive is away
        sounds.save_result(store, sound, TAGGING_RESULT, "", pack(dict.fromkeys(LABELS, UNDETECTED)))
    summaries.update_summary(store, sound, plan)
    descriptor_values.update(store, "sound", sound)


def mend_if_found(store: Store) -> None:
    """Mend a library in which damage was noted; what must be analysed again is left outdated. Needs the lock."""
    if not (store.folder / NOTE_NAME).exists():
        return
    with store.reading():
        found = find(store)
    with store.transaction():
        for role in found.dictionaries:
            if dictionary := models.dictionary(store, role):
                sounds.delete_all_results(store, sparse_result(dictionary))
            models.drop_dictionary(store, role)
        plan = Plan(store)
        for sound in found.sounds:
            _mend_sound(store, sound, plan)
        for track in found.tracks:
            stored_values.clear_tags(store, track)
        if not stored_values.are_words_intact(store):
            stored_values.rebuild_words(store)
    (store.folder / NOTE_NAME).unlink(missing_ok=True)
