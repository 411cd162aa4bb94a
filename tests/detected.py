"""Tracks whose detections a test chooses, so that it does not depend on what the models hear."""

import zlib

from sounds import tone, write
from timbrel.dsp.tagging.detections import UNDETECTED, Detection, pack, with_members
from timbrel.dsp.vocabulary import LABELS
from timbrel.indexer import summaries
from timbrel.indexer.plan import TAGGING_RESULT, Plan, taught_result
from timbrel.search.connection import open_store
from timbrel.search.tracks import lookup
from timbrel.store.tables import sounds

SECONDS = 20
THROUGHOUT = [(0, SECONDS)]


def _detections(playing):
    return {name: Detection(0.7, bool(ranges), ranges, {"fused": "7"}, {}) for name, ranges in playing.items()}


def _store_result(library, track, result, detections):
    with open_store(library.folder) as store, store.transaction():
        sound = lookup.resolve(store, track).sound
        plan = Plan(store)
        sounds.save_result(store, sound, result, plan.versions[result], pack(detections))
        summaries.update_summary(store, sound, plan)


def detect(library, track, playing):
    """Replace what the shipped model detected in a track with these ranges, by name."""
    _store_result(
        library, track, TAGGING_RESULT, with_members(dict.fromkeys(LABELS, UNDETECTED) | _detections(playing))
    )


def detect_taught(library, track, name, ranges):
    _store_result(library, track, taught_result(name), _detections({name: ranges}))


def index_as(library, music, **playing_by_track):
    """Index a track of SECONDS for each keyword, and `detect` its value in it."""
    for track in playing_by_track:
        write(music / f"{track}.flac", tone(200 + zlib.crc32(track.encode()) % 500, SECONDS))
    library.index(music)
    for track, playing in playing_by_track.items():
        detect(library, music / f"{track}.flac", playing)
