"""Measure the fusion on sound that the analysers were not trained on.

python -m bench.accuracy.tagging [EXPERIMENT]
"""

import json
from dataclasses import replace
from functools import cache
from itertools import pairwise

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
from ..support.similarity_metrics import profiles, ranking_quality

FEWEST_POSITIVES = 4  # a name with fewer real clips gets no AUC or F1
SOLOISTS = ("violin", "cello", "trumpet", "flute", "saxophone", "piano", "organ")
SOLO_SAMPLES = 20 * RATE
SOLOS_PER_SONG = 3


@cache
def _clip_logits() -> tuple[Array, Array, Array]:
    """Return the clips' inputs, labels, and logits from a fusion that was itself fitted without each clip's fold.

    The inputs are (clips, LABELS, 3), as `fusion_inputs` gives them; the others are (clips, LABELS).
    """
    real = held_out.real_clips()
    inputs, labels = fit_fusion.whole_inputs(real)
    folds = np.arange(len(real)) % FOLDS
    logits = np.zeros(labels.shape)
    for fold in range(FOLDS):
        others = [clip for clip, clip_fold in zip(real, folds) if clip_fold != fold]
        model = fit_fusion.fit_passages(others, held_out.mixtures("fit"))
        logits[folds == fold] = model.logits(inputs[folds == fold])
    return inputs, labels, logits


def _labelled(labels: Array, values: Array, name: str) -> tuple[Array, Array]:
    """Return one name's labels and values, for the clips where its label is known."""
    known = np.isfinite(labels[:, COLUMN[name]])
    return labels[known, COLUMN[name]], values[known, COLUMN[name]]


def parts() -> None:
    """What each analyser adds, as AUC on real clips."""
    inputs, labels, logits = _clip_logits()

    def auc(values: Array, names: list[str]) -> float:
        return float(np.mean([roc_auc_score(*_labelled(labels, values, name)) for name in names]))

    rows = [
        ["spectrum match", auc(inputs[..., 1], COMMON), ""],
        ["periodicity", "", auc(inputs[..., 1], [DRUMS])],
        ["MFCC GMMs", "", auc(inputs[..., 2], [DRUMS])],
        ["network", auc(inputs[..., 0], COMMON), auc(inputs[..., 0], [DRUMS])],
        ["fused", auc(logits, COMMON), auc(logits, [DRUMS])],
    ]
    table(["Analyser", "Eight common tags", "Drums"], rows, 3)


def segments() -> None:
    """The share of time that is right, in held-out sound whose drums come and go."""
    by_kind = fit_drum_segments.drum_entries("test")
    weights = shipped_fusion().drum_steps
    rows = [[kind, fit_drum_segments.steps_right(weights, entries)] for kind, entries in by_kind.items()]
    table(["Sound", "Time right"], rows)


def blend() -> None:
    """Neighbour agreement on real clips, by the share of the sparse activations."""
    _, _, logits = _clip_logits()
    probabilities = sigmoid(logits)
    sparse = profiles(sparse_coding.shipped_dictionary())
    shares = (0.0, 0.1, 0.2, 0.33, 0.5, 1.0)
    agreements = []
    for share in shares:
        _, agreement = ranking_quality(track_vectors.blend(probabilities, sparse, share))
        agreements.append(agreement)
    table(["Sparse share", *(f"{share:g}" for share in shares)], [["Neighbour agreement", *agreements]], 3)


def names() -> None:
    """Every name, on real clips and on mixtures played on the held-out sound font."""
    _, labels, logits = _clip_logits()
    model = shipped_fusion()
    rendered = fit_fusion.areas(model, held_out.mixtures("test"))
    trust = json.loads((MODELS / "trust.json").read_text())

    def row(name: str) -> list[object]:
        truth, name_logits = _labelled(labels, logits, name)
        on_real_clips = ["", ""]
        if truth.sum() >= FEWEST_POSITIVES:
            tagged = name_logits >= model.thresholds[COLUMN[name]]
            on_real_clips = [roc_auc_score(truth, name_logits), f1_score(truth, tagged)]
        return [name, trust[name], int(truth.sum()), *on_real_clips, rendered[name][0]]

    table(["Name", "Trust", "Real clips with it", "AUC", "F1", "AUC, rendered"], map(row, BY_FAMILY))


