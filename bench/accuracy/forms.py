"""Measure how well scores are followed whose form, length or parts differ from the recording's.

python -m bench.accuracy.forms [EXPERIMENT]
"""

from collections.abc import Callable

import numpy as np

from timbrel.dsp.alignment.align import LEAST_CONFIDENCE, align

from ..support import forms
from ..support.forms import FORMS, Performance
from ..support.report import run, table

TOLERANCE_SECONDS = 0.25
SEEDS = range(6)


def _followed(case: Performance) -> tuple[float, float]:
    """Return the share of notes that is followed, and the confidence. A score that is refused has none followed."""
    found = align(case.samples, case.score, least_confidence=LEAST_CONFIDENCE)
    listed = found.performed.notes.copy()
    listed["pitch"] = case.score.notes["pitch"][found.note_numbers]
    return forms.share_followed(case, listed, TOLERANCE_SECONDS), found.confidence


def right() -> None:
    """Six pieces in each form."""

    def row(name: str) -> list[object]:
        shares, confidences = np.array([_followed(FORMS[name](seed)) for seed in SEEDS]).T
        return [name, shares.mean(), confidences.min(), np.median(confidences)]

    table(["Recording", "Notes followed", "Least confidence", "Median confidence"], map(row, FORMS))


def wrong() -> None:
    """Each recording with the scores of the five other pieces in the same style."""

    def row(name: str) -> list[object]:
        make: Callable[[int], Performance] = FORMS[name]
        pairs = [(make(seed), make(other)) for seed in SEEDS for other in SEEDS if other != seed]
        found = np.array([align(one.samples, other.score, least_confidence=2).confidence for one, other in pairs])
        return [name, found.max(), f"{(found < LEAST_CONFIDENCE).sum()} of {len(found)}"]

    table(["Score", "Greatest confidence", "Refused"], map(row, ("as written", "the top part alone", "karaoke")))


if __name__ == "__main__":
    run(__doc__, right, wrong)
