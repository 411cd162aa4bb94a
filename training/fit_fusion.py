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
from .fit_drum_segments import drum_entries, fit_drum_steps, fit_drums
from .sources.paths import MODELS

ENOUGH_POSITIVES = 40  # real clips; a name with fewer also leans on rendered mixtures
RENDERED_WEIGHT = 0.25
PULL = np.array([30.0, 0.5, 0.3])  # how hard each lane's two weights and bias are drawn to the common ones
THRESHOLD_RANGE = (0.3, 0.5)  # below this, a tag would be wrong more than twice as often as right


def whole_inputs(heard: list[LabelledEvidence]) -> tuple[Array, Array]:
    """Return inputs (n, LANES, 3) and labels (n, LANES) of short recordings."""
    return np.stack([fusion_inputs(each.rows, len(each.rows))[0] for each in heard]), np.stack(
        [each.labels for each in heard]
    )


def fit_instruments(real: list[LabelledEvidence], rendered: list[LabelledEvidence]) -> tuple[Array, Array]:
    """Fit all instruments at once, so that those with few examples borrow from the rest."""
    inputs, labels = (array[:, :-1] for array in whole_inputs(real + rendered))
    inputs[..., 2] = 1
    lacking = 1 - np.minimum(np.nansum(labels[: len(real)], axis=0) / ENOUGH_POSITIVES, 0.95)
    importance = np.isfinite(labels) * np.where(
        np.arange(len(labels))[:, None] < len(real), 1, RENDERED_WEIGHT * lacking
    )
    truth = np.nan_to_num(labels)

    def loss(flat: Array) -> tuple[float, Array]:
        weights = flat.reshape(-1, 3)
        odds, spread = np.einsum("nlk,lk->nl", inputs, weights), weights - weights.mean(axis=0)
        value = (importance * (np.logaddexp(0, odds) - truth * odds)).sum() + (PULL * spread**2).sum()
        return value, (
            np.einsum("nl,nlk->lk", importance * (sigmoid(odds) - truth), inputs) + 2 * PULL * spread
        ).ravel()

    bounds = [(0, None), (0, None), (None, None)] * (len(LABELS) - 1)
    weights = minimize(loss, np.tile([1.0, 0, 0], len(LABELS) - 1), jac=True, bounds=bounds).x.reshape(-1, 3)
    return weights * [1, 1, 0], weights[:, 2]


def best_threshold(chances: Array) -> float:
    """Return the log odds at which calibrated `chances` promise the best F1: half of that F1."""
    ranked = np.sort(chances)[::-1]
    f1 = 2 * np.cumsum(ranked) / (np.arange(1, len(ranked) + 1) + ranked.sum())
    chance = np.clip(f1.max() / 2, *THRESHOLD_RANGE)
    return float(np.log(chance / (1 - chance)))


def fit_passages(real: list[LabelledEvidence], rendered: list[LabelledEvidence]) -> Fusion:
    weights, biases = fit_instruments(real, rendered)
    inputs, labels = whole_inputs(real)
    clear = np.isfinite(labels[:, -1])
    drum_weights, drum_bias = fit_drums(inputs[clear, -1], labels[clear, -1])
    zeros = np.zeros(len(LABELS))
    fusion = Fusion(np.vstack([weights, drum_weights]), np.append(biases, drum_bias), zeros, zeros, np.zeros(6))
    thresholds = [best_threshold(chances) for chances in sigmoid(fusion.logits(inputs)).T[:-1]]
    return replace(fusion, thresholds=np.array([*thresholds, 0.0]))


def false_tags(fusion: Fusion, songs: list[LabelledEvidence]) -> tuple[float, float]:
    """Return the mean number of false tags on a whole song, and on a ten-second passage of one."""
    whole, passages = [], []
    for song in songs:
        absent = song.labels == 0
        whole.append((fusion.track_logits(song.rows)[0] >= fusion.thresholds)[absent].sum())
        passages.append(
            (fusion.logits(fusion_inputs(song.rows, PASSAGE_STEPS)) >= fusion.thresholds)[:, absent].sum(axis=1).mean()
        )
    return float(np.mean(whole)), float(np.mean(passages))


def with_length_costs(fusion: Fusion, songs: list[LabelledEvidence]) -> Fusion:
    """Take the least cost at which whole songs collect no more false tags than their passages do."""
    for cost in np.arange(0, 2, 0.02):
        fusion = replace(fusion, length_costs=np.full(len(LABELS), cost))
        whole, passage = false_tags(fusion, songs)
        if whole <= passage:
            break
    return fusion


def areas(fusion: Fusion, heard: list[LabelledEvidence]) -> dict[str, tuple[float, int]]:
    """Return each name's AUC and its number of positive examples."""
    inputs, labels = whole_inputs(heard)
    odds, found = fusion.logits(inputs), {}
    for name, column in COLUMN.items():
        clear, positives = np.isfinite(labels[:, column]), int(np.nansum(labels[:, column]))
        found[name] = (roc_auc_score(labels[clear, column], odds[clear, column]) if positives else np.nan, positives)
    return found


def trust(fusion: Fusion) -> dict[str, str]:
    """Grade by the AUC on real clips. With too few of those to judge, a name is at best "fair"."""
    real, rendered, grades = areas(fusion, held_out.real_clips()), areas(fusion, held_out.mixtures("test")), {}
    for name in LABELS:
        area, positives = real[name]
        if positives >= 15:
            grades[name] = (
                "good" if area >= 0.88 and positives >= ENOUGH_POSITIVES else "fair" if area >= 0.8 else "weak"
            )
        else:
            grades[name] = "fair" if rendered[name][0] >= 0.9 and not (positives >= 4 and area < 0.8) else "weak"
    return grades


def main() -> None:
    fusion = with_length_costs(fit_passages(held_out.real_clips(), held_out.mixtures("fit")), held_out.songs("fit"))
    fusion = replace(fusion, drum_steps=fit_drum_steps(drum_entries("fit")))
    np.savez(MODELS / "fusion.npz", **{name: array.astype(np.float32) for name, array in asdict(fusion).items()})
    (MODELS / "trust.json").write_text(json.dumps(trust(fusion), indent=1) + "\n", encoding="utf-8", newline="\n")
    for name, weights, bias, threshold in zip(LABELS, fusion.weights, fusion.biases, sigmoid(fusion.thresholds)):
        print(f"{name:16} weights {weights.round(2)}  bias {bias:5.2f}  threshold {threshold:.2f}")
    print(f"length cost {fusion.length_costs[0]:.2f}; {DRUMS} at each step {fusion.drum_steps.round(2)}")


if __name__ == "__main__":
    main()
