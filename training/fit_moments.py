"""Fit when a name plays, on held-out sound in which instruments come and go. training/fit_fusion.py runs this."""

from dataclasses import replace

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.tagging.fusion import Fusion
from timbrel.dsp.tagging.moments import MOMENT_INPUTS, moment_inputs
from timbrel.dsp.vocabulary import COLUMN, DRUMS, LABELS

from .data import held_out
from .data.band_mixtures import ROLES
from .data.drum_entries import drum_entries
from .data.fusion_examples import Examples
from .data.held_out import LabelledEvidence
from .regression import fit_regressions

# Each role counts as this many examples, against the L2 penalty that draws its weights towards the mean of all.
# The penalty is high, since the pianos and synthesizers come from very few artists.
ROLE_WEIGHT = 200
SHRINKAGE = dict.fromkeys(MOMENT_INPUTS, 1000.0) | {"periodicity": 0, "mfcc_gmm": 0, "bias": 30}
# In logits. Lower costs score a little better on the trials, but the ranges then flicker between phrases.
SWITCH_COST = 2.5
DRUM_SWITCH_COST = 3.0
# The regression takes playing and resting as equally likely, but drums that are in a track play more often than not.
DRUM_PRIOR_LOGIT = 0.3
_ROLE_COLUMNS = [COLUMN[role] for role in ROLES]


def moments(without_fold: int = -1) -> list[LabelledEvidence]:
    """Return sounds with labels for each step, in those columns in which the name plays at some time."""
    trials = [*held_out.band_entries(), *(each for each in held_out.real_recordings().bands if not each.recording.kind)]
    sounds = [LabelledEvidence(each.rows, each.steps) for each in trials if each.recording.fold != without_fold]
    sounds += [entry for entries in drum_entries("fit").values() for entry in entries]
    return [replace(each, labels=np.where((each.labels == 1).any(axis=0), each.labels, np.nan)) for each in sounds]


def _examples(sounds: list[LabelledEvidence]) -> Examples:
    """Give every sound the same weight, and in each role the steps at which it plays as much as the others."""
    inputs = [np.stack(np.broadcast_arrays(*moment_inputs(each.rows).values()), axis=2) for each in sounds]
    labels = np.concatenate([each.labels for each in sounds])[:, _ROLE_COLUMNS]
    weights = np.concatenate([np.full(len(each.rows), len(each.rows) ** -0.5) for each in sounds])[:, None]
    by_answer = [weights * (labels == answer) for answer in (0, 1)]
    balanced = sum(each * ROLE_WEIGHT / 2 / each.sum(axis=0) for each in by_answer)
    return Examples(np.concatenate(inputs)[:, _ROLE_COLUMNS], np.nan_to_num(labels), balanced)


def fit_moment_weights(sounds: list[LabelledEvidence], without: tuple[str, ...] = ()) -> Array:
    """Return `Fusion.moment_weights`. A label that is none of the ROLES takes the mean of those that are not drums."""
    of_roles = fit_regressions(_examples(sounds), SHRINKAGE, without)
    weights = np.tile(np.delete(of_roles, ROLES.index(DRUMS), axis=0).mean(axis=0), (len(LABELS), 1))
    weights[_ROLE_COLUMNS] = of_roles
    weights[COLUMN[DRUMS], MOMENT_INPUTS.index("bias")] += DRUM_PRIOR_LOGIT
    return weights


def with_moments(fusion: Fusion, sounds: list[LabelledEvidence], without: tuple[str, ...] = ()) -> Fusion:
    switch_costs = np.array([DRUM_SWITCH_COST if name == DRUMS else SWITCH_COST for name in LABELS])
    return replace(fusion, moment_weights=fit_moment_weights(sounds, without), switch_costs=switch_costs)
