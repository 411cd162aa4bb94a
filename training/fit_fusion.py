"""Fit the fusion on sound that the analysers were not trained on.

python -m training.fit_fusion
"""

from dataclasses import asdict, replace
from functools import cache

import numpy as np

from timbrel.dsp.arrays import Array, sigmoid
from timbrel.dsp.tagging.fusion import Fusion
from timbrel.dsp.tagging.moments import MOMENT_INPUTS
from timbrel.dsp.tagging.pooling import INPUTS, PASSAGE_STEPS, SOLO_STEPS, best_passage
from timbrel.dsp.vocabulary import COLUMN, DRUMS, LABELS

from . import runs
from .data import held_out
from .data.band_mixtures import ROLES
from .data.fusion_examples import passage_examples, whole_examples
from .data.held_out import HeldOutRecording, LabelledEvidence, RealRecordings
from .data.measures import with_families
from .data.rendered_songs import rendered_songs
from .fit_moments import moments, with_moments
from .regression import fit_regressions

# The L2 penalty that draws each label's weight for an input towards the mean over all labels.
SHRINKAGE = dict(zip(INPUTS, (30, 30, 30, 0.5, 0, 0, 0.3), strict=True))
# Probabilities, chosen by cross-validation so that songs have few false tags and clips keep their F1.
THRESHOLD = 0.75
# These names are fitted largely on captions, which leave many out, so their probabilities lean low. Each threshold
# is near the best both for the clips' F1 and for the bands' balanced accuracy.
LOWER_THRESHOLDS = {
    0.6: (DRUMS, "strings"),
    0.5: ("voice", "bass", "brass", "electric bass"),
    0.38: ("piano", "guitar", "acoustic guitar", "electric guitar"),
    0.31: ("synthesizer",),
}
FALSE_SOLOS = 0.03  # false tags for each song that the best passages may add
_COSTS = np.arange(0, 4, 0.05)  # to try, in logits


def _thresholds() -> Array:
    by_name = dict.fromkeys(LABELS, THRESHOLD)
    for threshold, names in LOWER_THRESHOLDS.items():
        by_name |= dict.fromkeys(names, threshold)
    probabilities = np.array(list(by_name.values()))
    return np.log(probabilities / (1 - probabilities))


def _fit_length_cost(passage_logits: list[Array], songs: list[LabelledEvidence]) -> float:
    """Return the least cost at which an absent name's best passage is no higher than in an excerpt of the song."""
    solo_windows = SOLO_STEPS - PASSAGE_STEPS + 1

    def excess(cost: float) -> float:
        in_songs = []
        in_excerpts = []
        for logits, song in zip(passage_logits, songs):
            absent = logits[:, song.labels == 0]
            in_songs.append(sigmoid(best_passage(absent, cost)[0]).sum())
            excerpts = np.array_split(absent, max(1, len(absent) // solo_windows))
            in_excerpts.append(np.mean([sigmoid(excerpt.mean(axis=0)).sum() for excerpt in excerpts]))
        return float(np.mean(in_songs) - np.mean(in_excerpts))

    return next((cost for cost in _COSTS if excess(cost) <= 0), _COSTS[-1])


def _fit_solo_cost(fusion: Fusion, songs: list[LabelledEvidence]) -> float:
    """Return the least cost at which the best passages add only FALSE_SOLOS to the tags of the whole."""
    margins = []
    for song in songs:
        judged = fusion.track_logits(song.rows)
        rightly_untagged = (song.labels == 0) & (judged.whole < fusion.thresholds)
        margins += list((judged.solo - fusion.thresholds)[rightly_untagged])
    return next((cost for cost in _COSTS if np.sum(margins >= cost) <= FALSE_SOLOS * len(songs)), _COSTS[-1])


def fit(real: RealRecordings, without: tuple[str, ...] = ()) -> Fusion:
    """Fit all but the moments' weights and costs, which are left at 0. The inputs `without` get no weight."""
    mixtures = held_out.mixtures("fit")
    fusion = Fusion(
        whole_weights=fit_regressions(whole_examples(real, mixtures), SHRINKAGE, without),
        passage_weights=fit_regressions(passage_examples(real, mixtures), SHRINKAGE, ("line_up", *without)),
        solo_costs=np.zeros(len(LABELS)),
        length_cost=np.array(0.0),
        thresholds=_thresholds(),
        moment_weights=np.zeros((len(LABELS), len(MOMENT_INPUTS))),
        switch_costs=np.zeros(len(LABELS)),
    )
    songs = [LabelledEvidence(song.rows, song.recording.line_up) for song in real.songs] + rendered_songs("fit")
    passage_logits = [fusion.passage_logits(song.rows, min(len(song.rows), PASSAGE_STEPS)) for song in songs]
    fusion = replace(fusion, length_cost=np.array(_fit_length_cost(passage_logits, songs)))
    bands = [LabelledEvidence(band.rows, band.recording.line_up) for band in real.bands]
    solo_cost = max(_fit_solo_cost(fusion, songs), _fit_solo_cost(fusion, bands))
    return replace(fusion, solo_costs=np.full(len(LABELS), solo_cost))


@cache
def fitted_without(fold: int) -> Fusion:
    return with_moments(fit(held_out.real_recordings().without(fold)), moments(fold))


def cross_validated(recordings: list[HeldOutRecording]) -> tuple[Array, Array]:
    """Return scores and tags (recordings, LABELS), each from a fusion that was fitted without the recording's fold."""
    logits = np.stack([fitted_without(each.recording.fold).track_logits(each.rows).either for each in recordings])
    return with_families(sigmoid(logits)), with_families(logits >= _thresholds())


def main() -> None:
    fusion = with_moments(fit(held_out.real_recordings()), moments())
    arrays = {name: array.astype(np.float32) for name, array in asdict(fusion).items()}
    with runs.writing(runs.hearing("fusion.npz"), fitted_to=[runs.NETWORK, runs.NOTES, runs.DRUM_MODEL]) as path:
        np.savez(path, **arrays)
    print(f"weights of {', '.join(INPUTS)}: for the whole, then for a passage")
    for name, whole, passage in zip(LABELS, fusion.whole_weights, fusion.passage_weights):
        print(f"{name:16} {whole.round(2)}  {passage.round(2)}")
    print(f"length cost {fusion.length_cost:.2f}; weights of {', '.join(MOMENT_INPUTS)} for a moment")
    for name in ROLES:
        print(f"{name:16} {fusion.moment_weights[COLUMN[name]].round(2)}")


if __name__ == "__main__":
    main()
