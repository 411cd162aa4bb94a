"""The parts of a sound's analysis, each with its own version, and what searches see of them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..dsp import version
from ..dsp.tagging import detections
from ..dsp.tagging.detections import Detections
from ..dsp.vocabulary import DRUMS
from ..store.database import Store
from ..store.tables import models, sounds
from .plan import TAGGING_PART, TAUGHT_PREFIX, Plan, shipped_dictionary_bytes

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class CombinedResults:
    """A sound's results and corrections, put together."""

    lanes: Detections
    summary: dict[str, Any]
    profile: bytes | None

    @property
    def vector(self) -> bytes | None:
        """None for silence."""
        from ..dsp.similarity.track_vectors import stored_vector

        return stored_vector(self.summary["scores"], self.profile) if self.profile else None


def _detections_of(results: dict[str, bytes], corrections: dict[str, bool], duration: float) -> Detections:
    lanes = detections.unpack(results[TAGGING_PART])
    for part in sorted(results):
        if part.startswith(TAUGHT_PREFIX):
            lanes |= detections.unpack(results[part])
    return detections.corrected(lanes, corrections, duration) if corrections else lanes


def combine_results(
    results: dict[str, bytes], corrections: dict[str, bool], duration: float, sparse: str
) -> CombinedResults:
    """Combine results by part; `sparse` names the part of the active dictionary."""
    lanes = _detections_of(results, corrections, duration)
    scores = {name: lane.score for name, lane in lanes.items()}
    present = [name for name in sorted(scores, key=lambda name: -scores[name]) if lanes[name].present]
    summary = {
        "instruments": [name for name in present if name != DRUMS],
        "scores": scores,
        "drums": lanes[DRUMS].present,
        "drum_share": detections.drum_share(lanes, duration),
        "drum_segments": lanes[DRUMS].ranges,
    }
    return CombinedResults(lanes, summary, results.get(sparse))


def update_summary(store: Store, sound: int, sparse: str) -> None:
    """Bring what searches see of a sound up to date with its results and corrections."""
    found = combine_results(
        sounds.results(store, sound), sounds.corrections(store, sound), sounds.duration(store, sound), sparse
    )
    heard = {name: lane.score for name, lane in found.lanes.items() if lane.present}
    sounds.save_summary(
        store, sound, summary=found.summary, heard=heard, drum_share=found.summary["drum_share"], vector=found.vector
    )


def update_all_summaries(store: Store) -> None:
    """Publish every sound in one transaction, so that searches never mix two kinds of vector."""
    with store.transaction():
        sparse = Plan(store).sparse_part
        for sound in sounds.ids(store):
            update_summary(store, sound, sparse)
        store.set_setting("summary_revision", version.SUMMARY_REVISION)


def prepare(store: Store) -> None:
    """Give a new library its own copy of the dictionary, and an old one today's kind of summary."""
    if models.dictionary(store, "active") is None:
        models.save_dictionary(store, "active", "shipped", shipped_dictionary_bytes())
    if store.setting("summary_revision") != version.SUMMARY_REVISION:
        update_all_summaries(store)
