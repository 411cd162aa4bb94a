"""Measure the fusion on sound that the analysers were not trained on.

python -m bench.accuracy.tagging [EXPERIMENT]
"""

import json
from dataclasses import replace
from functools import cache

import numpy as np
from sklearn.metrics import f1_score, roc_auc_score

from timbrel.dsp.arrays import Array, sigmoid
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.similarity import sparse_coding, track_vectors
from timbrel.dsp.tagging.evidence import collect_evidence
from timbrel.dsp.tagging.fusion import shipped_fusion
from timbrel.dsp.tagging.taught import shipped_teaching_model
from timbrel.dsp.vocabulary import BY_FAMILY, COLUMN, DRUMS, LABELS
from training import fit_drum_segments, fit_fusion, fit_teaching
from training.data import held_out
from training.sources.paths import MODELS
from training.sources.recordings import COMMON, FOLDS
from training.synthesis import effects, stems

from ..support.report import run, table
from ..support.similarity_metrics import judge, profiles


@cache
def _clip_odds() -> tuple[Array, Array, Array]:
    """Return the clips' inputs, labels, and odds from a fusion that was itself fitted without each clip's fold."""
    real = held_out.real_clips()
    (inputs, labels), folds = fit_fusion.whole_inputs(real), np.arange(len(real)) % FOLDS
    odds = np.zeros(labels.shape)
    for fold in range(FOLDS):
        others = [each for each, own in zip(real, folds) if own != fold]
        odds[folds == fold] = fit_fusion.fit_passages(others, held_out.mixtures("fit")).logits(inputs[folds == fold])
    return inputs, labels, odds


def _clear(labels: Array, values: Array, name: str) -> tuple[Array, Array]:
    known = np.isfinite(labels[:, COLUMN[name]])
    return labels[known, COLUMN[name]], values[known, COLUMN[name]]


def parts() -> None:
    """What each analyser adds, as AUC on real clips."""
    inputs, labels, odds = _clip_odds()

    def area(values: Array, names: list[str]) -> float:
        return float(np.mean([roc_auc_score(*_clear(labels, values, name)) for name in names]))

    rows = [["spectrum match", area(inputs[..., 1], COMMON), ""], ["periodicity", "", area(inputs[..., 1], [DRUMS])]]
    rows.append(["MFCC GMMs", "", area(inputs[..., 2], [DRUMS])])
    rows += [
        [name, area(own, COMMON), area(own, [DRUMS])] for name, own in (("network", inputs[..., 0]), ("fused", odds))
    ]
    table(["Analyser", "Eight common tags", "Drums"], rows, 3)


def segments() -> None:
    """The share of time that is right, in held-out sound whose drums come and go."""
    entries, weights = fit_drum_segments.drum_entries("test"), shipped_fusion().drum_steps
    table(
        ["Sound", "Time right"], [[kind, fit_drum_segments.steps_right(weights, own)] for kind, own in entries.items()]
    )


def blend() -> None:
    """Neighbour agreement on real clips, by the share of the sparse activations."""
    scores, sparse = sigmoid(_clip_odds()[2]), profiles(sparse_coding.shipped_dictionary())
    shares = (0.0, 0.1, 0.2, 0.33, 0.5, 1.0)
    agreements = [judge(track_vectors.blend(scores, sparse, share))[1] for share in shares]
    table(["Sparse share", *(f"{share:g}" for share in shares)], [["Neighbour agreement", *agreements]], 3)


def names() -> None:
    """Every name, on real clips and on mixtures played on the held-out sound font."""
    (_, labels, odds), model = _clip_odds(), shipped_fusion()
    rendered, trust = (
        fit_fusion.areas(model, held_out.mixtures("test")),
        json.loads((MODELS / "trust.json").read_text()),
    )

    def row(name: str) -> list[object]:
        truth, said = _clear(labels, odds, name)
        real = (
            [roc_auc_score(truth, said), f1_score(truth, said >= model.thresholds[COLUMN[name]])]
            if truth.sum() >= 4
            else ["", ""]
        )
        return [name, trust[name], int(truth.sum()), *real, rendered[name][0]]

    table(["Name", "Trust", "Real clips with it", "AUC", "F1", "AUC, rendered"], map(row, BY_FAMILY))


