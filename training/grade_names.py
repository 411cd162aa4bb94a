"""Grade every name by how often its tag is right on real recordings that no model was fitted on.

python -m training.grade_names
"""

from typing import NamedTuple

from timbrel.dsp.vocabulary import LABELS

from . import runs
from .data import held_out
from .data.measures import line_ups
from .fit_fusion import cross_validated

# For each grade: the least precision, the least recall, and the fewest judged tags. Set by judgement.
GRADES = {"good": (0.8, 0.5, 30), "fair": (0.6, 0.2, 10)}


class TagCounts(NamedTuple):
    """How one name's tag fares on the recordings that are known to have it or to lack it."""

    right: int
    false: int
    missed: int

    @property
    def precision(self) -> float:
        return self.right / max(self.right + self.false, 1)

    @property
    def recall(self) -> float:
        return self.right / max(self.right + self.missed, 1)

    @property
    def grade(self) -> str:
        for grade, (precision, recall, tags) in GRADES.items():
            if self.precision >= precision and self.recall >= recall and self.right + self.false >= tags:
                return grade
        return "weak"


def tag_counts() -> dict[str, TagCounts]:
    """Count each name's cross-validated tags on the clips, songs, works and bands."""
    recordings = [each for source in held_out.real_recordings() for each in source]
    _, tags = cross_validated(recordings)
    labels = line_ups(recordings)
    right = (tags & (labels == 1)).sum(axis=0).tolist()
    false = (tags & (labels == 0)).sum(axis=0).tolist()
    missed = (~tags & (labels == 1)).sum(axis=0).tolist()
    return dict(zip(LABELS, map(TagCounts, right, false, missed)))


def main() -> None:
    grades = {name: counts.grade for name, counts in tag_counts().items()}
    runs.write_json(runs.TRUST, grades)


if __name__ == "__main__":
    main()
