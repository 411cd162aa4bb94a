"""How well tags and vectors agree with the known line-ups and kinds of real recordings."""

import numpy as np
from sklearn.metrics import roc_auc_score

from timbrel.dsp.arrays import Array
from timbrel.dsp.vocabulary import COLUMN, FAMILIES, LABELS

from .held_out import HeldOutRecording

FEWEST_CASES = 4  # of each answer, for an AUC
NEIGHBOURS = 3


def line_ups(recordings: list[HeldOutRecording]) -> Array:
    """Return labels (recordings, LABELS): 1 present, 0 absent, NaN unknown."""
    return np.stack([each.recording.line_up for each in recordings])


def with_families(values: Array) -> Array:
    """Raise each family's tag or score in (…, LABELS) to the highest of its members', as `with_members` does."""
    raised = values.copy()
    for family, members in FAMILIES.items():
        columns = [COLUMN[name] for name in (family, *members)]
        raised[..., COLUMN[family]] = values[..., columns].max(axis=-1)
    return raised


def without_false_tag(tags: Array, labels: Array) -> float:
    """Among recordings that are known to lack two names, return the share that is tagged with none that it lacks."""
    absent = labels == 0
    is_judged = absent.sum(axis=1) >= 2
    has_false_tag = (tags & absent).any(axis=1)
    return float(1 - has_false_tag[is_judged].mean())


def found(tags: Array, labels: Array) -> float:
    """Return the share of a recording's known names that is tagged, averaged over the recordings that have any."""
    present = labels == 1
    is_judged = present.any(axis=1)
    found_counts = (tags & present).sum(axis=1)
    return float(np.mean(found_counts[is_judged] / present[is_judged].sum(axis=1)))


def areas(scores: Array, labels: Array) -> dict[str, float]:
    """Return the AUC of each name that FEWEST_CASES recordings have, and as many lack."""
    by_name = {}
    for column, name in enumerate(LABELS):
        known = np.isfinite(labels[:, column])
        truth = labels[known, column]
        if FEWEST_CASES <= truth.sum() <= len(truth) - FEWEST_CASES:
            by_name[name] = float(roc_auc_score(truth, scores[known, column]))
    return by_name


def same_kind(vectors: Array, recordings: list[HeldOutRecording], fold: int) -> list[bool]:
    """Tell, for the nearest to each recording of `fold` by other performers, whether it is of the same kind.

    `vectors` is (recordings, dimensions), with unit rows. A recording counts if it has enough of its kind to find.
    """
    kinds = np.array([each.recording.kind for each in recordings])
    groups = np.array([each.recording.group for each in recordings])
    answers = []
    in_fold = np.array([each.recording.fold == fold for each in recordings])
    for vector, kind, group in zip(vectors[in_fold], kinds[in_fold], groups[in_fold]):
        is_other = (groups != group) & (kinds != "")
        if np.sum(kinds[is_other] == kind) >= NEIGHBOURS:
            nearest = np.argsort(-vectors[is_other] @ vector)[:NEIGHBOURS]
            answers += list(kinds[is_other][nearest] == kind)
    return answers
