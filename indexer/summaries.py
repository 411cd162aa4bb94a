"""Derive what searches see of a sound from its stored results, its linked score and the user's corrections."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..dsp import version
from ..dsp.tagging import passages
from ..dsp.tagging.detections import UNDETECTED, Detections, Range, corrected, drum_share, merged, unpack, with_playing
from ..dsp.vocabulary import DRUMS, FAMILY_OF, LABELS, UNNAMED
from ..store.database import Store
from ..store.tables import corrections as stored_corrections
from ..store.tables import scores, sounds, timelines
from ..store.tables.scores import LineUp, PlayedPart
from ..store.tables.timelines import Timeline
from ..store.vectors import spaces
from .plan import EMBEDDING_RESULT, TAGGING_RESULT, TAUGHT_PREFIX, Plan


@dataclass(frozen=True)
class CombinedResults:
    """A sound's results, its score's line-up and its corrections, put together."""

    detections: Detections
    unnamed: list[Range]
    """When something sounds that none of the detections accounts for. Older models never say."""
    from_score: dict[str, list[str]]
    """For each label that the linked score vouches for, the names of its parts."""
    summary: dict[str, Any]
    """What a `Track` shows of them."""
    shipped_probabilities: dict[str, float]
    """Corrected, and of the shipped models alone: a taught instrument of the same name is not in the vector."""
    embedding: bytes | None
    profile: bytes | None
    """The sparse profile in the active dictionary."""

    @property
    def vector(self) -> bytes | None:
        """The vector that similarity searches compare; None for silence. The results must be up to date."""
        from ..dsp.similarity.track_vectors import stored_vector

        if not self.embedding or not self.profile:
            return None
        return stored_vector(self.shipped_probabilities, self.embedding, self.profile)


def _shipped_detections(result: bytes) -> tuple[Detections, list[Range]]:
    """Read a tagging result: the detection of each name, and apart from those, when something without one sounds."""
    detections = unpack(result)
    unnamed = detections.pop(UNNAMED, UNDETECTED)
    return detections, unnamed.ranges


def _taught_detections(results: dict[str, bytes]) -> Detections:
    found: Detections = {}
    for name in sorted(results):
        if name.startswith(TAUGHT_PREFIX):
            found |= unpack(results[name])
    return found


def _with_corrections(found: Detections, corrections: dict[str, bool]) -> Detections:
    """Apply corrections. Older results lack some names, and gain only those that the corrections give them."""
    if not corrections:
        return found
    lacking = [name for name in (*LABELS, *corrections) if name not in found]
    detections = corrected(found | dict.fromkeys(lacking, UNDETECTED), corrections)
    return {name: each for name, each in detections.items() if name in found or name in corrections or each.present}


def _parts_by_label(line_up: LineUp, corrections: dict[str, bool]) -> dict[str, list[PlayedPart]]:
    """List the parts of each label and of its family. One that the user removed does not speak for its family."""
    parts: dict[str, list[PlayedPart]] = {}
    for part in line_up:
        family = FAMILY_OF.get(part.label, part.label)
        plays = corrections.get(part.label, corrections.get(family, True))
        if plays and part.label in LABELS:  # a later release's backup may have other labels
            for label in dict.fromkeys([part.label, family]):
                parts.setdefault(label, []).append(part)
    return parts


def _as_told(found: Detections, line_up: LineUp, corrections: dict[str, bool], duration: float) -> Detections:
    """Add what the score tells to what was detected. The user has the last word."""
    playing = {}
    for label, parts in _parts_by_label(line_up, corrections).items():
        ranges = merged([each for part in parts for each in part.ranges])
        playing[label] = passages.overlap(ranges, [(0.0, duration)])
    return with_playing(_with_corrections(found, corrections), playing)


def _probabilities(detections: Detections) -> dict[str, float]:
    return {name: detection.score for name, detection in detections.items()}


def _playing(detections: Detections) -> dict[str, list[Range]]:
    return {name: detection.ranges for name, detection in detections.items() if detection.present}


def _share(ranges: list[Range], duration: float) -> float:
    return min(1.0, round(sum(end - start for start, end in ranges) / duration, 3))


def _still_unnamed(
    unnamed: list[Range], shipped: Detections, taught: Detections, final: Detections, duration: float
) -> list[Range]:
    """Leave out the times that names account for which the shipped model did not detect."""
    playing = _playing(final)
    detected = _playing(shipped | taught)
    if playing.keys() - detected.keys():
        return []  # a name was added, and may be whatever the model could not name
    of_taught = merged([each for name in taught for each in playing.get(name, [])])
    return passages.overlap(unnamed, passages.gaps(of_taught, duration))


def ranges_by_name(detections: Detections, unnamed: Sequence[Range]) -> dict[str, list[Range]]:
    """Return the ranges of a sound's timelines: one for each name that plays, and one for UNNAMED if there is any."""
    playing = _playing(detections)
    if unnamed:
        playing[UNNAMED] = list(unnamed)
    return playing


