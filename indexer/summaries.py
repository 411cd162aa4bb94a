"""Derive what searches see of a sound from its stored results and the user's corrections."""

from dataclasses import dataclass
from typing import Any

from ..dsp import version
from ..dsp.tagging.detections import Detections, corrected, drum_share, unpack
from ..dsp.vocabulary import DRUMS
from ..store.database import Store
from ..store.tables import models, sounds
from .plan import EMBEDDING_PART, TAGGING_PART, TAUGHT_PREFIX, Plan, shipped_dictionary_bytes


@dataclass(frozen=True)
class CombinedResults:
    """A sound's results and corrections, put together."""

    detections: Detections
    summary: dict[str, Any]
    """What a `Track` shows of them."""
    embedding: bytes | None
    profile: bytes | None
    """The sparse profile in the active dictionary."""

    @property
    def vector(self) -> bytes | None:
        """The vector that similarity searches compare; None for silence."""
        from ..dsp.similarity.track_vectors import stored_vector

        if not self.embedding or not self.profile:
            return None
        return stored_vector(self.summary["scores"], self.embedding, self.profile)


def _detections_of(results: dict[str, bytes], corrections: dict[str, bool], duration: float) -> Detections:
    found = unpack(results[TAGGING_PART])
    for part in sorted(results):
        if part.startswith(TAUGHT_PREFIX):
            found |= unpack(results[part])
    return corrected(found, corrections, duration) if corrections else found


def combine_results(
    results: dict[str, bytes], corrections: dict[str, bool], duration: float, sparse_part: str
) -> CombinedResults:
    """Combine results by part; `sparse_part` is that of the active dictionary."""
    detections = _detections_of(results, corrections, duration)
    probabilities = {name: detection.score for name, detection in detections.items()}
    surest_first = sorted(probabilities, key=lambda name: -probabilities[name])
    summary = {
        "instruments": [name for name in surest_first if detections[name].present and name != DRUMS],
        "scores": probabilities,
        "drums": detections[DRUMS].present,
        "drum_share": drum_share(detections, duration),
        "drum_segments": detections[DRUMS].ranges,
    }
    return CombinedResults(detections, summary, results.get(EMBEDDING_PART), results.get(sparse_part))


def update_summary(store: Store, sound: int, sparse_part: str) -> None:
    """Bring what searches see of a sound up to date with its results and corrections."""
    results = sounds.results(store, sound)
    corrections = sounds.corrections(store, sound)
    combined = combine_results(results, corrections, sounds.duration(store, sound), sparse_part)
    sounds.save_summary(
        store,
        sound,
        summary=combined.summary,
        detected={name: detection.score for name, detection in combined.detections.items() if detection.present},
        drum_share=combined.summary["drum_share"],
        vector=combined.vector,
    )


def update_all_summaries(store: Store) -> None:
    """Update every sound in one transaction, so that searches never mix two kinds of vector."""
    with store.transaction():
        sparse_part = Plan(store).sparse_part
        for sound in sounds.ids(store):
            update_summary(store, sound, sparse_part)
        store.set_setting("summary_revision", version.SUMMARY_REVISION)


def prepare(store: Store) -> None:
    """Give a new library its own copy of the dictionary, and an old one today's kind of summary."""
    if models.dictionary(store, "active") is None:
        models.save_dictionary(store, "active", "shipped", shipped_dictionary_bytes())
    if store.setting("summary_revision") != version.SUMMARY_REVISION:
        update_all_summaries(store)