def calibration() -> None:
    """How often a tag is in the caption, by its score."""
    _, labels, logits = _clip_logits()
    known = np.isfinite(labels)
    truth = labels[known]
    probabilities = sigmoid(logits[known])
    rows = []
    for low, high in pairwise((0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)):
        in_bin = (probabilities >= low) & (probabilities < high)
        rows.append([f"{low} to {high}", int(in_bin.sum()), probabilities[in_bin].mean(), truth[in_bin].mean()])
    table(["Scores", "Cases", "Mean score", "Share that is right"], rows)


def _with_solo(song: Array, solo: Array) -> tuple[Array, Array]:
    """Add a solo to the middle of a song, as loud as the song is there. Return the whole mix, and that passage."""
    mix = effects.normalised(song)
    first = max(0, len(song) // 2 - SOLO_SAMPLES // 2)
    passage = mix[first : first + len(solo)]  # a view, so the mix changes with it
    passage += solo[: len(passage)] * passage.std() / solo.std()
    return mix, passage


def _is_tagged(sound: Array, name: str) -> bool:
    model = shipped_fusion()
    rows = collect_evidence([0.1 * sound], {"": held_out.analyser()}).rows[""]
    logits = model.track_logits(rows)[0]
    return bool(logits[COLUMN[name]] >= model.thresholds[COLUMN[name]])


def _solo_trials() -> list[tuple[bool, bool]]:
    """Return, for each added solo, whether it is tagged in the whole song, and whether in its passage alone."""
    rng = np.random.default_rng(0)
    rendered = held_out.mixer("test").stems
    trials = []
    for path in held_out.song_files("test"):
        song, labels = held_out.song(path)
        absent = [name for name in rng.permutation(SOLOISTS) if labels[COLUMN[name]] == 0]
        for name in absent[:SOLOS_PER_SONG]:
            takes = rng.choice(len(rendered), 3, replace=False)
            solo = np.concatenate(rendered[takes, stems.SLOTS.index(name)])[:SOLO_SAMPLES]
            mix, passage = _with_solo(song, solo)
            trials.append((_is_tagged(mix, name), _is_tagged(passage, name)))
    return trials


def songs() -> None:
    """Whole rendered songs: false tags, and a 20-second solo of an instrument that the song lacks."""
    trials = _solo_trials()
    tagged_in_song, tagged_in_passage = np.mean(trials, axis=0)
    model = shipped_fusion()
    test_songs = held_out.songs("test")
    whole, passage = fit_fusion.false_tags(model, test_songs)
    without_length_costs = replace(model, length_costs=np.zeros(len(LABELS)))
    costless, _ = fit_fusion.false_tags(without_length_costs, test_songs)
    rows = [
        ["False tags on a ten-second passage", passage],
        ["False tags on the whole song", whole],
        ["The same, were length not allowed for", costless],
        ["Solos that are tagged in their 20 seconds alone", tagged_in_passage],
        ["Solos that are tagged in the whole song", tagged_in_song],
    ]
    table([f"{len(test_songs)} songs, {len(trials)} solos", ""], rows)


def teaching() -> None:
    """Instruments that no model was fitted on, each taught from 32 seconds and tried on other notes or another font."""
    model = shipped_teaching_model()

    def row(name: str) -> list[object]:
        trials = fit_teaching.trials(name, fit_teaching.TAUGHT_EXAMPLES["test"][name], model)
        logits = {kind: inputs @ model.weights[:2] + model.weights[2] for kind, inputs in trials.items()}
        labels = np.repeat([1, 0], [fit_teaching.TRIALS, fit_teaching.NEGATIVES])
        aucs = [roc_auc_score(labels, np.append(logits[kind], logits["absent"])) for kind in ("alone", "mixed")]
        tagged_shares = [np.mean(values >= model.threshold) for values in logits.values()]
        return [name, *aucs, *tagged_shares]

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