def calibration() -> None:
    """How often a tag is in the caption, by its score."""
    _, labels, odds = _clip_odds()
    truth, scores = labels[np.isfinite(labels)], sigmoid(odds[np.isfinite(labels)])
    groups = [
        (low, high, (scores >= low) & (scores < high))
        for low, high in zip((0, 0.1, 0.3, 0.5, 0.7, 0.9), (0.1, 0.3, 0.5, 0.7, 0.9, 1))
    ]
    rows = [[f"{low} to {high}", int(own.sum()), scores[own].mean(), truth[own].mean()] for low, high, own in groups]
    table(["Scores", "Cases", "Mean score", "Share that is right"], rows)


def songs() -> None:
    """Whole rendered songs: false tags, and a 20-second solo of an instrument that the song lacks."""
    model, rng, found = shipped_fusion(), np.random.default_rng(0), []
    source, soloists = (
        held_out.mixer("test").stems,
        ("violin", "cello", "trumpet", "flute", "saxophone", "piano", "organ"),
    )
    for path in held_out.song_files("test"):
        sound, labels = held_out.song(path)
        for name in [name for name in rng.permutation(soloists) if labels[COLUMN[name]] == 0][:3]:
            solo = np.concatenate(source[rng.choice(len(source), 3, replace=False), stems.SLOTS.index(name)])[
                : 20 * RATE
            ]
            mix, first = effects.normalised(sound), max(0, len(sound) // 2 - 10 * RATE)
            passage = mix[first : first + len(solo)]
            passage += solo[: len(passage)] * passage.std() / solo.std()
            rows = [collect_evidence([0.1 * each], {"": held_out.analyser()}).rows[""] for each in (mix, passage)]
            found.append([(model.track_logits(each)[0] >= model.thresholds)[COLUMN[name]] for each in rows])
    whole, passage = fit_fusion.false_tags(model, held_out.songs("test"))
    costless = fit_fusion.false_tags(replace(model, length_costs=np.zeros(len(LABELS))), held_out.songs("test"))[0]
    rows = [
        ["False tags on a ten-second passage", passage],
        ["False tags on the whole song", whole],
        ["The same, were length not allowed for", costless],
        ["Solos that are tagged in their 20 seconds alone", np.mean(found, axis=0)[1]],
        ["Solos that are tagged in the whole song", np.mean(found, axis=0)[0]],
    ]
    table([f"{len(held_out.songs('test'))} songs, {len(found)} solos", ""], rows)


def teaching() -> None:
    """Instruments that no model was fitted on, each taught from 32 seconds and tried on other notes or another font."""
    general = shipped_teaching_model()

    def row(name: str) -> list[object]:
        trials = fit_teaching.trials(name, fit_teaching.TAUGHT_EXAMPLES["test"][name], general)
        odds = {kind: inputs @ general.weights[:2] + general.weights[2] for kind, inputs in trials.items()}
        labels = np.repeat([1, 0], [fit_teaching.TRIALS, fit_teaching.NEGATIVES])
        areas = [roc_auc_score(labels, np.append(odds[kind], odds["absent"])) for kind in ("alone", "mixed")]
        return [name, *areas, *(np.mean(each >= general.threshold) for each in odds.values())]

    header = [
        "Taught",
        "AUC alone",
        "AUC over other music",
        "Tagged alone",
        "Tagged over other music",
        "Tagged falsely",
    ]
    table(header, map(row, fit_teaching.TAUGHT_EXAMPLES["test"]))


if __name__ == "__main__":
    run(__doc__, parts, segments, blend, names, calibration, songs, teaching)
