"""Fit the fusion's weights and thresholds on sound that the analysers were not trained on.

python -m training.fit_fusion
"""

import json
from dataclasses import asdict, replace

import numpy as np
from scipy.optimize import minimize
from sklearn.metrics import roc_auc_score

from timbrel.dsp.arrays import Array, sigmoid
from timbrel.dsp.tagging.fusion import PASSAGE_STEPS, Fusion, fusion_inputs
from timbrel.dsp.vocabulary import COLUMN, DRUMS, LABELS

from .data import held_out
from .data.held_out import LabelledEvidence
from .fit_drum_segments import drum_entries, fit_drum_steps, fit_non_negative
from .sources.paths import MODELS

ENOUGH_POSITIVES = 40  # real clips; a label with fewer also leans on rendered mixtures
RENDERED_WEIGHT = 0.25
SHRINKAGE = np.array([30.0, 0.5, 0.3])  # the L2 penalty that draws each label's two weights and bias to their means
THRESHOLD_RANGE = (0.3, 0.5)  # below this, a tag would be wrong more than twice as often as right


def whole_inputs(examples: list[LabelledEvidence]) -> tuple[Array, Array]:
    """Return inputs (n, labels, 3) and labels (n, labels) of short recordings."""
    inputs = [fusion_inputs(example.rows, len(example.rows))[0] for example in examples]
    labels = [example.labels for example in examples]
    return np.stack(inputs), np.stack(labels)


def _sample_weights(labels: Array, real_count: int) -> Array:
    """Weigh labels (n, instruments) whose first `real_count` rows are real clips, and the rest rendered."""
    real_positives = np.nansum(labels[:real_count], axis=0)
    shortage = 1 - np.minimum(real_positives / ENOUGH_POSITIVES, 0.95)
    is_real = np.arange(len(labels))[:, None] < real_count
    return np.isfinite(labels) * np.where(is_real, 1, RENDERED_WEIGHT * shortage)


def fit_instruments(real: list[LabelledEvidence], rendered: list[LabelledEvidence]) -> tuple[Array, Array]:
    """Return the weights (instruments, 3) and biases of a logistic regression for each instrument.

    All are fitted at once, so that those with few examples borrow from the rest.
    """
    inputs, labels = whole_inputs(real + rendered)
    inputs = inputs[:, :-1]  # the last label is drums
    labels = labels[:, :-1]
    inputs[..., 2] = 1  # instruments have no third input, so its weight serves as the bias
    sample_weights = _sample_weights(labels, len(real))
    targets = np.nan_to_num(labels)

    def loss_and_gradient(flat: Array) -> tuple[float, Array]:
        weights = flat.reshape(-1, 3)
        logits = np.einsum("nlk,lk->nl", inputs, weights)
        deviations = weights - weights.mean(axis=0)
        cross_entropy = np.logaddexp(0, logits) - targets * logits
        loss = (sample_weights * cross_entropy).sum() + (SHRINKAGE * deviations**2).sum()
        errors = sample_weights * (sigmoid(logits) - targets)
        gradient = np.einsum("nl,nlk->lk", errors, inputs) + 2 * SHRINKAGE * deviations
        return loss, gradient.ravel()

    count = labels.shape[1]
    start = np.tile([1.0, 0, 0], count)
    bounds = [(0, None), (0, None), (None, None)] * count
    weights = minimize(loss_and_gradient, start, jac=True, bounds=bounds).x.reshape(-1, 3)
    return weights * [1, 1, 0], weights[:, 2]


def best_threshold(probabilities: Array) -> float:
    """Return the threshold, as a logit, with the best expected F1. For calibrated probabilities it is half that F1."""
    ranked = np.sort(probabilities)[::-1]
    true_positives = np.cumsum(ranked)
    predicted_positives = np.arange(1, len(ranked) + 1)
    f1 = 2 * true_positives / (predicted_positives + ranked.sum())
    threshold = np.clip(f1.max() / 2, *THRESHOLD_RANGE)
    return float(np.log(threshold / (1 - threshold)))


