"""Decide each track's descriptors: a correction wins over a file's tag, and a tag over the analysis."""

import json
from collections.abc import Iterator, Mapping
from typing import Literal

from ..dsp.descriptors import DESCRIPTORS, Value
from ..store.database import Store
from ..store.tables import descriptors, sounds
from ..store.tables.descriptors import Known
from ..store.tags.values import Tags
from .plan import descriptor_result


def is_readable(result: bytes) -> bool:
    try:
        return isinstance(json.loads(result), float | int | str | None)
    except ValueError:
        return False


def decide(corrections: Mapping[str, Value], tags: Tags, results: Mapping[str, bytes]) -> dict[str, Known]:
    """Return the descriptors that are known of a track."""
    known = {}
    for descriptor in DESCRIPTORS:
        name = descriptor.name
        tagged = [value for value in map(descriptor.read, tags.get(name, [])) if value is not None]
        if name in corrections:
            known[name] = Known(corrections[name], "correction")
        elif tagged:
            known[name] = Known(tagged[0], "tag")
        elif is_readable(result := results.get(descriptor_result(descriptor), b"")):
            known[name] = Known(json.loads(result), "analysis")
    return known


def _decided(store: Store, column: Literal["sound", "file"], key: int) -> Iterator[tuple[int, dict[str, Known]]]:
    if not DESCRIPTORS:
        return
    for track in descriptors.tracks_with(store, column, key):
        corrections = descriptors.corrections(store, track.span)
        yield track.id, decide(corrections, track.tags, sounds.results(store, track.sound))


def update(store: Store, column: Literal["sound", "file"], key: int) -> None:
    """Bring what searches see up to date, for the tracks of a sound that was measured or of a file that was read."""
    for track, known in _decided(store, column, key):
        descriptors.save(store, track, known)


def are_intact(store: Store, sound: int) -> bool:
    """Tell whether the stored values of a sound's tracks are those that would be decided now."""
    for track, known in _decided(store, "sound", sound):
        stored = descriptors.of_track(store, track)
        # A value may be lacking until the next index, if the table of descriptors has changed.
        if any(stored.get(name, value) != value for name, value in known.items()):
            return False
    return True
