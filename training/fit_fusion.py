"""Fit the fusion on sound that the analysers were not trained on.

python -m training.fit_fusion
"""

from dataclasses import asdict, replace
from functools import cache

import numpy as np
from scipy.optimize import minimize

from timbrel.dsp.arrays import Array, sigmoid
from timbrel.dsp.tagging.fusion import Fusion, weighted_sums
from timbrel.dsp.tagging.pooling import INPUT, INPUTS, PASSAGE_STEPS, SOLO_STEPS, best_passage
from timbrel.dsp.vocabulary import DRUMS, LABELS

from . import runs
from .data import held_out
from .data.fusion_examples import Examples, passage_examples, whole_examples
from .data.held_out import HeldOutRecording, LabelledEvidence, RealRecordings
from .data.measures import with_families
from .data.rendered_songs import rendered_songs
from .fit_drum_segments import drum_entries, fit_drum_steps

# The L2 penalty that draws each label's weight for an input towards the mean over all labels.
SHRINKAGE = {"network": 30, "line_up": 30, "spectrum_match": 0.5, "periodicity": 0, "mfcc_gmm": 0, "bias": 0.3}
# Probabilities, chosen by cross-validation so that songs have few false tags and clips keep their F1.
THRESHOLD = 0.625
# These names are fitted mostly on captions, which leave many out, so their probabilities lean low.
LOWER_THRESHOLDS = {
    0.55: ("brass",),
    0.5: (DRUMS, "voice", "bass", "strings"),
    0.34: ("piano", "guitar", "acoustic guitar", "electric guitar", "electric bass", "synthesizer"),
}
FALSE_SOLOS = 0.03  # false tags for each song that the best passages may add
_COSTS = np.arange(0, 4, 0.05)  # to try, in logits


def fit_regressions(examples: Examples, without: tuple[str, ...] = ()) -> Array:
    """Return the weights (LABELS, INPUTS) of a logistic regression for each label. Only the bias may be negative.

    All are fitted at once, so that those with few examples borrow from the rest.
    """
    inputs = examples.inputs.astype(np.float64)
    shrinkage = np.array([SHRINKAGE[name] for name in INPUTS])
    is_used = (inputs != 0).any(axis=0)
    is_used[:, [INPUT[name] for name in without]] = False

    def loss_and_gradient(flat: Array) -> tuple[float, Array]:
        weights = flat.reshape(is_used.shape)
        logits = weighted_sums(inputs, weights)
        means = weights.sum(axis=0) / np.maximum(is_used.sum(axis=0), 1)
        deviations = (weights - means) * is_used
        cross_entropy = np.logaddexp(0, logits) - examples.labels * logits
        loss = (examples.weights * cross_entropy).sum() + (shrinkage * deviations**2).sum()
        errors = examples.weights * (sigmoid(logits) - examples.labels)
        gradient = np.einsum("nl,nlk->lk", errors, inputs) + 2 * shrinkage * deviations
        return loss, gradient.ravel()

    lowest = np.zeros(is_used.shape)
    lowest[:, INPUT["bias"]] = -np.inf
    highest = np.where(is_used, np.inf, 0)
    bounds = list(zip(lowest.ravel(), highest.ravel()))
    result = minimize(loss_and_gradient, np.zeros(is_used.size), jac=True, bounds=bounds)
    return result.x.reshape(is_used.shape)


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


def fit(real: RealRecordings) -> Fusion:
    """Fit all but `drum_steps`, which is left at 0."""
    mixtures = held_out.mixtures("fit")
    fusion = Fusion(
        whole_weights=fit_regressions(whole_examples(real, mixtures)),
        passage_weights=fit_regressions(passage_examples(real, mixtures), without=("line_up",)),
        solo_costs=np.zeros(len(LABELS)),
        length_cost=np.array(0.0),
        thresholds=_thresholds(),
        drum_steps=np.zeros(7),
    )
    songs = [LabelledEvidence(song.rows, song.recording.line_up) for song in real.songs] + rendered_songs("fit")
    passage_logits = [fusion.passage_logits(song.rows, min(len(song.rows), PASSAGE_STEPS)) for song in songs]
    fusion = replace(fusion, length_cost=np.array(_fit_length_cost(passage_logits, songs)))
    return replace(fusion, solo_costs=np.full(len(LABELS), _fit_solo_cost(fusion, songs)))


@cache
def fitted_without(fold: int) -> Fusion:
    return fit(held_out.real_recordings().without(fold))


def cross_validated(recordings: list[HeldOutRecording]) -> tuple[Array, Array]:
    """Return scores and tags (recordings, LABELS), each from a fusion that was fitted without the recording's fold."""
    logits = np.stack([fitted_without(each.recording.fold).track_logits(each.rows).either for each in recordings])
    return with_families(sigmoid(logits)), with_families(logits >= _thresholds())


def main() -> None:
    fusion = fit(held_out.real_recordings())
    fusion = replace(fusion, drum_steps=fit_drum_steps(drum_entries("fit")))
    arrays = {name: array.astype(np.float32) for name, array in asdict(fusion).items()}
    with runs.writing(runs.hearing("fusion.npz"), fitted_to=[runs.NETWORK, runs.NOTES, runs.DRUM_MODEL]) as path:
        np.savez(path, **arrays)
    print(f"weights of {', '.join(INPUTS)}: for the whole, then for a passage")
    for name, whole, passage in zip(LABELS, fusion.whole_weights, fusion.passage_weights):
        print(f"{name:16} {whole.round(2)}  {passage.round(2)}")
    print(f"length cost {fusion.length_cost:.2f}; {DRUMS} at each step {fusion.drum_steps.round(2)}")


if __name__ == "__main__":
    main()