def timelines_of(detections: Detections, duration: float, unnamed: Sequence[Range] = ()) -> Iterator[Timeline]:
    playing = ranges_by_name(detections, unnamed)
    for name, ranges in playing.items():
        yield Timeline(
            name=name,
            share=_share(ranges, duration),
            longest=round(passages.longest(ranges), 2),
            longest_alone=round(passages.longest(passages.alone(name).ranges(playing, duration)), 2),
            longest_rest=round(passages.longest(passages.gaps(ranges, duration)), 2),
            ranges=ranges,
        )


def detections_behind(results: dict[str, bytes], space: int) -> Detections:
    """Return the uncorrected detections that a sound's vector in a space was made from."""
    detections, _ = _shipped_detections(results.get(spaces.kept_result(space), results[TAGGING_RESULT]))
    return detections


def combine_results(
    results: dict[str, bytes], corrections: dict[str, bool], duration: float, sparse_result: str, line_up: LineUp = ()
) -> CombinedResults:
    """Combine results by name; `sparse_result` is that of the active dictionary."""
    shipped, unnamed = _shipped_detections(results[TAGGING_RESULT])
    taught = _taught_detections(results)
    detections = _as_told(shipped | taught, line_up, corrections, duration)
    scored = _parts_by_label(line_up, corrections)
    probabilities = _probabilities(detections)
    surest_first = sorted(probabilities, key=lambda name: -probabilities[name])
    summary = {
        "instruments": [name for name in surest_first if detections[name].present and name != DRUMS],
        "scores": probabilities,
        "drums": detections[DRUMS].present,
        "drum_share": drum_share(detections, duration),
        "drum_segments": detections[DRUMS].ranges,
        "time_shares": {name: _share(ranges, duration) for name, ranges in _playing(detections).items()},
    }
    return CombinedResults(
        detections=detections,
        unnamed=_still_unnamed(unnamed, shipped, taught, detections, duration),
        from_score={label: [part.name for part in parts] for label, parts in scored.items()},
        summary=summary,
        shipped_probabilities=_probabilities(_as_told(shipped, line_up, corrections, duration)),
        embedding=results.get(EMBEDDING_RESULT),
        profile=results.get(sparse_result),
    )


def combine_stored(store: Store, sound: int, plan: Plan) -> CombinedResults:
    """Combine all that a library has of a sound."""
    return combine_results(
        sounds.results(store, sound),
        stored_corrections.of_sound(store, sound),
        sounds.duration(store, sound),
        plan.sparse_result,
        scores.line_up_of_sound(store, sound),
    )


def save_summary(store: Store, sound: int, plan: Plan) -> CombinedResults:
    """Store all that is derived from a sound's detections, except its vector."""
    duration = sounds.duration(store, sound)
    combined = combine_stored(store, sound, plan)
    sounds.save_summary(
        store,
        sound,
        summary=combined.summary,
        detected={name: detection.score for name, detection in combined.detections.items() if detection.present},
        drum_share=combined.summary["drum_share"],
    )
    timelines.save(store, sound, timelines_of(combined.detections, duration, combined.unnamed))
    return combined


def update_summary(store: Store, sound: int, plan: Plan) -> None:
    """Bring what searches see of a sound up to date with its results and corrections.

    It gets a vector in the current space if its results allow. Its vectors in other spaces stay.
    """
    combined = save_summary(store, sound, plan)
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


def apply_corrections(store: Store, sound: int, plan: Plan) -> None:
    """Have a sound's corrections and its score's line-up count in its summary, and in its vectors of every space."""
    from .vector_layout import rescored

    update_summary(store, sound, plan)
    vectors = spaces.vectors_of(store, sound)
    results = sounds.results(store, sound)
    corrections = stored_corrections.of_sound(store, sound)
    line_up = scores.line_up_of_sound(store, sound)
    duration = sounds.duration(store, sound)
    for space in spaces.all_spaces(store):
        if space.id not in vectors:
            continue
        if space.version == plan.space_version and plan.gives_vector(sound):
            continue  # `update_summary` makes this one
        detections = _as_told(detections_behind(results, space.id), line_up, corrections, duration)
        spaces.save_vector(
            store, sound, space.id, rescored(vectors[space.id], space.layout, _probabilities(detections))
        )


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
