"""Measure the fusion on sound that the analysers were not trained on.

python -m bench.accuracy.tagging [EXPERIMENT]
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from sklearn.metrics import roc_auc_score

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.tagging.fusion import Fusion
from timbrel.dsp.tagging.pooling import PASSAGE_STEPS
from timbrel.dsp.tagging.taught import TeachingModel
from timbrel.dsp.vocabulary import BY_FAMILY, COLUMN, DRUMS, LABELS
from training import fit_teaching, grade_names, runs
from training.data import held_out, measures
from training.data.band_mixtures import ROLES
from training.data.rendered_songs import midi_song_files, rendered_song, rendered_songs
from training.fit_fusion import cross_validated, fit
from training.sources.recordings import COMMON, FOLDS
from training.synthesis import effects, stems

from ..support.report import run, table

SOLOISTS = ("violin", "cello", "trumpet", "flute", "saxophone", "piano", "organ")
SOLO_SAMPLES = 20 * RATE
SOLOS_PER_SONG = 3


def _mean_auc(scores: Array, labels: Array, names: list[str] | None = None) -> float:
    """Average over `names`; by default, over all that have enough cases."""
    areas = measures.areas(scores, labels)
    return float(np.mean([areas[name] for name in names or areas]))


def whole() -> None:
    """The training recordings, each judged by models that were fitted without its fold."""
    real = held_out.real_recordings()
    rows = []
    for source, recordings in zip(real._fields, real):
        scores, tags = cross_validated(recordings)
        labels = measures.line_ups(recordings)
        figures = [measures.without_false_tag(tags, labels), measures.found(tags, labels), _mean_auc(scores, labels)]
        rows.append([source, len(recordings), *figures])
    table(["Recordings", "Count", "No false instrument", "Known instruments found", "AUC"], rows)


def _fused_areas(without: tuple[str, ...]) -> list[float]:
    """Return the mean AUCs of `parts`, by a cross-validated fusion that lacks the inputs `without`."""
    real = held_out.real_recordings()
    by_fold = [fit(real.without(fold), without) for fold in range(FOLDS)]

    def mean_auc(recordings: list[held_out.HeldOutRecording], names: list[str] | None) -> float:
        logits = np.stack([by_fold[each.recording.fold].track_logits(each.rows).either for each in recordings])
        return _mean_auc(measures.with_families(logits), measures.line_ups(recordings), names)

    instruments = [role for role in ROLES if role != DRUMS]
    on_clips = [mean_auc(real.clips, COMMON), mean_auc(real.clips, [DRUMS])]
    return [
        *on_clips,
        mean_auc(real.songs + real.works, None),
        mean_auc(real.bands, instruments),
        mean_auc(real.bands, [DRUMS]),
    ]


def parts() -> None:
    """What each paper's analyser adds, as AUC."""
    variants = {
        "All analysers": (),
        "Without the spectrum match": ("spectrum_match",),
        "Without periodicity": ("periodicity",),
        "Without the GMMs": ("mfcc_gmm",),
        "The network alone": ("spectrum_match", "periodicity", "mfcc_gmm"),
        "The papers' analysers alone": ("network", "line_up", "share"),
    }
    header = ["Fusion", "Clips: instruments", "Clips: drums", "Songs and works", "Bands: instruments", "Bands: drums"]
    table(header, ([name, *_fused_areas(without)] for name, without in variants.items()), 3)


def _all_real() -> tuple[Array, Array]:
    """Return the cross-validated scores and the labels (recordings, LABELS) of all real recordings."""
    recordings = [each for source in held_out.real_recordings() for each in source]
    scores, _ = cross_validated(recordings)
    return scores, measures.line_ups(recordings)


def names() -> None:
    """Every name, on the clips, songs, works and bands together."""
    counts = grade_names.tag_counts()
    areas = measures.areas(*_all_real())

    def row(name: str) -> list[object]:
        right, false, missed = counts[name]
        precision = counts[name].precision if right + false else ""
        recall = counts[name].recall if right + missed else ""
        return [name, counts[name].grade, right + missed, right + false, precision, recall, areas.get(name, "")]

    table(["Name", "Trust", "Recordings with it", "Detections", "Precision", "Recall", "AUC"], map(row, BY_FAMILY))


