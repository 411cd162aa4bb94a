"""The parts of a sound's analysis, each with its own version, and what searches see of them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..dsp import version
from ..dsp.tagging import detections
from ..dsp.tagging.detections import Lanes
from ..dsp.vocabulary import DRUMS
from ..store.database import Store
from ..store.tables import models, sounds
from .plan import _LESSON, HEARING, Plan, shipped_dictionary

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class Verdict:
    """A sound's results and corrections, put together."""

    lanes: Lanes
    summary: dict[str, Any]
    profile: bytes | None

    @property
    def vector(self) -> bytes | None:
        """None for silence."""
        from ..dsp.similarity.track_vectors import stored_vector

        return stored_vector(self.summary["scores"], self.profile) if self.profile else None


def lanes_of(results: dict[str, bytes], corrections: dict[str, bool], duration: float) -> Lanes:
    lanes = detections.unpack(results[HEARING])
    for part in sorted(results):
        if part.startswith(_LESSON):
            lanes |= detections.unpack(results[part])
    return detections.corrected(lanes, corrections, duration) if corrections else lanes


def verdict(results: dict[str, bytes], corrections: dict[str, bool], duration: float, sparse: str) -> Verdict:
    """Combine results by part; `sparse` names the part of the active dictionary."""
    lanes = lanes_of(results, corrections, duration)
    scores = {name: lane.score for name, lane in lanes.items()}
    present = [name for name in sorted(scores, key=lambda name: -scores[name]) if lanes[name].present]
    summary = {
        "instruments": [name for name in present if name != DRUMS],
        "scores": scores,
        "drums": lanes[DRUMS].present,
        "drum_share": detections.drum_share(lanes, duration),
        "drum_segments": lanes[DRUMS].ranges,
    }
    return Verdict(lanes, summary, results.get(sparse))


def publish(store: Store, sound: int, sparse: str) -> None:
    """Bring what searches see of a sound up to date with its results and corrections."""
    found = verdict(
        sounds.results(store, sound), sounds.corrections(store, sound), sounds.duration(store, sound), sparse
    )
    heard = {name: lane.score for name, lane in found.lanes.items() if lane.present}
    sounds.publish(
        store, sound, summary=found.summary, heard=heard, drum_share=found.summary["drum_share"], vector=found.vector
    )


def publish_all(store: Store) -> None:
    """Publish every sound in one transaction, so that searches never mix two kinds of vector."""
    with store.transaction():
        sparse = Plan(store).sparse_part
        for sound in sounds.ids(store):
            publish(store, sound, sparse)
        store.set_setting("summary_revision", version.SUMMARY_REVISION)


def prepare(store: Store) -> None:
    """Give a new library its own copy of the dictionary, and an old one today's kind of summary."""
    if models.dictionary(store, "active") is None:
        models.save_dictionary(store, "active", "shipped", shipped_dictionary())
    if store.setting("summary_revision") != version.SUMMARY_REVISION:
        publish_all(store)
