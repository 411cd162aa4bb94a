"""Derive what searches see of a sound from its stored results and the user's corrections."""

from dataclasses import dataclass
from typing import Any

from ..dsp import version
from ..dsp.tagging.detections import Detection, Detections, corrected, drum_share, unpack
from ..dsp.vocabulary import DRUMS, LABELS
from ..store.database import Store
from ..store.tables import sounds
from ..store.vectors import spaces
from .plan import EMBEDDING_PART, TAGGING_PART, TAUGHT_PREFIX, Plan, adopt_dictionary

_UNDETECTED = Detection(score=0.0, present=False, ranges=[], curves={}, evidence={})


@dataclass(frozen=True)
class CombinedResults:
    """A sound's results and corrections, put together."""

    detections: Detections
    summary: dict[str, Any]
    """What a `Track` shows of them."""
    shipped_scores: dict[str, float]
    """The corrected scores of the shipped models alone: a taught instrument of the same name is not in the vector."""
    embedding: bytes | None
    profile: bytes | None
    """The sparse profile in the active dictionary."""

    @property
    def vector(self) -> bytes | None:
        """The vector that similarity searches compare; None for silence. The results must be up to date."""
        from ..dsp.similarity.track_vectors import stored_vector

        if not self.embedding or not self.profile:
            return None
        return stored_vector(self.shipped_scores, self.embedding, self.profile)


def _taught_detections(results: dict[str, bytes]) -> Detections:
    found: Detections = {}
    for part in sorted(results):
        if part.startswith(TAUGHT_PREFIX):
            found |= unpack(results[part])
    return found


def _with_corrections(found: Detections, corrections: dict[str, bool], duration: float) -> Detections:
    """Apply corrections. Older results lack some names, and gain only those that the corrections give them."""
    if not corrections:
        return found
    lacking = [name for name in (*LABELS, *corrections) if name not in found]
    detections = corrected(found | dict.fromkeys(lacking, _UNDETECTED), corrections, duration)
    return {name: each for name, each in detections.items() if name in found or name in corrections or each.present}


def _scores(detections: Detections) -> dict[str, float]:
    return {name: detection.score for name, detection in detections.items()}


def detections_behind(results: dict[str, bytes], space: int) -> Detections:
    """Return the uncorrected detections that a sound's vector in a space was made from."""
    return unpack(results.get(spaces.kept_part(space), results[TAGGING_PART]))


def combine_results(
    results: dict[str, bytes], corrections: dict[str, bool], duration: float, sparse_part: str
) -> CombinedResults:
    """Combine results by part; `sparse_part` is that of the active dictionary."""
    shipped = unpack(results[TAGGING_PART])
    detections = _with_corrections(shipped | _taught_detections(results), corrections, duration)
    probabilities = _scores(detections)
    surest_first = sorted(probabilities, key=lambda name: -probabilities[name])
    summary = {
        "instruments": [name for name in surest_first if detections[name].present and name != DRUMS],
        "scores": probabilities,
        "drums": detections[DRUMS].present,
        "drum_share": drum_share(detections, duration),
        "drum_segments": detections[DRUMS].ranges,
    }
    shipped_scores = _scores(_with_corrections(shipped, corrections, duration))
    return CombinedResults(detections, summary, shipped_scores, results.get(EMBEDDING_PART), results.get(sparse_part))


def update_summary(store: Store, sound: int, plan: Plan) -> None:
    """Bring what searches see of a sound up to date with its results and corrections.

    It gets a vector in the current space if its results allow. Its vectors in other spaces stay.
    """
    results = sounds.results(store, sound)
    corrections = sounds.corrections(store, sound)
    combined = combine_results(results, corrections, sounds.duration(store, sound), plan.sparse_part)
    sounds.save_summary(
        store,
        sound,
        summary=combined.summary,
        detected={name: detection.score for name, detection in combined.detections.items() if detection.present},
        drum_share=combined.summary["drum_share"],
    )
    if plan.gives_vector(sound):
        _save_vector(store, sound, plan, combined)


def _save_vector(store: Store, sound: int, plan: Plan, combined: CombinedResults) -> None:
    from .vector_layout import current_layout

    vector = combined.vector
    if vector is None or combined.profile is None:
        spaces.delete_vectors(store, sound)
        return
    space = spaces.find(store, plan.space_version)
    if space is None:
        space = spaces.add(store, plan.space_version, current_layout(combined.profile))
    spaces.save_vector(store, sound, space, vector)


def correct_old_vectors(store: Store, sound: int, plan: Plan) -> None:
    """Have a sound's corrections count in the spaces of other models too."""
    from .vector_layout import rescored

    vectors = spaces.vectors_of(store, sound)
    results = sounds.results(store, sound)
    corrections = sounds.corrections(store, sound)
    duration = sounds.duration(store, sound)
    for space in spaces.all_spaces(store):
        if space.id not in vectors:
            continue
        if space.version == plan.space_version and plan.gives_vector(sound):
            continue  # `update_summary` makes this one
        detections = _with_corrections(detections_behind(results, space.id), corrections, duration)
        spaces.save_vector(store, sound, space.id, rescored(vectors[space.id], space.layout, _scores(detections)))


def update_all_summaries(store: Store) -> None:
    """Update every sound, in one transaction."""
    with store.transaction():
        plan = Plan(store)
        for sound in sounds.ids(store):
            update_summary(store, sound, plan)
        store.set_setting("summary_revision", version.SUMMARY_REVISION)


def drop_old_spaces(store: Store, plan: Plan) -> None:
    """Delete the vectors of other models, once no listed track depends on them.

    A missing track needs none, since it is brought up to date before it is listed again.
    """
    for space in spaces.all_spaces(store):
        if space.version == plan.space_version:
            continue
        with store.transaction():
            behind = spaces.left_behind(store, space.id, spaces.find(store, plan.space_version))
            ready = [sound for sound in behind if plan.gives_vector(sound)]
            for sound in ready:
                update_summary(store, sound, plan)
            if ready == behind:
                spaces.drop(store, space.id)


def prepare(store: Store) -> None:
    """Give a library its own copy of the dictionary, and an old one today's kind of summary."""
    adopt_dictionary(store)
    if store.setting("summary_revision") != version.SUMMARY_REVISION:
        update_all_summaries(store)