def calibration() -> None:
    """How often a name is in the line-up, by its probability."""
    scores, labels = _all_real()
    known = np.isfinite(labels)
    truth = labels[known]
    probabilities = scores[known]
    rows = []
    for low, high in pairwise((0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)):
        in_bin = (probabilities >= low) & (probabilities < high)
        rows.append([f"{low} to {high}", int(in_bin.sum()), probabilities[in_bin].mean(), truth[in_bin].mean()])
    table(["Probability", "Cases", "Mean probability", "Share that is right"], rows)


def _with_solo(song: Array, solo: Array) -> tuple[Array, Array]:
    """Add a solo to the middle of a song, as loud as the song is there. Return the whole mix, and that passage."""
    mix = effects.normalised(song)
    first = max(0, len(song) // 2 - SOLO_SAMPLES // 2)
    passage = mix[first : first + len(solo)]  # a view, so the mix changes with it
    passage += solo[: len(passage)] * passage.std() / solo.std()
    return mix, passage


def _tags(model: Fusion, rows: Array) -> Array:
    return model.track_logits(rows).either >= model.thresholds


def _is_tagged(sound: Array, name: str) -> bool:
    return bool(_tags(held_out.fusion(), held_out.rows_of(sound))[COLUMN[name]])


def _false_tags(model: Fusion, songs: list[held_out.LabelledEvidence], steps: int | None = None) -> float:
    """Return the mean number of false tags on a song; with `steps`, on an excerpt of that length."""
    means = []
    for song in songs:
        excerpts = np.array_split(song.rows, max(1, len(song.rows) // steps) if steps else 1)
        means.append(np.mean([_tags(model, excerpt)[song.labels == 0].sum() for excerpt in excerpts]))
    return float(np.mean(means))


def _solo_trials() -> list[tuple[bool, bool]]:
    """Return, for each added solo, whether it is tagged in the whole song, and whether in its passage alone."""
    rng = np.random.default_rng(0)
    rendered = held_out.mixer("test").stems
    trials = []
    for path in midi_song_files("test"):
        song, labels = rendered_song(path)
        absent = [name for name in rng.permutation(SOLOISTS) if labels[COLUMN[name]] == 0]
        for name in absent[:SOLOS_PER_SONG]:
            takes = rng.choice(len(rendered), 3, replace=False)
            solo = np.concatenate(rendered[takes, stems.SLOTS.index(name)])[:SOLO_SAMPLES]
            mix, passage = _with_solo(song, solo)
            trials.append((_is_tagged(mix, name), _is_tagged(passage, name)))
    return trials


def length() -> None:
    """Whole rendered songs: false tags, and a 20-second solo of an instrument that the song lacks."""
    trials = _solo_trials()
    tagged_in_song, tagged_in_passage = np.mean(trials, axis=0)
    model = held_out.fusion()
    test_songs = rendered_songs("test")
    without_costs = replace(model, length_cost=np.array(0), solo_costs=np.zeros(len(LABELS)))
    rows = [
        ["False tags on a ten-second passage", _false_tags(model, test_songs, PASSAGE_STEPS)],
        ["False tags on the whole song", _false_tags(model, test_songs)],
        ["The same, if the best passage paid no costs", _false_tags(without_costs, test_songs)],
        ["Solos that are tagged in their 20 seconds alone", tagged_in_passage],
        ["Solos that are tagged in the whole song", tagged_in_song],
    ]
    table([f"{len(test_songs)} songs, {len(trials)} solos", ""], rows)


def teaching() -> None:
    """Instruments that no model was fitted on, each taught from 32 seconds and tried on other notes or another font."""
    model = TeachingModel(**runs.model_arrays(runs.hearing("background.npz")))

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
    run(__doc__, whole, parts, names, calibration, length, teaching)
