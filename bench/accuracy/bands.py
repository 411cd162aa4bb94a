"""Measure the fusion on the multitrack songs, each judged by models that were fitted without its artist's fold.

python -m bench.accuracy.bands [EXPERIMENT]
"""

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.tagging.fusion import Fusion
from timbrel.dsp.tagging.timeline import smooth_decisions
from timbrel.dsp.tagging.unnamed import unnamed_steps
from timbrel.dsp.vocabulary import COLUMN, DRUMS, GROUP_OF, LABELS
from training import fit_moments
from training.data import held_out, measures
from training.data.band_mixtures import ROLES
from training.data.band_trials import trials_with_drums
from training.data.drum_entries import drum_entries
from training.data.held_out import HeldOutRecording
from training.fit_fusion import cross_validated, fitted_without
from training.sources.recordings import FOLDS

from ..support.report import run, table

# The inputs of the moments' regression that each variant does without.
VARIANTS = {
    "All inputs": (),
    "Without the paper's two": ("periodicity", "mfcc_gmm"),
    "Without contrast": ("below_highest",),
    "The paper's two alone": ("network", "share", "below_highest"),
}


def _playing(fusion: Fusion, rows: Array, name: str) -> Array:
    """Return when a name plays (steps,), if it is known to be present."""
    return smooth_decisions(fusion.step_logits(rows)[:, COLUMN[name]], fusion.switch_costs[COLUMN[name]])


def _steps_right(labels: list[Array], decisions: list[Array], name: str) -> float:
    truth = np.concatenate(labels)[:, COLUMN[name]]
    known = np.isfinite(truth)
    is_right = np.concatenate(decisions) == truth
    return float(np.mean([is_right[truth == answer].mean() for answer in np.unique(truth[known])]))


def _seconds_right(name: str) -> float:
    trials = [each for each in held_out.band_entries() if each.recording.kind == name]
    _, tags = cross_validated(trials)
    decisions = [_playing(fitted_without(each.recording.fold), each.rows, name) for each in trials]
    decisions = [playing & is_tagged for playing, is_tagged in zip(decisions, tags[:, COLUMN[name]])]
    return _steps_right([each.steps for each in trials], decisions, name)


def line_ups() -> None:
    """Each song whole, without one role, and with that role playing and resting by turns."""
    trials = held_out.real_recordings().bands
    scores, all_tags = cross_validated(trials)
    labels = measures.line_ups(trials)
    areas = measures.areas(scores, labels)
    rows = []
    for name in ROLES:
        tags = all_tags[:, COLUMN[name]]
        plays = labels[:, COLUMN[name]] == 1
        is_absent = labels[:, COLUMN[name]] == 0
        counts = [f"{tags[plays].sum()} of {plays.sum()}", f"{tags[is_absent].sum()} of {is_absent.sum()}"]
        balanced = (tags[plays].mean() + 1 - tags[is_absent].mean()) / 2
        rows.append([name, *counts, areas[name], balanced, _seconds_right(name)])
    rows.append(["mean", "", "", *np.mean([row[3:] for row in rows], axis=0)])
    table(
        ["Name", "Found where it plays", "Detected where it does not", "AUC", "Balanced accuracy", "Seconds right"],
        rows,
    )


def drums() -> None:
    """When the drums play, as balanced accuracy, with some inputs of the regression left out."""
    bands = [each for each in held_out.band_entries() if each.recording.kind == DRUMS]
    others = drum_entries("test")
    columns = []
    for without in VARIANTS.values():
        by_fold = [
            fit_moments.with_moments(fitted_without(fold), fit_moments.moments(fold), without) for fold in range(FOLDS)
        ]
        decisions = [_playing(by_fold[each.recording.fold], each.rows, DRUMS) for each in bands]
        column = [_steps_right([each.steps for each in bands], decisions, DRUMS)]
        for entries in others.values():
            decisions = [_playing(by_fold[0], each.rows, DRUMS) for each in entries]
            column.append(_steps_right([each.labels for each in entries], decisions, DRUMS))
        columns.append(column)
    table(["Sound", *VARIANTS], zip(["real bands, whose drums take turns", *others], *columns), 3)


def _marked(each: HeldOutRecording, names: list[str], least_share: float) -> Array:
    """Tell at which steps something else is taken to sound, if just `names` are detected throughout."""
    playing = np.tile([name in names for name in LABELS], (len(each.rows), 1))
    return unnamed_steps(each.rows["shares"], playing, least_share)


def _present(each: HeldOutRecording) -> list[str]:
    return [name for name, label in zip(LABELS, each.recording.line_up) if label == 1]


def alone() -> None:
    """The share of the time in which something unnamed is taken to sound, for several least shares."""
    with_drums = held_out.band_trials(trials_with_drums)
    songs = held_out.real_recordings().songs
    soloists = [each for each in songs if len({GROUP_OF[name] for name in _present(each)}) == 1]
    soloists = [each for each in soloists if np.isnan(each.recording.line_up).sum() < len(LABELS) / 4]

    def row(least_share: float) -> list[float]:
        lone = []
        accompanied = []
        for each in with_drums:
            role = each.recording.kind
            is_marked = _marked(each, [DRUMS], least_share)[
                (each.steps[:, [COLUMN[DRUMS], COLUMN[role or DRUMS]]] == 1).all(axis=1)
            ]
            (accompanied if role else lone).append(is_marked)
        of_soloists = [_marked(each, _present(each), least_share) for each in soloists]
        return [least_share, *(np.concatenate(marks).mean() for marks in (lone, of_soloists, accompanied))]

    header = ["Least share", "Drums alone", "Soloists and string ensembles", "Drums and one undetected instrument"]
    table(header, map(row, (0.1, 0.15, 0.2, 0.25, 0.3, 0.4)))


if __name__ == "__main__":
    run(__doc__, line_ups, drums, alone)