def fit_passages(real: list[LabelledEvidence], rendered: list[LabelledEvidence]) -> Fusion:
    """Fit the weights, biases and thresholds. The length costs and `drum_steps` are left at 0."""
    weights, biases = fit_instruments(real, rendered)
    inputs, labels = whole_inputs(real)
    drums_known = np.isfinite(labels[:, -1])
    drum_weights, drum_bias = fit_non_negative(inputs[drums_known, -1], labels[drums_known, -1])
    fusion = Fusion(
        weights=np.vstack([weights, drum_weights]),
        biases=np.append(biases, drum_bias),
        thresholds=np.zeros(len(LABELS)),
        length_costs=np.zeros(len(LABELS)),
        drum_steps=np.zeros(6),
    )
    probabilities = sigmoid(fusion.logits(inputs))
    thresholds = [best_threshold(column) for column in probabilities.T[:-1]]
    drum_threshold = 0.0
    return replace(fusion, thresholds=np.array([*thresholds, drum_threshold]))


def false_tags(fusion: Fusion, songs: list[LabelledEvidence]) -> tuple[float, float]:
    """Return the mean number of false tags on a whole song, and on a ten-second passage of one."""
    per_song = []
    per_passage = []
    for song in songs:
        absent = song.labels == 0
        song_tags = fusion.track_logits(song.rows)[0] >= fusion.thresholds
        per_song.append(song_tags[absent].sum())
        passage_tags = fusion.logits(fusion_inputs(song.rows, PASSAGE_STEPS)) >= fusion.thresholds
        per_passage.append(passage_tags[:, absent].sum(axis=1).mean())
    return float(np.mean(per_song)), float(np.mean(per_passage))


def with_length_costs(fusion: Fusion, songs: list[LabelledEvidence]) -> Fusion:
    """Take the least cost at which whole songs collect no more false tags than their passages do."""
    for cost in np.arange(0, 2, 0.02):
        fusion = replace(fusion, length_costs=np.full(len(LABELS), cost))
        per_song, per_passage = false_tags(fusion, songs)
        if per_song <= per_passage:
            break
    return fusion


def areas(fusion: Fusion, examples: list[LabelledEvidence]) -> dict[str, tuple[float, int]]:
    """Return each label's area under the ROC curve (AUC), and its number of positive examples."""
    inputs, labels = whole_inputs(examples)
    logits = fusion.logits(inputs)
    results = {}
    for name, column in COLUMN.items():
        known = np.isfinite(labels[:, column])
        positives = int(np.nansum(labels[:, column]))
        auc = roc_auc_score(labels[known, column], logits[known, column]) if positives else np.nan
        results[name] = (auc, positives)
    return results


def _grade(real_auc: float, real_positives: int, rendered_auc: float) -> str:
    """Grade by the AUC on real clips. With too few of those to judge, a label is at best "fair"."""
    if real_positives >= ENOUGH_POSITIVES and real_auc >= 0.88:
        return "good"
    if real_positives >= 15:
        return "fair" if real_auc >= 0.8 else "weak"
    fails_on_real_clips = real_positives >= 4 and real_auc < 0.8
    return "fair" if rendered_auc >= 0.9 and not fails_on_real_clips else "weak"


def trust(fusion: Fusion) -> dict[str, str]:
    """Grade each label as "good", "fair" or "weak"."""
    real = areas(fusion, held_out.real_clips())
    rendered = areas(fusion, held_out.mixtures("test"))
    grades = {}
    for name in LABELS:
        real_auc, real_positives = real[name]
        rendered_auc, _ = rendered[name]
        grades[name] = _grade(real_auc, real_positives, rendered_auc)
    return grades


def main() -> None:
    fusion = fit_passages(held_out.real_clips(), held_out.mixtures("fit"))
    fusion = with_length_costs(fusion, held_out.songs("fit"))
    fusion = replace(fusion, drum_steps=fit_drum_steps(drum_entries("fit")))
    arrays = {name: array.astype(np.float32) for name, array in asdict(fusion).items()}
    np.savez(MODELS / "fusion.npz", **arrays)
    grades = json.dumps(trust(fusion), indent=1)
    (MODELS / "trust.json").write_text(grades + "\n", encoding="utf-8", newline="\n")
    for name, weights, bias, threshold in zip(LABELS, fusion.weights, fusion.biases, sigmoid(fusion.thresholds)):
        print(f"{name:16} weights {weights.round(2)}  bias {bias:5.2f}  threshold {threshold:.2f}")
    print(f"length cost {fusion.length_costs[0]:.2f}; {DRUMS} at each step {fusion.drum_steps.round(2)}")


if __name__ == "__main__":
    main()
